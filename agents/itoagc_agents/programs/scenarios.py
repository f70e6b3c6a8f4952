"""SBSP's program, with a copy of the states for each scenario.

minimise    the scenarios' mean objective, over the mean set-points and the gains
subject to  each scenario's dynamics, and every limit at every sample of each
"""

import cvxpy as cp
import numpy as np

from itoagc_agents.optimisation.plan import Plan
from itoagc_agents.programs.choice import Amend
from itoagc_agents.programs.path import Grid, Path, Start, limits, path
from itoagc_agents.programs.program import Program, require_solvable
from itoagc_gym import LinearModel
from itoagc_gym.common.arrays import Floats


def sbsp_plan(
    model: LinearModel, kicks: Floats, features: Floats, amend: Amend | None, who: str
) -> Plan:
    """Both are (steps, scenarios, ...). The features are less their mean over the scenarios."""
    case, grid = model.case, Grid(model.case, model.plant)
    (steps, count, width), start = features.shape, Start.of_episode(case)
    # Each coefficient of a set-point comes again for each gain that moves the set-point.
    require_solvable(
        count * grid.coefficients(steps, per_setpoint=1 + width),
        f"{count:,} scenarios of {steps:,} steps for {len(case.units)} generators",
        "Take fewer scenarios, a shorter time.horizon_s or a smaller grid",
    )
    setpoints = cp.Variable((steps, len(case.units)))
    gains = cp.Variable((width, len(case.units)))
    samples = steps * case.settings.time.samples_per_step
    paths = [
        path(grid, start, setpoints + features[:, at] @ gains, kicks[:, at].reshape(samples, -1))
        for at in range(count)
    ]
    constraints = [row for each in paths for row in each.dynamics + limits(case, each)]

    moves, objective, ace, limited = (
        sum(getattr(each, name) for each in paths) / count
        for name in ("moves", "objective", "ace", "limited")
    )
    mean = Path(setpoints, moves, [], objective, ace, limited)
    program = Program.of(case, mean, objective, constraints, gains=gains)
    program.amended(amend).solve(who)
    return Plan(np.asarray(setpoints.value), np.asarray(gains.value).T, program.effort())
