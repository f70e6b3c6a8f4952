"""Forecasts that differ between episodes, so that the clock no longer gives the gust away."""

from typing import Any

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.common.errors import InputError

MOST_SHIFT = 0.25
"""As a share of the horizon, either way."""
SIZES = (0.5, 1.1)


def moved_forecast(case: Case, shift_s: float, factor: float) -> list[Any]:
    """The case's forecast, `shift_s` later and `factor` times as large."""
    return [
        [[time_s + shift_s, mw * factor] for time_s, mw in curve]
        for curve in case.settings.wind.forecast_mw
    ]


def varied_forecasts(case: Case, rng: np.random.Generator, count: int) -> list[Any]:
    """The case's forecast at random times, sizes and signs."""
    shifts_s = rng.uniform(-MOST_SHIFT, MOST_SHIFT, count) * case.settings.time.horizon_s
    factors = rng.uniform(*SIZES, count) * rng.choice([-1.0, 1.0], count)
    pairs = zip(shifts_s.tolist(), factors.tolist(), strict=True)
    return [moved_forecast(case, shift_s, factor) for shift_s, factor in pairs]


def require_forecast(case: Case) -> None:
    if not any(mw for curve in case.settings.wind.forecast_mw for _, mw in curve):
        raise InputError(
            f"The forecast of '{case.name}' is zero throughout, so there is nothing to vary. "
            "Give it a wind.forecast_mw, or train without varying it."
        )
