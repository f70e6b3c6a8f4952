"""The lower bound, and the episodes that gaps are measured from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from itoagc_agents import LQR
from itoagc_gym import Case, Result, load_case
from itoagc_gym.common.arrays import BASE_MVA, Floats, Floats32
from itoagc_gym.scoring.statistics import Interval, mean_interval

_WIDENING = 1e6
_UNSEEN = 5e-5
"""A share of the bound that rounds to nothing in the table."""


@dataclass(frozen=True)
class Reference:
    lower_bound: float | None = None
    why_no_bound: str | None = None
    objectives: list[float] = field(default_factory=list)
    """Of the optimum without limits, for each episode."""

    def gap(self, result: Result) -> tuple[float | None, Interval | None]:
        if self.lower_bound is None:
            return None, None
        shares = (result.objectives - self.objectives) / self.lower_bound
        return float(shares.mean()), mean_interval(shares)


class UnclippedLQR:
    """LQR that leaves clipping to the simulator, which scores it the same and counts the clips."""

    def __init__(self, lqr: LQR) -> None:
        self.lqr, self.case = lqr, lqr.case

    def __call__(self, observations: Floats32) -> Floats32:
        return self.lqr.act(observations.astype(np.float64)).astype(np.float32)


def find_reference(
    policy: UnclippedLQR, result: Result, evaluate: Callable[..., Result]
) -> Reference:
    """From the policy's own `result`, on a case for which the bound holds."""
    bound = policy.lqr.predicted_objective
    if not bound > 0:
        return Reference(why_no_bound="the optimum costs nothing, and a gap is a share of it")
    unlimited = _unlimited_objectives(policy, result, evaluate)
    is_same = abs(unlimited.mean() - result.objective) < _UNSEEN * bound
    return Reference(bound, None, (result.objectives if is_same else unlimited).tolist())


def _unlimited_objectives(policy: Any, result: Result, evaluate: Callable[..., Result]) -> Floats:
    """Episodes in which the reserve held LQR back run again, with no such limit."""
    objectives, clipped = result.objectives.copy(), result.clipped_steps > 0
    if clipped.any():
        wide = _widened(result.case)
        objectives[clipped] = evaluate(policy, wide, seeds=result.seeds[clipped]).objectives
    return objectives


def _widened(case: Case) -> Case:
    wide_mw = float(_WIDENING * BASE_MVA * case.bounds.reserve.max())
    changes: dict[str, Any] = {"limits": {"generator_mw": wide_mw}}
    if units := case.to_dict().get("regulation", {}).get("units"):
        changes["regulation"] = {"units": [unit | {"range_mw": wide_mw} for unit in units]}
    return load_case(case, **changes)
