"""DC and one MPC step by `solver="cvxpy"`'s program, at any size: the baselines of `itoagc bench`.

Set-points are per unit on 100 MVA.
"""

import numpy as np

from itoagc_agents.programs.deterministic import best_setpoints
from itoagc_agents.programs.path import Grid, Start
from itoagc_gym import Case
from itoagc_gym.common.arrays import Floats


def dc(case: Case) -> tuple[Floats, float]:
    """The best set-points with no noise, and their objective."""
    setpoints, program = best_setpoints(Grid(case), Start.of_episode(case), case.steps)
    return setpoints, float(np.asarray(program.objective.value))


def mpc_step(case: Case, observation: Floats, horizon: int = 10) -> Floats:
    """The first set-points of the best plan from this observation."""
    start = Start.observed(case, observation)
    return np.asarray(best_setpoints(Grid(case), start, min(horizon, len(start.power)))[0][0])
