"""How long the controllers take, and the plain statements beside them."""

from functools import partial
from typing import Any

import numpy as np

from itoagc_agents import MPC, SCPOpt
from itoagc_experiments.bench.cases import grown
from itoagc_experiments.bench.child import clock, seconds
from itoagc_experiments.controllers import CONTROLLERS
from itoagc_gym import InfeasibleError, ItoAGCEnv, ItoAGCError, load_case
from itoagc_gym.scoring.reports import listening
from itoagc_gym.simulation.seeds import episode_seeds


def design_s(controller: str, **size: Any) -> float:
    """From a loaded case."""
    _warm_up(controller)
    case, started = grown(**size), clock()
    if not getattr(CONTROLLERS[controller](case), "is_finished", True):
        raise ItoAGCError("The design was left unfinished, so its time would flatter the solver.")
    return clock() - started


def refusal_s(line_mw: float, **size: Any) -> float:
    """Until SCP-opt says that it cannot hold this limit."""
    _warm_up("scp-opt")
    case, started = load_case(grown(**size), limits={"line_mw": line_mw}), clock()
    try:
        SCPOpt(case)
    except InfeasibleError:
        return clock() - started
    raise ItoAGCError(f"SCP-opt holds line_mw = {line_mw:g}, so there is no refusal to time.")


def stop_s(line_mw: float, max_rounds: int | None, **size: Any) -> float:
    """Until SCP-opt reaches its bound on work."""
    _warm_up("scp-opt")
    case, started = load_case(grown(**size), limits={"line_mw": line_mw}), clock()
    if SCPOpt(case, max_rounds=max_rounds).is_finished:
        raise ItoAGCError(
            f"SCP-opt finishes at line_mw = {line_mw:g}, so there is no stop to time."
        )
    return clock() - started


def decision_s(
    controller: str, episodes: int, percentile: float | None = 99, **settings: dict[str, float]
) -> float:
    """In closed loop, from a new controller's first decision on. With no percentile, the mean."""
    env, times_s = ItoAGCEnv(load_case("ieee118", **settings)), []
    policy = CONTROLLERS[controller](env.case)
    with listening() as reports:
        for seed in episode_seeds(0, episodes).tolist():
            observation, _ = env.reset(seed=seed)
            for _ in range(env.case.steps):
                started = clock()
                action = policy(observation)
                times_s.append(clock() - started)
                observation = env.step(action)[0]
    if any(each.unfinished.any() for each in reports):
        raise ItoAGCError("A decision was left unfinished, so its time would flatter the solver.")
    return float(np.mean(times_s) if percentile is None else np.percentile(times_s, percentile))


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


def _warm_up(controller: str) -> None:
    """A design on another case loads the compiled loops."""
    case = load_case("ieee118", time={"horizon_s": 2}, wind={"correlation_time_s": 2})
    CONTROLLERS[controller](case)
