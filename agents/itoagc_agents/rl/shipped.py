"""The trained agents that come with ItoAGC. They need no extra."""

from pathlib import Path

from itoagc_agents.rl.network import NetworkPolicy, load_network, read_network
from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.common.errors import InputError, some, suggest

FOLDER = Path(__file__).parent / "weights"
"""Holds `<preset>/<name>.npz`."""
NAMES = ("ppo", "sac", "td3", "ppo-safe", "ppo-full", "ppo-dispatch", "ppo-residual")


def shipped_names(case: CaseSource) -> list[str]:
    """The agents that were trained for exactly this case."""
    case = load_case(case)
    return [name for name in NAMES if _trained_for(name, case)]


def load_shipped(name: str, case: CaseSource = "ieee118") -> NetworkPolicy:
    """The agent trained for this case, or else the only one of that name whose shape fits."""
    if name not in NAMES:
        raise InputError(f"No trained agent is named {name!r}. {suggest(str(name), NAMES)}")
    case = load_case(case)
    if path := _trained_for(name, case):
        return load_network(path, case)
    fitting, refusals = {}, []
    for path in _files(name):
        try:
            fitting[path] = load_network(path, case)
        except InputError as refusal:
            refusals.append(refusal)
    if len(fitting) > 1:
        raise InputError(
            f"No {name} was trained for '{case.name}', and several fit it. Give one as a policy "
            f"file: {some(fitting)}."
        )
    if not fitting:
        raise refusals[0]
    return fitting.popitem()[1]


def _files(name: str) -> list[Path]:
    return sorted(FOLDER.glob(f"*/{name}.npz"))


def _trained_for(name: str, case: Case) -> Path | None:
    for path in _files(name):
        if read_network(path)[0]["fingerprint"] == case.fingerprint:
            return path
    return None
