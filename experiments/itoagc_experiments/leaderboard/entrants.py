"""Who is on the table: our controllers by name, and the user's policies."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from itoagc_agents.rl.loading import load_policy
from itoagc_experiments.controllers import CONTROLLERS, default_names
from itoagc_experiments.leaderboard.user_code import digest, import_policy
from itoagc_experiments.training.folder import POLICY
from itoagc_gym import Case, InputError, InputWarning
from itoagc_gym.case.observation import ActionMode, ObservationMode
from itoagc_gym.common.errors import suggest


@dataclass(frozen=True)
class Entrant:
    name: str
    design: Callable[[], Any]
    action: ActionMode | None = None
    observation: ObservationMode | None = None
    digest: str = ""
    """Of a user's files, so that a sweep reuses no row after they change."""
    may_remember: bool = False


def choose_entrants(
    case: Case,
    controllers: str | None = None,
    policies: Sequence[str] = (),
    action: ActionMode | None = None,
    observation: ObservationMode | None = None,
) -> list[Entrant]:
    """Everything that can be refused is refused here, before any controller is designed."""
    if (action or observation) and not policies:
        raise InputError("--action and --observation describe a --policy. Give one, or drop them.")
    names = default_names(case) if controllers is None else _known_names(controllers)
    entrants = [Entrant(name, partial(CONTROLLERS[name], case)) for name in names]
    specs = list(dict.fromkeys(map(_file_of_run, policies)))
    short_names = [_short_name(spec) for spec in specs]
    for spec, short in zip(specs, short_names, strict=True):
        name = short if short_names.count(short) == 1 else spec
        read = _from_file if spec.lower().endswith((".npz", ".zip")) else _from_code
        entrants.append(read(name, spec, case, action, observation))
    if not entrants:
        raise InputError("There is nothing to score. Name some --controllers or a --policy.")
    return entrants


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


def _from_code(
    name: str, spec: str, case: Case, action: ActionMode | None, observation: ObservationMode | None
) -> Entrant:
    found, code_digest = import_policy(spec)
    design = partial(found, case) if isinstance(found, type) else lambda: found
    return Entrant(name, design, action, observation, code_digest, may_remember=True)


def _from_file(
    name: str, spec: str, case: Case, action: ActionMode | None, observation: ObservationMode | None
) -> Entrant:
    policy = load_policy(spec, case)
    for option, given, own in (
        ("--action", action, policy.action_mode),
        ("--observation", observation, policy.observation_mode),
    ):
        if given not in (None, own):
            message = f"{option} {given} is not applied to {spec}, which was trained with '{own}'."
            warnings.warn(message, InputWarning, stacklevel=2)
    return Entrant(name, lambda: policy, digest=digest([Path(spec).expanduser()]))
