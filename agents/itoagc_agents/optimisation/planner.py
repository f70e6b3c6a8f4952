"""Solve a whole horizon's convex program by adding its limits as they are broken.

    minimise    |v|² + |g|²
    subject to  lower ≤ mean(v) − below(g)  and  mean(v) + above(g) ≤ upper,  each output and step

v moves the mean set-points away from the unlimited optimum, and g does so for the gains on the
wind. The margins are convex in g, so a broken limit enters as its tangent plane. Every round solves
a relaxation, and so the first answer that holds every limit is the whole program's optimum.

Planes alone close in slowly on many cones at once. The margins' curvature then damps each step in
g, as in sequential quadratic programming, and the rounds also go on until g has settled.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from itoagc_agents.optimisation import qp, riccati
from itoagc_agents.optimisation.ceiling import cost_ceiling
from itoagc_agents.optimisation.limits import PlanningLimits, worst_broken
from itoagc_agents.optimisation.planes import Planes
from itoagc_agents.optimisation.room import SHORTER_OR_SMALLER, require_room
from itoagc_gym import InfeasibleError, ItoAGCError
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.loop import respond
from itoagc_gym.linear.model import StepModel

_MOST_ROUNDS = 400
_NEW_PLANES = 256
_CURVED_FROM = 100  # binding planes, and more where many gains make the curvature dear
_CURVED_ROUNDS = 40  # after these, planes alone finish the work: they are slower, but sure
_SETTLED = 1e-9
_WIDEST_WEIGHTS = 1e6


class Spread(Protocol):
    """How the outputs scatter about their mean, as a function of the gains."""

    @property
    def size(self) -> int: ...

    def gains(self, g: Floats) -> Floats: ...

    def margins(self, g: Floats) -> Floats:
        """(2, steps, rows): below and above the mean."""

    def slopes(self, sides: Ints, steps: Ints, rows: Ints) -> Floats:
        """(limits, size): the gradients in g of these of the last `margins`."""

    def curvature(self, steps: Ints, rows: Ints, weights: Floats) -> Floats | None:
        """(size, size): about the Hessian in g of this weighted sum of the last `margins`."""


@dataclass(frozen=True)
class Effort:
    """What was really solved."""

    rounds: int
    variables: int
    limits: int
    """Two-sided, and all checked in every round."""
    largest_qp: int
    """The most rows, and so the most variables, that the solver saw at once."""
    binding: int


@dataclass(frozen=True, eq=False)
class Plan:
    setpoints: Floats
    """The mean set-points, (steps, generators)."""
    wind: Floats
    """The mean deviation of the wind at the start of each step."""
    gains: Floats | None
    effort: Effort


class Planner:
    """The program for one mean drive. `solve` can be called with one spread after another."""

    def __init__(self, model: StepModel, drive: Floats) -> None:
        _require_room(model, _NEW_PLANES)
        self._model, self._drive, self._limits = model, drive, PlanningLimits.of(model)
        self._stages = riccati.solve_stages(model, len(drive), terminal=True)
        self._feed = riccati.feedforward(model, self._stages, drive)

    def solve(self, who: str, remedy: str, spread: Spread | None = None) -> Plan:
        model, limits, means = self._model, self._limits, self._feed.size
        x = np.zeros(means + (spread.size if spread else 0))
        planes, largest, is_settled = Planes(), 0, True
        for rounds in range(1, _MOST_ROUNDS + 1):
            mean = self._mean(x[:means])
            margins = spread.margins(x[means:]) if spread else 0.0
            excess = (np.array([limits.lower - mean, mean - limits.upper]) + margins) / limits.size
            binding = planes.origins[planes.multipliers > 0]
            broken = worst_broken(excess, max(_NEW_PLANES, len(binding)))
            if is_settled and not len(broken):
                limited = int(np.isfinite(limits.upper).sum()) * len(mean)
                effort = Effort(rounds, len(x), limited, largest, len(np.unique(binding, axis=0)))
                return self._plan(mean, spread.gains(x[means:]) if spread else None, effort)

            if rounds == 1:
                ceiling = self._ceiling(excess)
            is_early = rounds <= _CURVED_ROUNDS
            curvature = self._curvature(spread, planes) if spread and is_early else None
            if len(broken):
                _require_room(model, len(planes.bounds) + len(broken))
                origins = np.column_stack(np.unravel_index(broken, excess.shape))
                slopes = self._slopes(spread, *origins.T)
                planes.add(slopes, slopes @ x - excess.ravel()[broken], origins)
                largest = max(largest, len(planes.bounds))
            if curvature is None:
                solution = planes.solve(ceiling)
            else:
                solution = planes.step(x[means:], curvature, ceiling)
            if solution is None:
                raise InfeasibleError(
                    f"{who} cannot hold {self._conflict(planes)}. {remedy}{_doubt(model)}"
                )
            moved = (solution - x)[means:]
            is_settled = curvature is None or bool(moved @ curvature @ moved <= _SETTLED * (x @ x))
            x = solution
        raise ItoAGCError(
            f"{who} did not converge in {_MOST_ROUNDS} rounds, which happens when the limits can "
            f"only just be held. {remedy}"
        )

    def _ceiling(self, unlimited_excess: Floats) -> float:
        model = self._model
        overshoot = unlimited_excess[..., model.rows["setpoint_mw"][-1]].max(axis=(0, 1))
        return cost_ceiling(model, model.case.bounds.reserve * (1 + overshoot))

    def _curvature(self, spread: Spread, planes: Planes) -> Floats | None:
        binds = planes.multipliers > 0
        if binds.sum() < max(_CURVED_FROM, spread.size // 4):
            return None
        _, steps, rows = planes.origins[binds].T
        return spread.curvature(steps, rows, planes.multipliers[binds] / self._limits.size[rows])

    def _slopes(self, spread: Spread | None, sides: Ints, steps: Ints, rows: Ints) -> Floats:
        """The gradients of these limits' excesses."""
        by_mean = riccati.sensitivity(self._model, self._stages, steps, rows)
        slopes = by_mean.reshape(len(rows), -1)
        slopes *= 2 * sides[:, None] - 1
        if spread:
            slopes = np.hstack([slopes, spread.slopes(sides, steps, rows)])
        slopes /= self._limits.size[rows, None]
        return slopes

    def _mean(self, v: Floats) -> Floats:
        offsets = self._feed + riccati.as_offsets(self._stages, v.reshape(self._feed.shape))
        gains = riccati.gains_of(self._stages)
        return respond(self._model, gains, offsets, self._model.start[None], self._drive)[:, 0]

    def _plan(self, mean: Floats, gains: Floats | None, effort: Effort) -> Plan:
        rows, farms = self._model.rows, self._model.case.farms
        at_ends = mean[:, rows["wind_mw"][-1]] - self._drive[:, : len(farms)]
        wind = np.vstack([farms.start, at_ends[:-1]])
        return Plan(mean[:, rows["setpoint_mw"][-1]], wind, gains, effort)

    def _conflict(self, planes: Planes) -> str:
        """The limit that the best attempt breaks most, and the other kinds that it trades with."""
        multipliers = planes.multipliers  # of the last round: a conflict has already swollen them
        if len(multipliers) <= 2 * _NEW_PLANES:
            none_hard = np.zeros(len(multipliers), bool)
            multipliers = qp.break_least(planes.gram, planes.bounds, none_hard, multipliers > 0)
        involved = np.argsort(-multipliers)[: np.sum(multipliers > 1e-4 * multipliers.max())]
        by_kind: dict[str, str] = {}
        for side, step, row in planes.origins[involved]:
            kind = next(name for name, rows in self._model.rows.items() if row in rows)
            if kind not in by_kind:
                by_kind[kind] = self._model.describe_limit(step, row, 2 * side - 1)
        first, *others = by_kind.values()
        return first + (f", together with {' and '.join(others)}" if others else "")


def _require_room(model: StepModel, planes: int) -> None:
    steps, generators = model.case.steps, model.G.shape[1]
    numbers = steps * (12 * len(model.C) + 3 * planes * generators)
    require_room(
        numbers, f"A plan of {steps:,} steps by {generators} generators", SHORTER_OR_SMALLER
    )


def _doubt(model: StepModel) -> str:
    weight = model.case.settings.objective
    if max(weight.ace, weight.terminal_ace) <= _WIDEST_WEIGHTS * weight.control:
        return ""
    return " The solver may also lack the precision for so small an objective.control: raise it."
