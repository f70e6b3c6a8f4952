"""Solve each state's small QP, add the limits that its plan breaks, and repeat until none is.

The states keep in step, so that all but the QPs themselves is done once for the whole batch.
"""

import numpy as np

from itoagc_agents.optimisation import qp
from itoagc_agents.optimisation.crowded import CrowdedWindow
from itoagc_agents.optimisation.decisions import Decisions
from itoagc_agents.optimisation.interior import UnfinishedError
from itoagc_agents.optimisation.limits import SOLVED, worst_broken
from itoagc_agents.optimisation.screening import AnyPlans
from itoagc_agents.optimisation.window_outputs import KEPT_NUMBERS, WindowOutputs
from itoagc_gym.common.arrays import Bools, Floats, Ints

_NEW_LIMITS = 64
_FEW_LIMITS = 200, 700
_MOST_ROUNDS = 30


class _WorkingSet:
    """The limits that one state's QP has."""

    def __init__(self, member: int) -> None:
        self.member, self.is_relaxed = member, False
        self.sides, self.outputs = np.empty((2, 0), np.int64)
        self._binds = np.empty(0, bool)

    def clear_own(self, excesses: Floats, among: Ints) -> None:
        """A relaxed plan breaks limits that the set already has."""
        is_among = np.isin(self.outputs, among)
        excesses[self.sides[is_among], np.searchsorted(among, self.outputs[is_among])] = 0.0

    def add_worst(self, excesses: Floats, among: Ints) -> bool:
        """False if no limit is broken."""
        broken = worst_broken(excesses, max(_NEW_LIMITS, len(self.outputs)))
        sides, at = np.divmod(broken, len(among))
        self.sides = np.concatenate([self.sides, sides])
        self.outputs = np.concatenate([self.outputs, among[at]])
        return len(broken) > 0

    def solve(self, gram: Floats, room: Floats, is_hard: Bools) -> Floats:
        """The multipliers. Limits that have contradicted each other always will."""
        likely = np.zeros(len(room), bool)
        likely[: len(self._binds)] = self._binds
        multipliers = None if self.is_relaxed else qp.hold_all(gram, room, likely)
        if multipliers is None:
            self.is_relaxed = True
            multipliers = qp.break_least(gram, room, is_hard, likely)
        self._binds = multipliers > 0
        return multipliers


class Rounds:
    """It writes into `result`."""

    def __init__(self, outputs: WindowOutputs, plans: AnyPlans, result: Decisions) -> None:
        self._outputs, self._plans, self._result = outputs, plans, result
        # The small QP grows with the cube of its limits, and the other way with that of a stage.
        even = sum(outputs.model.G.shape) * len(outputs.stages) ** (1 / 3)
        self._few = np.clip(even, *_FEW_LIMITS)

    def settle(self, members: Ints, free: Floats, near: Ints) -> None:
        """`free` is their unlimited plans' outputs, of those that are `near` a limit."""
        self._run(self._grown([_WorkingSet(member) for member in members], free, near))

    def _run(self, sets: list[_WorkingSet]) -> None:
        outputs, plans = self._outputs, self._plans
        for _ in range(_MOST_ROUNDS):
            if not sets:
                return
            held = np.unique(np.concatenate([each.outputs for each in sets]))
            if len(sets) > 1 and len(held) * len(outputs) > KEPT_NUMBERS / 2:
                self._run(sets[::2])
                self._run(sets[1::2])
                return
            columns = outputs.influence(held)
            sets, moves = self._solve_each(sets, held, columns[:, held])
            members = np.array([each.member for each in sets], np.int64)
            reach = np.abs(moves).max(axis=0, initial=0.0) @ np.abs(columns)
            near = outputs.at_risk(plans.low - reach, plans.high + reach)
            self._result.setpoints[members], moved = (
                plans.outputs(members, among) + moves @ columns[:, among]
                for among in (outputs.first_move, near)
            )
            sets = self._grown(sets, moved, near)
        self._result.unfinished[[each.member for each in sets]] = True

    def _solve_each(
        self, sets: list[_WorkingSet], held: Ints, gram: Floats
    ) -> tuple[list[_WorkingSet], Floats]:
        """The sets that were solved, and how far each moves v along each held output's gradient."""
        outputs, solved, moves = self._outputs, [], []
        free = self._plans.outputs(np.array([each.member for each in sets]), held)
        for each, excesses in zip(sets, outputs.excesses(free, held), strict=True):
            at = np.searchsorted(held, each.outputs)
            scale = (2 * each.sides - 1) / outputs.size[each.outputs]
            own, room = gram[at[:, None], at] * np.outer(scale, scale), -excesses[each.sides, at]
            try:
                multipliers = each.solve(own, room, outputs.is_range[each.outputs])
            except UnfinishedError:
                self._solve_crowded(each)
                continue
            self._result.relaxed[each.member] = each.is_relaxed
            solved.append(each)
            moves.append(np.bincount(at, -multipliers * scale, len(held)))
        return solved, np.reshape(moves, (len(solved), len(held)))

    def _grown(self, sets: list[_WorkingSet], values: Floats, among: Ints) -> list[_WorkingSet]:
        """The sets whose plans break more limits, with the worst added. One that would grow too
        large is solved here, the other way."""
        grown = []
        for each, excesses in zip(sets, self._outputs.excesses(values, among), strict=True):
            if each.is_relaxed:
                each.clear_own(excesses, among)
            if len(each.outputs) + np.count_nonzero(excesses > SOLVED) > self._few:
                self._solve_crowded(each)
            elif each.add_worst(excesses, among):
                grown.append(each)
        return grown

    def _solve_crowded(self, each: _WorkingSet) -> None:
        result, member = self._result, each.member
        free = self._plans.outputs(np.array([member]), slice(None))[0]
        try:
            for plan in CrowdedWindow(self._outputs, free).plans(each.is_relaxed):
                result.setpoints[member], result.relaxed[member] = plan
        except UnfinishedError:
            result.unfinished[member] = True
