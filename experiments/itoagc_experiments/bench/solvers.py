"""How long the controllers take, and the plain statements beside them."""

from functools import partial
from typing import Any

import numpy as np

from itoagc_agents import MPC
from itoagc_experiments.bench.cases import grown
from itoagc_experiments.bench.child import clock, seconds
from itoagc_experiments.controllers import CONTROLLERS
from itoagc_gym import ItoAGCEnv, load_case
from itoagc_gym.simulation.seeds import episode_seeds


def design_s(controller: str, **size: Any) -> float:
    """From a loaded case. A design on another case first loads the compiled loops."""
    CONTROLLERS[controller](
        load_case("ieee118", time={"horizon_s": 2}, wind={"correlation_time_s": 2})
    )
    return seconds(partial(CONTROLLERS[controller], grown(**size)))


def decision_s(controller: str, episodes: int) -> float:
    """The 99th percentile in closed loop, from a new controller's first decision on."""
    env, times_s = ItoAGCEnv(), []
    policy = CONTROLLERS[controller](env.case)
    for seed in episode_seeds(0, episodes).tolist():
        observation, _ = env.reset(seed=seed)
        for _ in range(env.case.steps):
            started = clock()
            action = policy(observation)
            times_s.append(clock() - started)
            observation = env.step(action)[0]
    return float(np.percentile(times_s, 99))


def plain_dc_s(**size: Any) -> float:
    from itoagc_experiments import plain  # late: cvxpy would add to the others' memory

    plain.dc(load_case("two-area"))
    return seconds(partial(plain.dc, grown(**size)))


def plain_mpc_step_s(steps: int) -> float:
    """The median over observations from the gust."""
    from itoagc_experiments import plain

    plain.dc(load_case("two-area"))
    env = ItoAGCEnv()
    policy, seen = MPC(env.case), [env.reset(seed=0)[0]]
    for _ in range(40):
        seen.append(env.step(policy(seen[-1]))[0])
    solves = [partial(plain.mpc_step, env.case, each.astype(float)) for each in seen[::-5][:steps]]
    return float(np.median([seconds(solve) for solve in solves]))
