"""The controllers that a network's output can be added to.

A policy's file holds its base's settings, so that a later tuning of that controller leaves it as
it was trained.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from itoagc_agents.agc import AGC
from itoagc_agents.policy import Policy
from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError, suggest

BASES = ("agc", "hold")
_KEPT = 0.95


class Hold(Policy):
    """Sends `kept` of each ramped unit's last set-point, so that a network gives its change.

    Were all of it kept, the network's errors would add up without end.
    """

    def __init__(self, case: Case, kept: float) -> None:
        super().__init__(case, "generators", "operator")
        if not case.units.is_ramped.any():
            raise InputError(
                f"'{case.name}' has no regulating unit with a ramp, so there is no set-point to "
                "hold. Choose another base."
            )
        self._kept = float(kept) * case.units.is_ramped

    def act(self, observations: Floats) -> Floats:
        return np.asarray(observations[:, self.layout.slices["setpoints"]] * self._kept)


class Base(NamedTuple):
    """As a policy's file holds it."""

    name: str
    settings: dict[str, Any]

    def build(self, case: Case) -> Policy:
        require_base(self.name)
        kind = AGC if self.name == "agc" else Hold
        try:
            return kind(case, **self.settings)
        except (TypeError, ValueError) as error:
            raise InputError(f"The base {self.name} cannot be built. {error}") from None


def require_base(name: str) -> None:
    if name not in BASES:
        raise InputError(f"There is no base {name!r}. {suggest(str(name), BASES)}")


@lru_cache(maxsize=2)  # each round asks, and AGC may have to search
def tuned_base(name: str, case: Case) -> Base:
    if name != "agc":
        return Base(name, {"kept": _KEPT})
    tuning = AGC(case).tuning._asdict()
    return Base(name, {key: np.asarray(value).tolist() for key, value in tuning.items()})
