"""One step's problem of a receding-horizon controller, for a batch of states.

A state takes the first of four ways that settles it: the unlimited plan, the plan that mends its
worst limit, a small QP of the limits that get broken (`rounds`), or the interior-point method
(`crowded`).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from itoagc_agents.optimisation import riccati
from itoagc_agents.optimisation.decisions import Decisions
from itoagc_agents.optimisation.limits import SOLVED, PlanningLimits
from itoagc_agents.optimisation.rounds import Rounds
from itoagc_agents.optimisation.screening import AnyPlans, Plans, ScreenedPlans
from itoagc_agents.optimisation.window_outputs import KEPT_NUMBERS, WindowOutputs
from itoagc_gym import LinearModel
from itoagc_gym.common.arrays import Bools, Floats, Ints

_SCREENED_FROM = 24


class Window:
    """Minimise |v|² over these stages, with each output inside its limits by its margin.

    The window knows no time of its own, so one serves every step that has the same stages.
    """

    def __init__(
        self,
        model: LinearModel,
        stages: Sequence[riccati.Stage],
        limits: PlanningLimits,
        margins: Floats,
    ) -> None:
        self._outputs = WindowOutputs(model, stages, limits, margins)
        self._screen_numbers = 2 * len(self._outputs) * len(model.F)

    @property
    def numbers(self) -> int:
        """How much it keeps, once it has seen a batch."""
        return self._screen_numbers + self._outputs.kept_numbers

    def solve(self, states: Floats, feed: Floats, drive: Floats) -> Decisions:
        """`feed` and `drive` are (steps, columns), or (steps, batch, columns) if members differ."""
        outputs = self._outputs
        result = Decisions.of(states @ outputs.stages[0].gain.T + feed[0])
        plans = self._unlimited(states, feed, drive)
        near = outputs.at_risk(plans.low, plans.high)
        if not len(near):
            return result
        free = plans.outputs(slice(None), near)
        excess = outputs.excess(free, near)
        members = np.flatnonzero(excess.max(axis=1) > SOLVED)
        if not len(members):
            return result
        worst = excess[members].argmax(axis=1)
        result.setpoints[members], holds = self._onto_limit(
            plans, members, near[worst], free[members, worst]
        )
        if len(others := members[~holds]):
            Rounds(outputs, plans, result).settle(others, free[others], near)
        return result

    @cached_property
    def _by_state(self) -> tuple[Floats, Floats]:
        """(outputs, states): the outputs for each unit state, and their magnitudes."""
        outputs = self._outputs
        matrix = outputs.of(np.eye(len(outputs.model.F)), np.zeros(len(outputs.stages))).T.copy()
        return matrix, np.abs(matrix)

    def _unlimited(self, states: Floats, feed: Floats, drive: Floats) -> AnyPlans:
        if len(states) < _SCREENED_FROM or feed.ndim > 2 or self._screen_numbers >= KEPT_NUMBERS:
            return Plans(self._outputs.of(states, feed, drive))
        middle = (states.min(axis=0) + states.max(axis=0)) / 2
        at_middle = self._outputs.of(middle[None], feed, drive)[0]
        return ScreenedPlans(at_middle, states - middle, *self._by_state)

    def _onto_limit(
        self, plans: AnyPlans, members: Ints, worst: Ints, values: Floats
    ) -> tuple[Floats, Bools]:
        """The first set-points of the least v that mends each member's worst output, and whether
        that holds all the others. It usually does, and is then the optimum with no QP."""
        outputs, (distinct, own) = self._outputs, np.unique(worst, return_inverse=True)
        columns = outputs.influence(distinct)
        lacking = np.clip(values, outputs.lower[worst], outputs.upper[worst]) - values
        moves = lacking[:, None] / np.maximum(columns[own, worst, None], 1e-30)
        reach = np.abs(moves).max() * np.abs(columns).max(axis=0)
        near = outputs.at_risk(plans.low - reach, plans.high + reach)
        setpoints, moved = (
            plans.outputs(members, among) + moves * columns[:, among][own]
            for among in (outputs.first_move, near)
        )
        return setpoints, outputs.excess(moved, near).max(axis=1, initial=0.0) <= SOLVED
