"""A planner's rounds: solve a relaxation, and add the limits that it breaks as planes.

Planes alone close in slowly on many cones at once. The margins' curvature then damps each step in
g, as in sequential quadratic programming, and the rounds also go on until g has settled.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from itoagc_agents.optimisation.ceiling import cost_ceiling
from itoagc_agents.optimisation.horizon import Horizon, require_room_for_planes
from itoagc_agents.optimisation.limits import SOLVED, worst_broken
from itoagc_agents.optimisation.plan import Effort, Plan
from itoagc_agents.optimisation.planes import Planes
from itoagc_agents.optimisation.spread import Spread
from itoagc_gym.common.arrays import Floats, Ints

_MANY_PLANES = 800
NEW_PLANES = 256
_CROWDED = 4  # times as many broken limits as a round can add
_CURVED_FROM = 100  # binding planes, and more where many gains make the curvature dear
_CURVED_ROUNDS = 40  # after these, planes alone finish the work: they are slower, but sure
_SETTLED = 1e-9
_OWN = ("setpoint_mw", "move_mw", "charge")


class _Attempt(NamedTuple):
    excess: float
    """The worst, as a share of its limit."""
    setpoints: Floats
    g: Floats


class Search:
    """The latest relaxation: its planes, its optimum x = [v, g], and the limits that x breaks."""

    def __init__(self, horizon: Horizon, spread: Spread | None) -> None:
        self._horizon, self._spread = horizon, spread
        self.planes, self.rounds, self._most_planes = Planes(), 0, 0
        self._focus: int | None = None
        self._watched: Ints | None = None
        self.best = _Attempt(np.inf, np.empty(0), np.empty(0))
        self._move_to(np.zeros(horizon.size + (spread.size if spread else 0)), is_settled=True)
        self._unlimited_excess = self._excess

    def advance(self) -> bool:
        """Solve the next relaxation. False if it has no solution, and so the program has none."""
        curvature = self._curvature()
        if len(self._broken):
            self._add_planes(np.column_stack(np.unravel_index(self._broken, self._excess.shape)))
        if curvature is None:
            x = self.planes.solve(self._ceiling)
        else:
            x = self.planes.step(self._g, curvature, self._ceiling)
        if x is None:
            return False
        moved = x[self._horizon.size :] - self._g
        unrest = 0.0 if curvature is None else moved @ curvature @ moved
        self._move_to(x, is_settled=bool(unrest <= _SETTLED * (self._x @ self._x)))
        return True

    def next_work(self) -> float:
        planes = len(self.planes.bounds) + len(self._broken)
        return float(planes**2 * len(self._x)) if planes > _MANY_PLANES else 0.0

    def plan(self) -> Plan:
        limited = int(np.isfinite(self._horizon.limits.upper).sum()) * len(self.best.setpoints)
        binding = len(np.unique(self.planes.origins[self.planes.multipliers > 0], axis=0))
        return Plan(
            self.best.setpoints,
            self._spread.gains(self.best.g) if self._spread else None,
            Effort(self.rounds, len(self._x), limited, self._most_planes, binding),
            is_finished=self.is_done,
        )

    def measure(self, rows: Ints | None = None) -> None:
        """Find the excesses at x. Given `rows`, the others' may be too small."""
        limits, mean, model = self._horizon.limits, self._mean, self._horizon.model
        margins = self._spread.margins(self._g, rows) if self._spread else 0.0
        beyond = np.array([limits.lower - mean, mean - limits.upper])
        self._excess = (beyond + margins) / limits.size
        self.broken_count = int(np.count_nonzero(self._excess > SOLVED))
        self._broken = self._worst_broken()
        self.is_done = self._is_settled and not len(self._broken)
        if rows is not None:
            return
        if (worst := float(self._excess.max())) < self.best.excess or self.is_done:
            setpoints = mean[:, model.rows["setpoint_mw"][-1]]
            self.best = _Attempt(max(worst, 0.0), setpoints, self._g)
        # The units' own outputs depend on few states. While only they matter, the grid's wait.
        own = np.hstack([model.rows[name][-1] for name in _OWN if name in model.rows])
        broken = np.flatnonzero((self._excess > SOLVED).any(axis=(0, 1)))
        is_own = np.isin(np.append(broken, self.planes.origins[:, 2]), own)
        self._watched = own if is_own.all() else None

    def _move_to(self, x: Floats, *, is_settled: bool) -> None:
        self._x, (v, self._g) = x, np.split(x, [self._horizon.size])
        self._mean, self._is_settled = self._horizon.mean(v), is_settled
        self.rounds += 1
        watched = self._watched
        self.measure(watched)
        if watched is not None and self.is_done:
            self.measure()

    def _worst_broken(self) -> Ints:
        """Where thousands are broken, the worst are one output at many steps. But limits that
        contradict each other do so within a step or two, so two steps then get all their planes."""
        excess, most = self._excess, max(NEW_PLANES, int(np.sum(self.planes.multipliers > 0)))
        if self.broken_count < _CROWDED * most:
            return worst_broken(excess, most)
        if self._focus is None:
            self._focus = int(excess.max(axis=(0, 2)).argmax())
        is_in_focus = np.isin(np.arange(excess.shape[1]), [self._focus - 1, self._focus])
        in_focus = worst_broken(np.where(is_in_focus[:, None], excess, 0.0), 3 * most // 4)
        return np.union1d(in_focus, worst_broken(excess, most - len(in_focus)))

    def _add_planes(self, origins: Ints) -> None:
        """The tangent planes at x of these limits' excesses. An origin is (side, step, row)."""
        horizon, (sides, steps, rows) = self._horizon, origins.T
        require_room_for_planes(horizon.model, len(self.planes.bounds) + len(origins))
        slopes = horizon.slopes(steps, rows)
        slopes *= 2 * sides[:, None] - 1
        if self._spread:
            slopes = np.hstack([slopes, self._spread.slopes(sides, steps, rows)])
        slopes /= horizon.limits.size[rows, None]
        self.planes.add(slopes, slopes @ self._x - self._excess[sides, steps, rows], origins)
        self._most_planes = max(self._most_planes, len(self.planes.bounds))

    def _curvature(self) -> Floats | None:
        """Of the binding limits' margins, weighted by their prices, where it is worth its cost."""
        spread, binds = self._spread, self.planes.multipliers > 0
        if spread is None or self.rounds > _CURVED_ROUNDS:
            return None
        if binds.sum() < max(_CURVED_FROM, spread.size // 4):
            return None
        _, steps, rows = self.planes.origins[binds].T
        prices = self.planes.multipliers[binds] / self._horizon.limits.size[rows]
        return spread.curvature(steps, rows, prices)

    @cached_property
    def _ceiling(self) -> float:
        model = self._horizon.model
        overshoot = self._unlimited_excess[..., model.rows["setpoint_mw"][-1]].max(axis=(0, 1))
        return cost_ceiling(model, model.case.bounds.reserve * (1 + overshoot))
