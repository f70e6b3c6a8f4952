"""What an episode has in store besides the wind's noise: its forecast and its load steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Script:
    """Arrays of (episodes, steps, ...), in which one episode may stand for all."""

    injection: Floats
    """The power at each site."""
    announced: Floats
    """The part of it that is forecast, by area."""
    by_chance: Floats | None
    """What was drawn of it, as the change at each step."""

    def rewritten(self, case: Case, rngs: Sequence[np.random.Generator], step: int) -> "Script":
        """The same until this step, and drawn anew from there."""
        if self.by_chance is None:
            return self
        changes = _random_load(case, rngs)
        changes[:, :step] = self.by_chance[:, :step]
        injection = self.injection + np.cumsum(changes - self.by_chance, axis=1)
        return replace(self, injection=injection, by_chance=changes)


def write_script(
    case: Case, rngs: Sequence[np.random.Generator], forecasts_mw: Sequence[Any] | None
) -> Script:
    schedule = case.schedule
    if forecasts_mw is None:
        injection = schedule.injection[None]
    else:
        injection = np.array([schedule.with_forecast(forecast) for forecast in forecasts_mw])
    if not schedule.random_rate.any():
        return Script(injection, schedule.preview(injection), None)
    changes = _random_load(case, rngs)
    return Script(injection + np.cumsum(changes, axis=1), schedule.preview(injection), changes)


def _random_load(case: Case, rngs: Sequence[np.random.Generator]) -> Floats:
    """Poisson steps, as the change in each site's injection."""
    schedule = case.schedule
    jumps = np.zeros((len(rngs), *schedule.injection.shape))
    total, (steps, sites) = schedule.random_rate.sum(), schedule.injection.shape
    for episode, parent in zip(jumps, rngs, strict=True):
        rng = parent.spawn(1)[0]  # a stream apart, so that the wind stays as it was
        count = rng.poisson(total * steps)
        where = rng.choice(sites, count, p=schedule.random_rate / total)
        sizes = rng.normal(0.0, schedule.random_std, count)
        np.add.at(episode, (rng.integers(steps, size=count), where), sizes)
    return jumps
