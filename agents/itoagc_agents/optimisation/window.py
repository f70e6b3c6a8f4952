"""One step's problem of a receding-horizon controller, for a batch of states."""

import warnings
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from itoagc_agents.optimisation import qp, riccati
from itoagc_agents.optimisation.limits import SOLVED, PlanningLimits, worst_broken
from itoagc_agents.optimisation.screening import Plans, ScreenedPlans
from itoagc_gym import InputWarning
from itoagc_gym.common.arrays import Bools, Floats, Ints
from itoagc_gym.linear.loop import respond
from itoagc_gym.linear.model import StepModel

_SCREENED_FROM = 24
_NEW_LIMITS = 64
_SLOW_LIMITS = 600
_SLOW = (
    "Hundreds of limits bind at once, so some decisions of MPC or SMPC take up to a second. Try "
    "few episodes first, or give the controller a shorter horizon."
)
KEPT_NUMBERS = 24_000_000
"""What a controller may keep to save work: about 200 MB."""


class Window:
    """Minimise |v|² over these stages, with each output inside its limits by its margin.

    Outputs are flat: step by step, row by row. The window knows no time of its own, so one serves
    every step that has the same stages.
    """

    def __init__(
        self,
        model: StepModel,
        stages: Sequence[riccati.Stage],
        limits: PlanningLimits,
        margins: Floats,
    ) -> None:
        self._model, self.stages, self._gains = model, stages, riccati.gains_of(stages)
        self._lower, self._upper = (
            (limits.lower + margins).ravel(),
            (limits.upper - margins).ravel(),
        )
        self._size = np.tile(limits.size, len(stages))
        self._is_range = np.tile(limits.is_range, len(stages))
        self._first_move = model.rows["setpoint_mw"][-1]
        self._columns: dict[int, Floats] = {}
        self._screen_numbers = 2 * len(self._size) * len(model.F)

    @property
    def numbers(self) -> int:
        """How much it keeps, once it has seen a batch."""
        return self._screen_numbers + len(self._columns) * len(self._size)

    def solve(self, states: Floats, feed: Floats, drive: Floats) -> tuple[Floats, Bools]:
        """The first set-points, and for which states no plan holds the limits.

        `feed` and `drive` are (steps, columns), or (steps, batch, columns) if the members differ.
        """
        setpoints = states @ self._gains[0].T + feed[0]
        gave_way = np.zeros(len(states), bool)
        plans = self._unlimited(states, feed, drive)
        near = self._at_risk(plans.low, plans.high)
        if not len(near):
            return setpoints, gave_way
        free = plans.outputs(slice(None), near)
        excess = self._excess(free, near)
        members = np.flatnonzero(excess.max(axis=1) > SOLVED)
        if not len(members):
            return setpoints, gave_way
        worst = excess[members].argmax(axis=1)
        setpoints[members], holds = self._onto_limit(
            plans, members, near[worst], free[members, worst]
        )
        others = members[~holds]
        for member, outputs in zip(others, plans.outputs(others, slice(None)), strict=True):
            setpoints[member], gave_way[member] = self._within_limits(outputs)
        return setpoints, gave_way

    def _outputs(self, states: Floats, offsets: Floats, drive: Floats | None = None) -> Floats:
        drive = np.zeros((len(offsets), 0)) if drive is None else drive
        outputs = respond(self._model, self._gains, offsets, states, drive)
        return outputs.swapaxes(0, 1).reshape(len(states), -1)

    def _excess(self, outputs: Floats, among: Ints) -> Floats:
        beyond = np.maximum(outputs - self._upper[among], self._lower[among] - outputs)
        return np.asarray(beyond / self._size[among])

    def _at_risk(self, low: Floats, high: Floats) -> Ints:
        beyond = np.maximum(high - self._upper, self._lower - low)
        return np.flatnonzero(beyond > SOLVED * self._size)

    @cached_property
    def _by_state(self) -> tuple[Floats, Floats]:
        """(outputs, states): the outputs for each unit state, and their magnitudes."""
        matrix = self._outputs(np.eye(len(self._model.F)), np.zeros(len(self.stages))).T.copy()
        return matrix, np.abs(matrix)

    def _unlimited(self, states: Floats, feed: Floats, drive: Floats) -> Plans | ScreenedPlans:
        if len(states) < _SCREENED_FROM or feed.ndim > 2 or self._screen_numbers >= KEPT_NUMBERS:
            return Plans(self._outputs(states, feed, drive))
        middle = (states.min(axis=0) + states.max(axis=0)) / 2
        at_middle = self._outputs(middle[None], feed, drive)[0]
        return ScreenedPlans(at_middle, states - middle, *self._by_state)

    def _onto_limit(
        self, plans: Plans | ScreenedPlans, members: Ints, worst: Ints, values: Floats
    ) -> tuple[Floats, Bools]:
        """The first set-points of the least v that mends each member's worst output, and whether
        that holds all the others. It usually does, and is then the optimum with no QP."""
        distinct, own = np.unique(worst, return_inverse=True)
        columns = np.array(self._influence(distinct.tolist()))
        lacking = np.clip(values, self._lower[worst], self._upper[worst]) - values
        moves = lacking[:, None] / np.maximum(columns[own, worst, None], 1e-30)
        reach = np.abs(moves).max() * np.abs(columns).max(axis=0)
        near = self._at_risk(plans.low - reach, plans.high + reach)
        setpoints, outputs = (
            plans.outputs(members, among) + moves * columns[:, among][own]
            for among in (self._first_move, near)
        )
        return setpoints, self._excess(outputs, near).max(axis=1, initial=0.0) <= SOLVED

    def _within_limits(self, free: Floats) -> tuple[Floats, bool]:
        """Add the broken limits and solve again, until no other is broken."""
        outputs, gave_way = free, False
        held, signs, binds = np.empty(0, np.int64), np.empty(0), np.empty(0, bool)
        columns = np.empty((0, len(free)))
        while True:
            excess = np.array([self._lower - outputs, outputs - self._upper]) / self._size
            excess[(signs > 0).astype(int), held] = 0.0
            sides, new = np.divmod(worst_broken(excess, max(_NEW_LIMITS, len(held))), len(free))
            if not len(new):
                return outputs[self._first_move], gave_way
            held, signs = np.append(held, new), np.append(signs, 2.0 * sides - 1)
            columns = np.vstack([columns, *self._influence(new.tolist())])
            if len(held) > _SLOW_LIMITS:
                warnings.warn(_SLOW, InputWarning, stacklevel=1)
            scale = signs / self._size[held]
            gram = columns[:, held] * np.outer(scale, scale)
            room = (np.where(signs > 0, self._upper[held], self._lower[held]) - free[held]) * scale
            likely = np.append(binds, np.zeros(len(new), bool))
            multipliers = None if gave_way else qp.hold_all(gram, room, likely)
            if multipliers is None:
                multipliers = qp.break_least(gram, room, self._is_range[held], likely)
                gave_way = True
            outputs, binds = free - (multipliers * scale) @ columns, multipliers > 0

    def _influence(self, outputs: list[int]) -> list[Floats]:
        """How all outputs move when v follows the gradient of each of these. The same few limits
        bind again and again, so the answers are kept."""
        if len(self._columns) * len(self._size) > KEPT_NUMBERS:
            self._columns = {}
        columns = self._columns
        missing = sorted({output for output in outputs if output not in columns})
        if missing:
            steps, rows = np.divmod(missing, len(self._model.C))
            v = riccati.sensitivity(self._model, self.stages, steps, rows).swapaxes(0, 1)
            at_rest = np.zeros((len(missing), len(self._model.F)))
            moved = self._outputs(at_rest, riccati.as_offsets(self.stages, v))
            columns.update(zip(missing, moved, strict=True))
        return [columns[output] for output in outputs]
