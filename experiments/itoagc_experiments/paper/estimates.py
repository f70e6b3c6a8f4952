"""Estimates with 95% intervals, and what an interval says about a claim."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats
from itoagc_gym.scoring.statistics import (
    Interval,
    mean_interval,
    paired_share_interval,
    share_interval,
)

Verdict = Literal["holds", "does not hold", "unresolved"]


@dataclass(frozen=True)
class Estimate:
    value: float
    ci: Interval

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, (self.ci[0] * factor, self.ci[1] * factor))

    def within(self, lower: float = -math.inf, upper: float = math.inf) -> Verdict:
        """Whether the true value is in this range. The whole interval has to agree."""
        if lower < self.ci[0] and self.ci[1] < upper:
            return "holds"
        return "does not hold" if self.ci[1] <= lower or upper <= self.ci[0] else "unresolved"

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}} [{self.ci[0]:{spec}}, {self.ci[1]:{spec}}]".replace("-", "−")


def all_of(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    if "does not hold" in found:
        return "does not hold"
    return "unresolved" if "unresolved" in found else "holds"


def mean_of(values: Floats) -> Estimate:
    """The mean of (draws, episodes), where every draw of scenarios met the same episodes."""
    return _with_draws(values, mean_interval(values.mean(axis=0)))


def share_of(flags: Bools) -> Estimate:
    values, episodes = flags.astype(float), flags.shape[1]
    share = _with_draws(values, share_interval(round(values.mean() * episodes), episodes))
    return Estimate(share.value, (max(share.ci[0], 0.0), min(share.ci[1], 1.0)))


def share_difference(flags: Bools, others: Bools) -> Estimate:
    """Episode by episode."""
    values = flags.astype(float) - others
    return _with_draws(values, paired_share_interval(values.mean(axis=0)))


def time_ratio(times_s: Floats, others_s: Floats) -> Estimate:
    """The geometric mean over rounds. The two times of a round share the machine's load."""
    logs = np.log(times_s / others_s)
    lower, upper = np.exp(mean_interval(logs)).tolist()
    return Estimate(math.exp(logs.mean()), (lower, upper))


def _with_draws(values: Floats, by_episodes: Interval) -> Estimate:
    """More episodes say nothing about other draws, so the draws' own error is added."""
    mean = float(values.mean())
    extra = mean_interval(values.mean(axis=1))[1] - mean if len(values) > 1 else 0.0
    below, above = (math.hypot(end - mean, extra) for end in by_episodes)
    return Estimate(mean, (mean - below, mean + above))
