"""Estimates with their 95% intervals."""

import math
from statistics import NormalDist

import numpy as np

from itoagc_gym.common.arrays import Floats

Interval = tuple[float, float]


def mean_interval(values: Floats) -> Interval:
    """Student's interval for the mean. One value says nothing about its spread."""
    from scipy.special import stdtrit  # late: making an env does not need it

    if len(values) < 2:
        return -math.inf, math.inf
    half = stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / math.sqrt(len(values))
    return float(values.mean() - half), float(values.mean() + half)


def share_interval(count: int, total: int) -> Interval:
    """Wilson's interval for a share, which keeps its width at zero."""
    z = NormalDist().inv_cdf(0.975)
    centre = (count + z**2 / 2) / (total + z**2)
    half = z * math.sqrt(count * (total - count) / total + z**2 / 4) / (total + z**2)
    return (centre - half if count else 0.0), (centre + half if count < total else 1.0)


def paired_share_interval(differences: Floats) -> Interval:
    """For the difference of two shares, from each episode's."""
    # Bonett and Price add one disagreement each way, which keeps the width when there is none.
    lower, upper = mean_interval(np.append(differences, [-1.0, 1.0]))
    return max(lower, -1.0), min(upper, 1.0)


def excess_share(values: Floats, others: Floats) -> tuple[float, Interval]:
    """mean(values) / mean(others) − 1 for paired values, with its interval by the delta method,
    which allows for the noise in the divisor."""
    ratio = values.mean() / others.mean()
    lower, upper = mean_interval((values - ratio * others) / others.mean())
    excess, half = float(ratio - 1), (upper - lower) / 2
    return excess, (excess - half, excess + half)


def upper_tail_mean(values: Floats, level: float) -> float:
    """CVaR: the mean of the worst 1 − level of the values, the last one counted in part."""
    tail = (1 - level) * len(values)
    weights = np.clip(tail - np.arange(len(values)), 0.0, 1.0)
    return float(np.sort(values)[::-1] @ weights / tail)
