"""The mean of a whole episode's outputs, as an affine function of v.

v moves the mean set-points away from the unlimited optimum, at a cost of |v|².
"""

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_agents.optimisation.limits import PlanningLimits
from itoagc_agents.optimisation.room import SHORTER_OR_SMALLER, require_room
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.loop import respond
from itoagc_gym.linear.model import StepModel


class Horizon:
    def __init__(self, model: StepModel, drive: Floats) -> None:
        self.model, self.limits, self._drive = model, PlanningLimits.of(model), drive
        self._stages = riccati.solve_stages(model, len(drive), terminal=True)
        self._feed = riccati.feedforward(model, self._stages, drive)
        self.size = self._feed.size

    def mean(self, v: Floats) -> Floats:
        """(steps, rows)."""
        offsets = self._feed + riccati.as_offsets(self._stages, v.reshape(self._feed.shape))
        gains = riccati.gains_of(self._stages)
        return respond(self.model, gains, offsets, self.model.start[None], self._drive)[:, 0]

    def slopes(self, steps: Ints, rows: Ints) -> Floats:
        """(outputs, size): the gradients in v of these outputs' means.

        Until the stages start to differ, a row's gradient at one step is a later step's, shifted.
        """
        stages, outputs = self._stages, len(self.model.C)
        is_early = steps < stages.count(stages[0])
        later = np.where(is_early, steps.max(where=is_early, initial=0), steps)
        distinct, own = np.unique(later * outputs + rows, return_inverse=True)
        gradients = riccati.sensitivity(self.model, stages, *np.divmod(distinct, outputs))
        result = np.zeros((len(rows), *gradients.shape[1:]))
        for at, (step, source) in enumerate(zip(steps.tolist(), later.tolist(), strict=True)):
            result[at, : step + 1] = gradients[own[at], source - step : source + 1]
        return result.reshape(len(rows), -1)


def require_room_for_planes(model: StepModel, planes: int) -> None:
    steps, generators = model.case.steps, model.G.shape[1]
    numbers = steps * (12 * len(model.C) + 3 * planes * generators)
    what = f"A plan of {steps:,} steps by {generators} generators"
    require_room(numbers, what, SHORTER_OR_SMALLER)
