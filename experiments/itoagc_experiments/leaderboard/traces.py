"""What the page draws of a controller's episodes: its frequency over time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from itoagc_experiments.leaderboard.rows import Row
from itoagc_gym import Result
from itoagc_gym.common.arrays import Floats

BAND = (0.05, 0.95)
_MOST_EPISODES = 100
_MOST_NUMBERS = 1.5e7


@dataclass(frozen=True, eq=False)
class Trace:
    time_s: Floats
    limits_hz: Floats
    band_hz: Floats
    """(2, samples): the quantiles `BAND` of Δf over the first `episodes`."""
    episodes: int
    costliest_hz: Floats
    widest_hz: Floats
    """Δf in the episode that holds the largest |Δf|."""


def replay(row: Row, result: Result, evaluate: Callable[..., Result]) -> Trace:
    """Run the two worst episodes again, and as many others as fit in little memory."""
    case = result.case
    outputs = len(case.bounds.stacked) + len(case.fleet)
    room = _MOST_NUMBERS // (case.steps * case.settings.time.samples_per_step * outputs)
    usual = result.seeds[: int(np.clip(room, 1, _MOST_EPISODES))].tolist()
    seeds = [row["worst_seed"], row["worst_frequency_seed"], *usual]
    series = evaluate(seeds=seeds, trajectories=True).trajectories
    assert series is not None
    costliest_hz, widest_hz = series.frequency_hz[:2].copy()
    band_hz = np.quantile(series.frequency_hz[2:], BAND, axis=0)
    limits_hz = case.bounds.frequency[0]
    return Trace(series.time_s, limits_hz, band_hz, len(usual), costliest_hz, widest_hz)
