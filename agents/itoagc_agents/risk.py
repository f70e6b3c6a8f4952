"""Find the margin that gives a chosen share of violating episodes."""

import math
from collections.abc import Callable

import numpy as np

from itoagc_agents.policy import Policy
from itoagc_gym import Case, InfeasibleError, InputError, episode_seeds, evaluate
from itoagc_gym.scoring.statistics import share_interval

LEAST_RISK = 0.001
_VIOLATIONS = 150  # episodes enough to expect this many, which measures the share to 8%
_AIM, _SLACK = 0.88, 0.06  # below the risk, so that the noise of that measure rarely exceeds it
_PARTS = 15
_LARGEST_KAPPA, _RESOLUTION = 16.0, 0.01


def require_kappa(kappa: object, alternatives: str = "") -> float:
    if isinstance(kappa, bool) or not (isinstance(kappa, int | float) and 0 <= kappa < math.inf):
        raise InputError(f"kappa must be {alternatives}a number from zero up, not {kappa!r}.")
    return float(kappa)


def calibrate(design: Callable[[float], Policy], case: Case, risk: float) -> float:
    """The κ at which `design(κ)` violates in a little under `risk` of the episodes.

    It is zero if no margin is needed. The wind comes from a stream kept for this purpose.
    """
    if isinstance(risk, bool) or not (isinstance(risk, int | float) and 0 < risk < 1):
        raise InputError(f"risk is a share of episodes between 0 and 1, not {risk!r}.")
    if risk < LEAST_RISK:
        raise InputError(
            f"risk = {risk:g} is too small to calibrate: it would take {_VIOLATIONS / risk:,.0f} "
            f"episodes for each trial margin. Ask for {LEAST_RISK:g} or more, or set kappa."
        )
    aim = _AIM * risk
    shares: dict[float, float] = {}  # by κ; NaN where no plan exists
    kappa: float | None = 3.0
    while kappa is not None:
        try:
            shares[kappa] = _measure(design(kappa), case.without_replay(), risk)
        except InfeasibleError:
            if kappa == 0:
                raise
            shares[kappa] = math.nan
        if abs(shares[kappa] - aim) <= _SLACK * aim:
            return kappa
        kappa = _next_trial(shares, aim)
    safe = [kappa for kappa, share in shares.items() if share <= aim]
    if safe:
        return min(safe)
    least = np.nanmin(list(shares.values()))
    raise InfeasibleError(
        f"risk = {risk:g} cannot be reached on the case '{case.name}': the best margin that the "
        f"limits leave room for violates in about {least:.1%} of episodes. Widen the limits, or "
        "accept more risk."
    )


def _measure(policy: Policy, case: Case, risk: float) -> float:
    """The share that violates. It stops early once that is plainly off the aim."""
    violations = episodes = 0
    for seeds in np.array_split(episode_seeds(0, math.ceil(_VIOLATIONS / risk), "risk"), _PARTS):
        violations += round(evaluate(policy, case, seeds=seeds).violation * len(seeds))
        episodes += len(seeds)
        lower, upper = share_interval(violations, episodes)
        if not lower / 1.2 <= _AIM * risk <= upper * 1.2:
            break
    return max(violations, 0.5) / episodes


def _next_trial(shares: dict[float, float], aim: float) -> float | None:
    """Narrow the bracket, by interpolating the share's logarithm where both ends have one."""
    high = min((kappa for kappa, share in shares.items() if not share > aim), default=None)
    if high is None:
        return 1.4 * max(shares) if max(shares) < _LARGEST_KAPPA else None
    low = max((kappa for kappa in shares if kappa < high), default=None)
    if low is None:
        return None if high == 0 else max(high - 1.0, 0.0)
    if high - low < (10 * _RESOLUTION if math.isnan(shares[high]) else _RESOLUTION):
        return None
    part = math.log(shares[low] / aim) / math.log(shares[low] / shares[high])
    return low + (high - low) * (0.5 if math.isnan(part) else min(max(part, 0.15), 0.85))
