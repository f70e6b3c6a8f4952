"""DC's program, which is also MPC's over a window.

minimise    the objective with no noise, over the set-points
subject to  the dynamics, and every limit at every sample
"""

from contextlib import suppress

import cvxpy as cp
import numpy as np
from cvxpy.atoms.sum_squares import sum_squares

from itoagc_agents.optimisation.plan import Plan
from itoagc_agents.programs.choice import Amend
from itoagc_agents.programs.path import Grid, Start, limits, own_limits, path, within
from itoagc_agents.programs.program import Program, require_solvable, solve
from itoagc_gym import InfeasibleError, ItoAGCError, LinearModel
from itoagc_gym.common.arrays import Floats

_SLACKS = (1e-5, 1e-4, 1e-3)


def best_setpoints(
    grid: Grid, start: Start, steps: int, amend: Amend | None = None, who: str = "A plan"
) -> tuple[Floats, Program]:
    """(steps, generators), and the solved program."""
    case, setpoints = grid.case, cp.Variable((steps, len(grid.case.units)))
    mean = path(grid, start, setpoints)
    constraints = mean.dynamics + limits(case, mean)
    program = Program.of(case, mean, mean.objective, constraints, first_step=start.step)
    program.amended(amend).solve(who)
    return np.asarray(setpoints.value), program


def least_breaking_setpoints(
    grid: Grid, start: Start, steps: int, amend: Amend | None = None
) -> Floats:
    """Where the limits cannot be held: the least squared excesses, each as a share of its limit,
    and only then the least objective. Ranges, ramps and what `amend` adds stay hard."""
    case = grid.case
    mean = path(grid, start, cp.Variable((steps, len(case.units))))
    bounds = case.bounds.stacked
    sizes = np.nan_to_num(np.abs(bounds).max(axis=1), posinf=1.0)
    excess = cp.Variable(mean.limited.shape)
    constraints = mean.dynamics + own_limits(case, mean)
    constraints += within(bounds, mean.limited, -excess @ np.diag(sizes))
    program = Program.of(case, mean, mean.objective, constraints, first_step=start.step)
    solve(sum_squares(excess), program.amended(amend).constraints, "MPC")
    least = np.maximum(np.asarray(excess.value), 0.0)
    for slack in _SLACKS:  # with too little, the plans left are too few for Clarabel's precision
        with suppress(ItoAGCError):
            solve(program.objective, [*program.constraints, excess == least + slack], "MPC")
            return np.asarray(mean.setpoints.value)
    raise ItoAGCError("Clarabel could not choose among MPC's plans that break the limits least.")


def dc_plan(model: LinearModel, amend: Amend | None) -> Plan:
    case, grid = model.case, Grid(model.case, model.plant)
    _require_short(grid, case.steps, "Shorten time.horizon_s")
    setpoints, program = best_setpoints(grid, Start.of_episode(case), case.steps, amend, "DC")
    return Plan(setpoints, None, program.effort())


class WindowProgram:
    """MPC's program, stated anew for each observation."""

    def __init__(self, model: LinearModel, horizon: int, amend: Amend | None) -> None:
        self._model, self._grid = model, Grid(model.case, model.plant)
        self._horizon, self._amend = horizon, amend
        _require_short(self._grid, horizon, "Give a shorter horizon")

    def first_move(self, observation: Floats, step: int) -> tuple[Floats, bool]:
        """The first set-points of the window's plan, and whether it had to break a limit."""
        grid, steps = self._grid, min(self._horizon, self._model.case.steps - step)
        change = self._model.forecast_change(observation[None], step, steps)
        start = Start.observed(grid.case, observation, None if change is None else change[:, 0])
        try:
            return best_setpoints(grid, start, steps, self._amend, "MPC")[0][0], False
        except InfeasibleError:
            return least_breaking_setpoints(grid, start, steps, self._amend)[0], True


def _require_short(grid: Grid, steps: int, remedy: str) -> None:
    what = f"a plan of {steps:,} steps for {len(grid.case.units)} generators"
    require_solvable(grid.coefficients(steps), what, remedy)
