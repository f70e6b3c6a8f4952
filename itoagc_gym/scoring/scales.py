"""What a policy's numbers stand for, so that it keeps its MW and Hz on another case."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from itoagc_gym.case.actions import action_columns
from itoagc_gym.case.case import Case
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError


class Conversion(NamedTuple):
    """Factors on the env's observation, and on the policy's action."""

    observation: Floats
    action: Floats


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
        if present._sizes() != self._sizes():
            raise InputError(
                f"The policy was made for the case '{self.case_name}', whose observations or "
                f"actions are laid out otherwise than those of '{case.name}'. Build it on this "
                f"case.{older_model_hint(case)}"
            )
        own, other = (np.hstack(list(each.observation.values())) for each in (self, present))
        if np.array_equal(own, other) and np.array_equal(self.action, present.action):
            return None
        return Conversion(other / own, self.action / np.maximum(present.action, 1e-300))

    def _sizes(self) -> tuple[list[tuple[str, int]], int]:
        return [(name, len(part)) for name, part in self.observation.items()], len(self.action)


def older_model_hint(case: Case) -> str:
    """For the end of a message about a stored policy that does not fit."""
    grid = case.settings.grid
    if grid.dynamics is None or grid.reduced_dynamics:
        return ""
    return (
        " If it was trained when each governor of grid.dynamics was reduced to two lags, set "
        "grid.reduced_dynamics = true in the case."
    )
