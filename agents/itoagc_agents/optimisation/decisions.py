"""What a receding-horizon controller decides."""

from typing import NamedTuple

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats


class Decisions(NamedTuple):
    """One for each state of a batch."""

    setpoints: Floats
    relaxed: Bools
    """No plan holds the limits."""
    unfinished: Bools
    """The work reached its bound. The set-points are those of the last plan that was found, which
    holds only some of the limits, or none."""

    @classmethod
    def of(cls, setpoints: Floats) -> "Decisions":
        return cls(setpoints, np.zeros(len(setpoints), bool), np.zeros(len(setpoints), bool))
