"""A batch's unlimited plans, with a range for each output that holds over the whole batch.

An output whose range is within its limits need not be computed for each member.
"""

import numpy as np

from itoagc_gym.common.arrays import Floats, Ints


class Plans:
    """From every output of every member."""

    def __init__(self, outputs: Floats) -> None:
        self._outputs, self.low, self.high = outputs, outputs.min(axis=0), outputs.max(axis=0)

    def outputs(self, members: Ints | slice, among: Ints | slice) -> Floats:
        return self._outputs[members][:, among]


class ScreenedPlans:
    """From the outputs at the middle of the box around the states, and their matrix."""

    def __init__(self, at_middle: Floats, away: Floats, matrix: Floats, magnitudes: Floats) -> None:
        self._at_middle, self._away, self._matrix = at_middle, away, matrix
        reach = magnitudes @ np.abs(away).max(axis=0)
        self.low, self.high = at_middle - reach, at_middle + reach

    def outputs(self, members: Ints | slice, among: Ints | slice) -> Floats:
        return np.asarray(self._at_middle[among] + self._away[members] @ self._matrix[among].T)


AnyPlans = Plans | ScreenedPlans
