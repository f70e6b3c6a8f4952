"""The trained agents that come with ItoAGC. They need no extra."""

from pathlib import Path

from itoagc_agents.rl.network import NetworkPolicy, load_network, read_network
from itoagc_gym.case.case import Case
from itoagc_gym.case.loading import CaseSource, load_case
from itoagc_gym.common.errors import InputError, suggest

FOLDER = Path(__file__).parent / "weights"
"""Holds `<preset>/<name>.npz`."""
_DEFAULT_PRESET = "ieee118"
NAMES = ("ppo", "sac", "td3", "ppo-safe", "ppo-full")


def shipped_names(case: CaseSource) -> list[str]:
    """The agents that were trained for exactly this case."""
    case = load_case(case)
    return [name for name in NAMES if _trained_for(name, case)]


def load_shipped(name: str, case: CaseSource = _DEFAULT_PRESET) -> NetworkPolicy:
    """The agent trained for this case, or else the one for `ieee118` if its shape fits."""
    if name not in NAMES:
        raise InputError(f"No trained agent is named {name!r}. {suggest(str(name), NAMES)}")
    case = load_case(case)
    default = FOLDER / _DEFAULT_PRESET / f"{name}.npz"
    return load_network(_trained_for(name, case) or default, case)


def _trained_for(name: str, case: Case) -> Path | None:
    for path in sorted(FOLDER.glob(f"*/{name}.npz")):
        if read_network(path)[0]["fingerprint"] == case.fingerprint:
            return path
    return None
