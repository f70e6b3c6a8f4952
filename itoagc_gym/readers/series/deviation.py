"""Take the forecast out of a series. What is left is the wind that AGC has to meet."""

from dataclasses import dataclass, replace

import numpy as np

from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.series import Series, read_series
from itoagc_gym.readers.series.settings import Replay

DEFAULT_WINDOW_S = 900.0
"""A quarter of an hour, over which schedules are commonly set."""
_DEFAULT_WINDOW_SAMPLES = 15
_LEAST_WINDOW_SAMPLES = 4
_NOTABLE_BIAS_STDS = 0.1


@dataclass(frozen=True, eq=False)
class Deviation:
    series: Series
    per_unit: Floats
    """(samples, columns): power less forecast, per unit of the rating, with a mean of zero."""


def read_deviation(settings: Replay) -> Deviation:
    # The part is cut first, so that no moving mean reaches into another part.
    series = _part(read_series(settings))
    if series.forecast_mw is None:
        series = _with_moving_mean(series)
    assert series.forecast_mw is not None
    error_mw = series.power_mw - series.forecast_mw
    bias_mw, std_mw = error_mw.mean(axis=0), error_mw.std(axis=0)
    if np.any(std_mw < 1e-9 * series.rating_mw):
        raise InputError(
            f"In {settings.file}, the power never leaves its forecast. "
            "Check --column and --forecast."
        )
    notes = tuple(
        f"'{name}' is {bias:+.4g} MW from its forecast on average. That bias was taken out."
        for name, bias, std in zip(series.settings.column, bias_mw, std_mw, strict=True)
        if abs(bias) > _NOTABLE_BIAS_STDS * std
    )
    series = replace(series, notes=series.notes + notes)
    return Deviation(series, (error_mw - bias_mw) / series.rating_mw)


def _part(series: Series) -> Series:
    first, last = (round(share * len(series)) for share in series.settings.part)
    sample = np.arange(len(series))
    return series.only((sample >= first) & (sample < last), "outside the part")


def _with_moving_mean(series: Series) -> Series:
    """The series with its centred moving mean as the forecast."""
    window_s, interval_s = series.settings.window_s or _default_window_s(series), series.interval_s
    if window_s < _LEAST_WINDOW_SAMPLES * interval_s:
        raise InputError(
            f"A window of {window_s:g} s is too short for samples {interval_s:g} s apart. "
            f"Give --window-s {_LEAST_WINDOW_SAMPLES * interval_s:g} or more."
        )
    mean_mw, counts = _moving_mean(series, window_s)
    settings = series.settings.model_copy(update={"window_s": window_s})
    series = replace(series, forecast_mw=mean_mw, settings=settings)
    # A sample with few neighbours is nearly its own mean, and would pass for calm.
    return series.only(counts >= max(3, np.median(counts) / 3), "too few neighbours")


def _default_window_s(series: Series) -> float:
    """A quarter of an hour, or an hour if there is no slow movement for the mean to follow.

    The variance about the mean then levels off as the window grows, and the shorter window would
    only take a little of the wind itself.
    """
    window_s = max(DEFAULT_WINDOW_S, _DEFAULT_WINDOW_SAMPLES * series.interval_s)
    short, usual, long = (
        np.var((series.power_mw - _moving_mean(series, factor * window_s)[0]) / series.rating_mw)
        for factor in (1 / 4, 1, 4)
    )
    return 4 * window_s if long - usual < (usual - short) / 2 else window_s


def _moving_mean(series: Series, window_s: float) -> tuple[Floats, Ints]:
    """The mean about each sample, and how many samples it holds."""
    # Halfway between two samples, so that jitter in the times does not change who is inside.
    reach_s = (np.floor(window_s / series.interval_s / 2 + 1e-3) + 0.5) * series.interval_s
    times_s, level_mw = series.times_s, series.power_mw.mean(axis=0)
    first, stop = np.searchsorted(times_s, [times_s - reach_s, times_s + reach_s])
    sums = np.cumsum(np.vstack([np.zeros_like(level_mw), series.power_mw - level_mw]), axis=0)
    counts = stop - first
    return level_mw + (sums[stop] - sums[first]) / counts[:, None], counts
