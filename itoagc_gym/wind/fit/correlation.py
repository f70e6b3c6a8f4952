"""The correlation time. Under the drift −(Z − E Z)/τ, every law's autocorrelation is exp(−t/τ)."""

import math
from dataclasses import dataclass

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError

_LAG_GROWTH = 1.25
_LEAST_PAIRS = 10
_CROSSING = math.exp(-1)
_FLOOR = 0.05
_SHOWN_TIMES = 4


@dataclass(frozen=True, eq=False)
class Correlation:
    lags_s: Floats
    values: Floats
    time_s: float
    is_resolved: bool
    """False if neighbouring samples are already unrelated: `time_s` is then an upper bound."""


def measure_correlation(times_s: Floats, values: Floats, interval_s: float) -> Correlation:
    """The autocorrelation of centred `values`, and the lag at which it falls to 1/e."""
    lags_s, found = [0.0], [1.0]
    steps, last_s = 1, (times_s[-1] - times_s[0]) / 2
    while steps * interval_s <= last_s:
        point = _at_lag(times_s, values, steps * interval_s, interval_s)
        if point is not None:
            lags_s.append(point[0])
            found.append(point[1])
            if point[1] < _CROSSING:
                last_s = min(last_s, _SHOWN_TIMES * point[0])
        steps = max(steps + 1, int(steps * _LAG_GROWTH))
    if min(found) >= _CROSSING:
        raise InputError(
            "The series is too short, or too broken by gaps, to show how fast the wind forgets. "
            "Use a longer one, or a shorter --window-s."
        )
    after = next(i for i, value in enumerate(found) if value < _CROSSING)
    # Linear in the logarithm, which is exact for an exponential however coarse the lags.
    logs = [math.log(max(found[after], _FLOOR)), math.log(found[after - 1])]
    time_s = float(np.interp(-1.0, logs, [lags_s[after], lags_s[after - 1]]))
    return Correlation(np.array(lags_s), np.array(found), time_s, found[1] > _FLOOR)


def _at_lag(
    times_s: Floats, values: Floats, lag_s: float, interval_s: float
) -> tuple[float, float] | None:
    """The mean lag and the correlation of the pairs about `lag_s` apart.

    Pairing by time copes with gaps and jitter, where resampling would smooth the series.
    """
    later = np.searchsorted(times_s, times_s + lag_s - interval_s / 2).clip(max=len(times_s) - 1)
    lags_s = times_s[later] - times_s
    is_pair = np.abs(lags_s - lag_s) < interval_s / 2
    a, b = values[is_pair], values[later[is_pair]]
    if len(a) < _LEAST_PAIRS or not (a.any() and b.any()):
        return None
    return float(lags_s[is_pair].mean()), float(a @ b / math.sqrt((a @ a) * (b @ b)))
