"""What a policy's numbers stand for, so that it keeps its MW and Hz on another case."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from itoagc_gym.case.actions import action_columns
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.arrays import Floats, Ints, consecutive
from itoagc_gym.common.errors import InputError


class Conversion(NamedTuple):
    """Which entries of the env's observation the policy sees, and factors on those and on its
    action."""

    entries: Ints
    observation: Floats
    action: Floats

    def seen(self, observation: Any) -> Floats:
        return np.asarray(np.take(observation, self.entries, axis=-1) * self.observation)


@dataclass(frozen=True, eq=False)
class Scales:
    case_name: str
    fingerprint: str
    observation: dict[str, Floats]
    """The scale of each entry, part by part."""
    action: Floats
    """What an entry of 1 sends, in per unit."""

    @classmethod
    def of(cls, case: Case, action: str, observation: str) -> "Scales":
        layout, (columns, size) = (
            observation_layout(case, observation),
            action_columns(case, action),
        )
        parts = {name: layout.scale[where] for name, where in layout.slices.items()}
        reserve = np.bincount(columns, case.bounds.reserve, size).astype(float)
        return cls(case.name, case.fingerprint, parts, reserve)

    def conversion(self, case: Case, action: str, observation: str) -> Conversion | None:
        """For a policy with these scales to run on `case`. None if it needs none."""
        present = Scales.of(case, action, observation)
        entries = self._entries_of(present)
        if entries is None or len(self.action) != len(present.action):
            raise InputError(
                f"The policy was made for the case '{self.case_name}', whose observations or "
                f"actions are laid out otherwise than those of '{case.name}'. Build it on this "
                f"case.{older_model_hint(case)}"
            )
        own, other = (np.hstack(list(each.observation.values())) for each in (self, present))
        if np.array_equal(own, other) and np.array_equal(self.action, present.action):
            return None
        sent = self.action / np.maximum(present.action, 1e-300)
        return Conversion(entries, other[entries] / own, sent)

    def _entries_of(self, other: "Scales") -> Ints | None:
        """Where this observation's entries stand in the other's, if they all do.

        Behind a longer delay more set-points are on their way. The newest come first, and those
        are the ones that the policy knows of.
        """
        own, others = (
            {name: len(part) for name, part in each.observation.items()} for each in (self, other)
        )
        if "queue" in others:
            shown = others | {"queue": min(own.setdefault("queue", 0), others["queue"])}
        else:
            shown = others
        if own != shown:
            return None
        parts = zip(consecutive(*others.values()), shown.values(), strict=True)
        return np.concatenate([part.start + np.arange(size) for part, size in parts])


def older_model_hint(case: Case) -> str:
    """For the end of a message about a stored policy that does not fit."""
    grid = case.settings.grid
    if grid.dynamics is None or grid.reduced_dynamics:
        return ""
    return (
        " If it was trained when each governor of grid.dynamics was reduced to two lags, set "
        "grid.reduced_dynamics = true in the case."
    )
