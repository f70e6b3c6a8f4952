"""Solve a whole horizon's convex program by adding its limits as they are broken.

    minimise    |v|² + |g|²
    subject to  lower ≤ mean(v) − below(g)  and  mean(v) + above(g) ≤ upper,  each output and step

v moves the mean set-points away from the unlimited optimum, and g does so for the gains on the
wind. The margins are convex in g, so a broken limit enters as its tangent plane. Every round solves
a relaxation, and so the first answer that holds every limit is the whole program's optimum.

Planes alone close in slowly on many cones at once. The margins' curvature then damps each step in
g, as in sequential quadratic programming, and the rounds also go on until g has settled.
"""

import logging
import warnings
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from itoagc_agents.optimisation.ceiling import cost_ceiling
from itoagc_agents.optimisation.conflict import doubt, name_conflict
from itoagc_agents.optimisation.horizon import Horizon, require_room_for_planes
from itoagc_agents.optimisation.interior import UnfinishedError
from itoagc_agents.optimisation.limits import SOLVED, worst_broken
from itoagc_agents.optimisation.plan import Effort, Plan
from itoagc_agents.optimisation.planes import Planes
from itoagc_agents.optimisation.spread import Spread
from itoagc_gym import InfeasibleError, InputWarning
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.model import StepModel
from itoagc_gym.simulation.seeds import require_count

__all__ = ["Effort", "Planner"]

_MOST_ROUNDS = 400
_MOST_WORK = 8e11  # planes² × variables, over the rounds that have many planes: some minutes
_MANY_PLANES = 800
_NEW_PLANES = 256
_CROWDED = 4  # times as many broken limits as a round can add
_CURVED_FROM = 100  # binding planes, and more where many gains make the curvature dear
_CURVED_ROUNDS = 40  # after these, planes alone finish the work: they are slower, but sure
_SETTLED = 1e-9
_log = logging.getLogger(__name__)


class Planner:
    """The program for one mean drive. `solve` can be called with one spread after another.

    `max_rounds` replaces both of the usual bounds, on rounds and on their arithmetic.
    """

    def __init__(self, model: StepModel, drive: Floats, max_rounds: int | None = None) -> None:
        if max_rounds is not None:
            require_count("max_rounds", max_rounds)
        require_room_for_planes(model, _NEW_PLANES)
        self._horizon, self._max_rounds = Horizon(model, drive), max_rounds or _MOST_ROUNDS
        self._most_work = np.inf if max_rounds else _MOST_WORK

    def solve(self, who: str, remedy: str, spread: Spread | None = None) -> Plan:
        """If the work reaches its bound, it gives the plan so far that breaks the limits least."""
        search, model = _Search(self._horizon, spread), self._horizon.model
        work = 0.0
        with suppress(UnfinishedError):
            while not search.is_done:
                work += search.next_work()
                if is_spent := search.rounds >= self._max_rounds or work > self._most_work:
                    break
                _log.info("round %d, %d limits broken", search.rounds, search.broken_count)
                if not search.advance():
                    conflict = name_conflict(model, search.planes)
                    raise InfeasibleError(f"{who} cannot hold {conflict}. {remedy}{doubt(model)}")
        if not search.is_done:
            more = " Or set max_rounds higher, which may take hours." if is_spent else ""
            warnings.warn(
                f"{who} stopped unfinished in round {search.rounds}, as it can where very many "
                f"limits bind or can only just be held. Its plan is up to {search.best.excess:.2%} "
                f"past a limit. {remedy}{more}",
                InputWarning,
                stacklevel=1,
            )
        return search.plan()


class _Attempt(NamedTuple):
    excess: float
    """The worst, as a share of its limit."""
    setpoints: Floats
    g: Floats


class _Search:
    """The latest relaxation: its planes, its optimum x = [v, g], and the limits that x breaks."""

    def __init__(self, horizon: Horizon, spread: Spread | None) -> None:
        self._horizon, self._spread = horizon, spread
        self.planes, self.rounds, self._most_planes = Planes(), 0, 0
        self._focus: int | None = None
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

    def _move_to(self, x: Floats, *, is_settled: bool) -> None:
        limits, (v, self._g) = self._horizon.limits, np.split(x, [self._horizon.size])
        self._x, mean = x, self._horizon.mean(v)
        margins = self._spread.margins(self._g) if self._spread else 0.0
        beyond = np.array([limits.lower - mean, mean - limits.upper])
        self._excess = (beyond + margins) / limits.size
        self.broken_count = int(np.count_nonzero(self._excess > SOLVED))
        self._broken = self._worst_broken()
        self.is_done = is_settled and not len(self._broken)
        self.rounds += 1
        if (worst := float(self._excess.max())) < self.best.excess or self.is_done:
            setpoints = mean[:, self._horizon.model.rows["setpoint_mw"][-1]]
            self.best = _Attempt(max(worst, 0.0), setpoints, self._g)

    def _worst_broken(self) -> Ints:
        """Where thousands are broken, the worst are one output at many steps. But limits that
        contradict each other do so within a step or two, so two steps then get all their planes."""
        excess, most = self._excess, max(_NEW_PLANES, int(np.sum(self.planes.multipliers > 0)))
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
