"""Design, time and score the paper's controllers, all on the same wind."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itoagc_agents import MPC, SBSP
from itoagc_agents.optimisation.planner import Effort
from itoagc_agents.policy import AssessablePolicy, Policy
from itoagc_experiments.controllers import CONTROLLERS
from itoagc_gym import Case, assess, evaluate
from itoagc_gym.common.arrays import Bools, Floats, Ints

LABELS = {
    "scp-opt-1": "SCP-opt, order 1",
    "scp-opt": "SCP-opt, exact",
    "dc": "DC",
    "pi": "PI",
    "mpc": "MPC",
    "sbsp-10": "SBSP(10)",
    "sbsp-100": "SBSP(100)",
    "lqr": "LQR",
}
_SCENARIOS = {"sbsp-10": 10, "sbsp-100": 100}
_TIMED_ONCE = ("pi", "lqr")  # no claim rests on their times


@dataclass(frozen=True, eq=False)
class Anatomy:
    """What a linear policy's exact moments say about it, with one value for each draw."""

    mean_cost: Floats
    """The objective along the mean path."""
    noise_cost: Floats
    """What the scatter about that path adds."""
    margin_stds: Floats
    """The least distance from the mean of Δf to its limit, in standard deviations."""


@dataclass(frozen=True, eq=False)
class Trial:
    """Scores are (draws, episodes). Only SBSP has more than one draw."""

    objectives: Floats
    violated: Bools
    times_s: Floats
    """CPU time in each round: the design, and for MPC also one episode played alone."""
    effort: Effort | None
    """The largest program among the draws."""
    anatomy: Anatomy | None


def design_all(
    case: Case, seeds: Ints, draws: int, begin: Callable[[str], None]
) -> tuple[dict[str, list[Policy]], dict[str, list[float]]]:
    """Each controller's draws and times. They take turns, so that a busy spell slows all alike."""
    policies: dict[str, list[Policy]] = {name: [] for name in LABELS}
    times_s: dict[str, list[float]] = {name: [] for name in LABELS}
    for draw in range(draws):
        begin(f"Designing the controllers, round {draw + 1} of {draws}")
        for name in LABELS:
            if draw and name in _TIMED_ONCE:
                continue
            started = time.process_time()
            if name in _SCENARIOS:
                policy: Policy = SBSP(case, _SCENARIOS[name], seed=draw)
            else:
                policy = CONTROLLERS[name](case)
            if isinstance(policy, MPC):
                evaluate(policy, seeds=[seeds[draw % len(seeds)]])
            times_s[name].append(time.process_time() - started)
            if name in _SCENARIOS or not draw:
                policies[name].append(policy)
    return policies, times_s


def score(policies: list[Policy], times_s: list[float], seeds: Ints) -> Trial:
    results = [evaluate(policy, seeds=seeds) for policy in policies]
    efforts = [policy.effort for policy in policies if hasattr(policy, "effort")]
    linear = [_anatomy(policy) for policy in policies if isinstance(policy, AssessablePolicy)]
    return Trial(
        objectives=np.array([result.objectives for result in results]),
        violated=np.array([result.violated.any(axis=1) for result in results]),
        times_s=np.array(times_s),
        effort=max(efforts, key=lambda effort: effort.largest_qp, default=None),
        anatomy=Anatomy(*np.transpose(linear)) if linear else None,
    )


def _anatomy(policy: AssessablePolicy) -> tuple[float, float, float]:
    exact, mean_cost = assess(policy.case, policy), assess(policy.case, policy, 0).objective
    mean_hz, (lower_hz, upper_hz) = exact.mean("frequency_hz"), policy.case.bounds.frequency[0]
    margins = np.minimum(upper_hz - mean_hz, mean_hz - lower_hz) / exact.std("frequency_hz")
    return mean_cost, exact.objective - mean_cost, float(margins.min())
