"""Who is on the table: our controllers by name, and the user's policies."""

import hashlib
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from itoagc_agents.rl.loading import load_policy
from itoagc_agents.rl.network import NetworkPolicy, read_network
from itoagc_agents.rl.origin import as_header
from itoagc_agents.rl.shipped import shipped_names
from itoagc_experiments.controllers import CONTROLLERS, default_names
from itoagc_experiments.leaderboard.options import Options
from itoagc_experiments.leaderboard.user_code import digest, import_policy, import_wrapper
from itoagc_experiments.training.folder import POLICY
from itoagc_gym import Case, InputError
from itoagc_gym.common.errors import suggest

_IN_SERVICE = "agc"
"""What utilities run, and so what other rows are compared with."""


@dataclass(frozen=True)
class Entrant:
    name: str
    design: Callable[[], Any]
    arguments: dict[str, Any] = field(default_factory=dict)
    """For `evaluate`."""
    sources: tuple[Any, ...] = ()
    """The options and the digests of files that its row is known to depend on."""
    runs_users_code: bool = False
    """If so, it may keep a memory, and depend on anything."""


def choose_entrants(options: Options, built_on: Case, home: Case) -> list[Entrant]:
    """`home` is the design case, or else the case before any sweep: trained agents are its own.

    Everything that can be refused is refused here, before any controller is designed.
    """
    given = options.controllers
    names = default_names(built_on) if given is None else _known_names(given)
    trained_at_home = (
        set() if built_on == home else {*shipped_names(home)} - {*shipped_names(built_on)}
    )
    entrants = [
        Entrant(name, partial(CONTROLLERS[name], home if name in trained_at_home else built_on))
        for name in names
    ]
    specs = list(dict.fromkeys(map(_file_of_run, options.policies)))
    short_names = [_short_name(spec) for spec in specs]
    for spec, short in zip(specs, short_names, strict=True):
        name = short if short_names.count(short) == 1 else spec
        entrants.append(_own_entrant(name, spec, options, built_on, home))
    if not entrants:
        raise InputError("There is nothing to score. Name some --controllers or a --policy.")
    return entrants


def row_to_compare_with(given: str | None, entrants: list[Entrant]) -> str | None:
    """`--against` may spell a row as `--controllers` or `--policy` would, or be empty for none."""
    names = [entrant.name for entrant in entrants]
    if not given:
        return _IN_SERVICE if given is None and _IN_SERVICE in names else None
    for spelling in (given, given.strip().lower(), _short_name(_file_of_run(given))):
        if spelling in names:
            return spelling
    raise InputError(f"--against: no row of the table is named '{given}'. {suggest(given, names)}")


def _known_names(controllers: str) -> list[str]:
    names = dict.fromkeys(filter(None, (name.strip().lower() for name in controllers.split(","))))
    for name in names:
        if name not in CONTROLLERS:
            is_own = ":" in name or "." in name
            hint = "Give your own with --policy." if is_own else suggest(name, CONTROLLERS)
            raise InputError(f"No controller is named '{name}'. {hint}")
    return list(names)


def _file_of_run(spec: str) -> str:
    """A training run's folder stands for its policy."""
    inside = Path(spec, POLICY)
    return str(inside) if inside.is_file() else spec


def _short_name(spec: str) -> str:
    path = Path(spec)
    # Every training run calls its file policy.npz, so the folder is what names it.
    return "/".join(path.parts[-2:]) if path.name == POLICY else path.name


def _own_entrant(name: str, spec: str, options: Options, built_on: Case, home: Case) -> Entrant:
    said = options.of_policies
    wrap, wrap_digest = (None, "") if said.wrap is None else import_wrapper(said.wrap)
    arguments = {
        "wrap": wrap,
        "batched": said.batched,
        "observation_bound": said.observation_bound,
        "check": options.check,
    }
    if spec.lower().endswith((".npz", ".zip")):
        found, own_digest = _from_file(spec, options, built_on, home)
    else:
        found, own_digest = import_policy(spec)
        arguments |= {"action": said.action, "observation": said.observation}
        arguments |= {"design_case": built_on}
    design = partial(found, built_on) if isinstance(found, type) else lambda: found
    sources = own_digest, wrap_digest, asdict(said), options.check
    runs_users_code = wrap is not None or not spec.lower().endswith(".npz")
    return Entrant(name, design, arguments, sources, runs_users_code)


def _from_file(spec: str, options: Options, built_on: Case, home: Case) -> tuple[Any, Any]:
    """The policy, and all that was read for it. A `.zip` is taken to be trained for `home`."""
    said, path = options.of_policies, Path(spec).expanduser()
    modes: dict[str, Any] = {"action": said.action, "observation": said.observation}
    if path.suffix.lower() == ".zip":
        policy = load_policy(path, home, normalize=said.normalize, **modes)
    else:
        # An older file has no scales, and `home` may be the only place to find them.
        is_homes = path.is_file() and read_network(path)[0].get("fingerprint") == home.fingerprint
        policy = load_policy(path, home if is_homes else built_on, **modes)
    if isinstance(policy, NetworkPolicy):
        return policy, (digest([path]), as_header(policy.scales))
    return policy, (digest([path]), hashlib.sha256(policy.statistics).hexdigest(), home.fingerprint)
