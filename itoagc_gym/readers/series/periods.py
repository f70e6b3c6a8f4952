"""A time of day that is written as numbers: an hour and its minutes, or a numbered period."""

import math
import re

import numpy as np
import pandas as pd

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.tables.stamps import DAY_S, HOUR_S, month_number

# As in 7, 7.0, HE07, SP 7 and 06 - 07. The hour that autumn repeats may be 2A and 2B, 02X or 2*.
_NUMBER = re.compile(
    r"(?:HE?|SP|P|Q)? ?(\d+(?:[.,]\d+)?) ?(?:[ABX*h年月日時时시分]|DST)?(?: ?[-–] ?\d\d?[AB]?)?",
    re.IGNORECASE,
)
_PERIODS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)
_PERIODS_IN_AN_HOUR = (2, 4, 6, 12)
_MOST_STRAY = 0.01


def period_number(cell: str) -> float:
    """The number of an hour, a period, a day or a month, or NaN."""
    if match := _NUMBER.fullmatch(cell):
        return float(match[1].replace(",", "."))
    return month_number(cell) or math.nan


def time_of_day(
    days: Floats, parts: dict[str, Floats], name: str, period_s: float | None, remarks: Remarks
) -> tuple[Floats, Floats | None]:
    """Seconds from midnight to each row's start, and to the end of its numbered hour or period.

    `parts` holds any of 'hour', 'period', 'minute' and 'second'. `name` is the period's column.
    """
    within_s = 60 * parts.get("minute", 0.0) + parts.get("second", 0.0)
    hours, periods = parts.get("hour"), parts.get("period")
    if any(np.isnan(numbers).all() for numbers in parts.values()):
        return np.full(len(days), np.nan), None
    # Beside hours that have a row each, a 'Quarter' or a 'Period' is something else.
    are_hours_shared = hours is not None and len(np.unique(100 * days + hours)) < 0.75 * len(days)
    if are_hours_shared and periods is not None and "minute" not in parts:
        in_an_hour = round(np.nanmax(_from_zero(periods))) + 1
        if in_an_hour > max(_PERIODS_IN_AN_HOUR):
            hours = None  # the periods count through the day, and the hour adds nothing
        elif period_s is None and in_an_hour not in (1, *_PERIODS_IN_AN_HOUR):
            raise InputError(_unknown_length(name, periods))
        else:
            within_s = within_s + _from_zero(periods) * (period_s or HOUR_S / in_an_hour)
    if hours is not None:
        numbers, length_s = _from_zero(_with_hour_25_in_place(hours)), HOUR_S
    elif periods is not None:
        numbers = _from_zero(periods)
        length_s = period_s or _period_s(days, periods, name, remarks)
        if length_s == HOUR_S:
            numbers = _from_zero(_with_hour_25_in_place(periods))
    else:
        return np.zeros_like(days) + within_s, None
    starts_s = np.where(numbers * length_s < DAY_S + HOUR_S, numbers * length_s, np.nan)
    is_a_clock = "minute" in parts and hours is not None and np.nanmin(hours) == 0
    return starts_s + within_s, None if is_a_clock else starts_s + length_s


def _from_zero(numbers: Floats) -> Floats:
    """Hours 0 to 23 name their start, and hours 1 to 24 their end."""
    return numbers - float(np.nanmin(numbers) >= 1)


def _with_hour_25_in_place(hours: Floats) -> Floats:
    """Some operators call the repeated hour 25, and list it between hours 2 and 3."""
    others = pd.Series(np.where(hours == 25, np.nan, hours))
    before, after = others.ffill().to_numpy(), others.bfill().to_numpy()
    return np.where((hours == 25) & (np.abs(after - before) == 1), np.fmin(before, after), hours)


def _period_s(days: Floats, periods: Floats, name: str, remarks: Remarks) -> float:
    """The length of a period, from how many a day has."""
    counts = _from_zero(periods) + 1
    lasts = pd.Series(counts).groupby(days).max().to_numpy()
    for in_a_day in _PERIODS_IN_A_DAY:
        in_an_hour = in_a_day // 24
        is_enough = np.mean(counts > in_a_day + in_an_hour) <= _MOST_STRAY
        if is_enough and np.isin(np.abs(lasts - in_a_day), (0, in_an_hour)).any():
            if len(lasts) == 1:
                remarks.notes.append(
                    f"'{name}' was read as a whole day in periods of {DAY_S / in_a_day:g} s. "
                    "If it is part of a day, give --period-s."
                )
            return DAY_S / in_a_day
    raise InputError(_unknown_length(name, periods))


def _unknown_length(name: str, periods: Floats) -> str:
    return (
        f"'{name}' counts from {np.nanmin(periods):g} to {np.nanmax(periods):g}, which does not "
        "tell how long a period is. Give --period-s, such as 1800, or check --time."
    )
