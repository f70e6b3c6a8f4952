"""SMPC's window where set-points have ramps or draw on batteries.

    minimise    the regulator's cost to go, over a few moves of each unit
    subject to  each unit's ramp and range, each battery's energy, and the grid's tightened limits

A move is a straight line, and each lasts longer than the last, so that a few reach as far as the
slowest unit takes to cross its range. The limits are held at the end of each move. Only the
bounds and the linear term differ between decisions, so one small QP serves them all.
"""

from typing import NamedTuple

import daqp
import numpy as np

from itoagc_agents.optimisation.limits import PlanningLimits, worst_broken
from itoagc_agents.optimisation.room import SHORTER_OR_SMALLER, require_room
from itoagc_agents.policy import by_step
from itoagc_agents.regulator import Regulator
from itoagc_gym.common.arrays import Bools, Floats, Ints, consecutive

_MOST_GRID_LIMITS = 16
_EXCESS_PRICE = 1e4  # of a grid limit's squared excess, beside a cost of about one for each move
_OPTIMAL = 1


class _Affine(NamedTuple):
    """moves @ by_moves + [state, change of preview] @ by_reading + by_step[step]."""

    by_moves: Floats
    by_reading: Floats
    by_step: Floats

    def unmoved(self, readings: Floats, steps: Ints) -> Floats:
        return np.asarray(readings @ self.by_reading + self.by_step[steps])


class RampedPlan:
    def __init__(self, regulator: Regulator, moves: int) -> None:
        self.regulator, model, case = regulator, regulator.model, regulator.model.case
        ramp, reserve = case.units.ramp, case.bounds.reserve
        slowest = max(np.max(reserve / ramp), case.schedule.ahead[-1] + 1)
        self._ends = _ends(moves, max(min(slowest, case.steps), moves))
        # A variable is a unit's change in each step of a move, as a share of the most it can be.
        self._most = np.minimum(ramp, 2 * reserve)

        limits = PlanningLimits.of(regulator.linear)
        grid = np.hstack(
            [model.rows[name][-1] for name in ("frequency_hz", "generation_mw", "flow_mw")]
        )
        self._grid = grid[np.isfinite(limits.upper[grid])]
        self._limits = limits
        own = np.append(model.rows["setpoint_mw"][-1], model.rows["charge"])
        own_size = np.append(reserve, np.full(len(case.units.batteries), 0.5))
        cost, outputs, parts = self._responses(np.append(own, self._grid))
        outputs /= np.append(own_size, limits.size[self._grid])

        def affine(matrix: Floats) -> _Affine:
            return _Affine(*(matrix[part].reshape(part.stop - part.start, -1) for part in parts))

        self._own, self._outputs = (
            affine(outputs[..., : len(own)]),
            affine(outputs[..., len(own) :]),
        )
        gradient = cost @ cost[parts[0]].T
        self._gradient = affine(gradient / np.mean(np.diag(gradient)))
        self._inverse = np.linalg.inv(self._gradient.by_moves)

    def _responses(self, rows: Ints) -> tuple[Floats, Floats, list[slice]]:
        """To a unit of each variable and each reading, and to each step's own forecast: the terms
        whose squares are the cost, and these outputs at the end of each move."""
        regulator, model, case = self.regulator, self.regulator.model, self.regulator.model.case
        (states, units), steps, stage = model.G.shape, self._ends[-1], regulator.stage
        previews = regulator.preview_drives(steps + regulator.reach)
        own = regulator.own_drive(steps + regulator.reach)
        moves, state, preview, clock = consecutive(
            len(self._ends) * units, states, previews.shape[1], case.steps
        )
        numbers = clock.stop * (steps * units + len(self._ends) * len(rows))
        require_room(numbers, f"A window of {steps:,} steps", SHORTER_OR_SMALLER)
        preview_feed, own_feed = regulator.feed(previews), regulator.feed(own)
        s, u = np.eye(clock.stop, states, -state.start), np.zeros((clock.stop, units))
        if case.queue_length:
            u += s[:, model.plant.states :][:, :units]
        feed, drive = np.zeros_like(u), np.zeros((clock.stop, model.known))
        weight, cost, outputs = np.linalg.inv(stage.root).T, [], []
        for step in range(steps):
            first = np.searchsorted(self._ends, step, "right") * units
            u[first : first + units] += np.diag(self._most)
            feed[preview], feed[clock] = preview_feed[step], own_feed[step:][: case.steps]
            drive[preview, : len(case.farms)], drive[clock] = (
                previews[step],
                own[step:][: case.steps],
            )
            cost.append((u - s @ stage.gain.T - feed) @ weight)
            if step + 1 in self._ends:
                direct = u @ model.D[rows].T + drive @ model.H[rows, : model.known].T
                outputs.append(s @ model.C[rows].T + direct)
            s = s @ model.F.T + u @ model.G.T + drive @ model.E[:, : model.known].T
        parts = [moves, slice(state.start, preview.stop), clock]
        return np.hstack(cost), np.stack(outputs, axis=1), parts

    def solve(
        self, observations: Floats, steps: Ints, margins: Floats
    ) -> tuple[Floats, Bools, Bools]:
        """The first set-points, which plans break a limit of the grid, and which were not solved.

        `margins` are for each step and each output of the linear model. The last stand thereafter.
        """
        regulator = self.regulator
        changes = np.empty((len(steps), len(self._own.by_reading) - len(regulator.model.F)))
        for step, members in by_step(steps):
            changes[members] = regulator.linear.preview_change(observations[members], step)
        readings = np.hstack([regulator.state(observations), changes])
        gradient, own = (each.unmoved(readings, steps) for each in (self._gradient, self._own))
        ones = np.ones_like(gradient)
        upper, lower = np.hstack([ones, 1 - own]), np.hstack([-ones, -1 - own])
        moves, is_solved = self._within_own_limits(gradient, upper, lower)

        limits, rows = self._limits, self._grid
        margin = margins[np.minimum(self._ends, len(margins)) - 1][:, rows]
        high = ((limits.upper[rows] - margin) / limits.size[rows]).ravel()
        low = ((limits.lower[rows] + margin) / limits.size[rows]).ravel()
        free = self._outputs.unmoved(readings, steps)
        planned, gave_way = free + moves @ self._outputs.by_moves, np.zeros(len(steps), bool)
        for member in np.flatnonzero(((planned > high) | (planned < low)).any(axis=1)):
            bounds = upper[member], lower[member], high - free[member], low - free[member]
            answer = self._within_all_limits(moves[member], gradient[member], *bounds)
            moves[member], gave_way[member], is_solved[member] = answer

        units, reserve = len(self._most), regulator.model.case.bounds.reserve
        setpoints = own[:, :units] * reserve + moves[:, :units] * self._most
        return regulator.within_charge(setpoints, observations), gave_way, ~is_solved

    def _within_own_limits(
        self, gradient: Floats, upper: Floats, lower: Floats
    ) -> tuple[Floats, Bools]:
        """Where the solver fails, the moves without limits stand, and the env clips them."""
        moves, is_solved = -gradient @ self._inverse, np.ones(len(gradient), bool)
        values = np.hstack([moves, moves @ self._own.by_moves])
        binding = np.flatnonzero(((values > upper) | (values < lower)).any(axis=1))
        if not len(binding):
            return moves, is_solved
        solver, none_active = daqp.Model(), np.zeros(upper.shape[1], np.intc)
        H, A = self._gradient.by_moves.copy(), self._own.by_moves.T.copy()
        solver.setup(H, gradient[0], A, upper[0], lower[0])
        for member in binding:
            solver.update(
                f=gradient[member], bupper=upper[member], blower=lower[member], sense=none_active
            )
            answer, _, flag, _ = solver.solve()
            is_solved[member] = flag == _OPTIMAL
            if is_solved[member]:
                moves[member] = answer
        return moves, is_solved

    def _within_all_limits(
        self,
        moves: Floats,
        gradient: Floats,
        upper: Floats,
        lower: Floats,
        high: Floats,
        low: Floats,
    ) -> tuple[Floats, bool, bool]:
        """Solve again with the grid's worst limits, each with a variable for its excess."""
        by_moves = self._outputs.by_moves
        excess = np.maximum(moves @ by_moves - high, low - moves @ by_moves)
        held = worst_broken(excess, _MOST_GRID_LIMITS)
        count, size = len(held), len(moves)
        H = np.pad(self._gradient.by_moves, (0, count))
        H[size:, size:] = _EXCESS_PRICE * np.eye(count)
        own = np.pad(self._own.by_moves.T, ((0, 0), (0, count)))
        A = np.vstack([own, np.hstack([by_moves[:, held].T, np.eye(count)])])
        answer, _, flag, _ = daqp.solve(
            H,
            np.pad(gradient, (0, count)),
            np.ascontiguousarray(A),
            np.concatenate([upper[:size], np.full(count, 1e30), upper[size:], high[held]]),
            np.concatenate([lower[:size], np.full(count, -1e30), lower[size:], low[held]]),
        )
        if flag == _OPTIMAL:
            moves = np.asarray(answer)[:size]
        excess = np.maximum(moves @ by_moves - high, low - moves @ by_moves)
        return moves, bool(excess.max() > 1e-2), flag == _OPTIMAL


def _ends(moves: int, steps: float) -> Ints:
    """The step at which each move ends. The first lasts one step, and they grow geometrically."""
    ends = np.ceil(np.geomspace(1, steps, moves) - 1e-9).astype(np.int64)
    return np.maximum.accumulate(ends - np.arange(moves)) + np.arange(moves)
