"""From local time to a steady clock: undo what daylight saving does to each form of time.

A clock, or an hour that is numbered by it, skips an hour in spring and repeats one in autumn.
Periods that are counted from midnight run on instead, and the day ends an hour early or late.
"""

import datetime
import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from itoagc_gym.common.arrays import Bools, Floats
from itoagc_gym.readers.series.counts import usual_step
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.series.times import Times
from itoagc_gym.readers.tables.stamps import DAY_S, HOUR_S

_LABELS = {
    r"CET/CEST": "Europe/Brussels",
    r"EET/EEST": "Europe/Helsinki",
    r"WET/WEST": "Europe/Lisbon",
    r"(?i:(?<![a-z])utc)(?![A-Za-z]| ?[-+]\d)|\dZ\b": "UTC",
}
_EPOCH = datetime.datetime(1970, 1, 1)
_YEAR_9999_S = 2.5e11


def steady_times(times: Times, is_blank: Bools, timezone: str | None, remarks: Remarks) -> Floats:
    """The times with each change of the clock undone. `is_blank` marks rows without a value."""
    if not times.is_local:
        return times.seconds
    labelled = (zone for label, zone in _LABELS.items() if re.search(label, times.label))
    name = timezone or next(labelled, None)
    clock = _Clock(ZoneInfo(name) if name else None, remarks)
    times_s = times.seconds.copy()
    is_used = (times_s > -_YEAR_9999_S / 10) & (times_s < _YEAR_9999_S)
    # ENTSO-E lists the hour that spring skips, with no values.
    is_used[is_used & is_blank] = ~clock.skips(times_s[is_used & is_blank])
    rows = np.flatnonzero(is_used)
    if len(rows) < 2:
        return times_s
    steps_s = np.diff(times_s[rows])
    rows = rows[::-1] if np.sum(steps_s < 0) > np.sum(steps_s > 0) else rows
    step_s = usual_step(times_s[rows])
    if step_s <= HOUR_S:
        local_s = _with_midnight_at_the_end(times_s[rows], step_s)
        times_s[rows] = local_s + clock.leaps(local_s, step_s) + clock.twins(local_s, step_s)
        if times.periods is not None:
            times_s[rows] += clock.odd_days(*(each[rows] for each in times.periods))
    return times_s


def _with_midnight_at_the_end(times_s: Floats, step_s: float) -> Floats:
    """Some files end a day with 23:45 and then 00:00, under the same date."""
    ends_a_day = np.abs(np.diff(times_s, prepend=np.nan) + DAY_S - step_s) < step_s / 2
    starts_a_day = np.abs(np.diff(times_s, append=np.nan) - step_s) < step_s / 2
    return np.where((times_s % DAY_S == 0) & ends_a_day & ~starts_a_day, times_s + DAY_S, times_s)


class _Clock:
    """Each way to find changes gives the seconds to add to each row, for rows in order of time."""

    def __init__(self, zone: ZoneInfo | None, remarks: Remarks) -> None:
        self._zone, self._remarks = zone, remarks

    def leaps(self, times_s: Floats, step_s: float) -> Floats:
        """The times jump by an hour."""
        shifts_s, leaps_s = np.zeros_like(times_s), np.diff(times_s) - step_s
        for row in np.flatnonzero(np.abs(np.abs(leaps_s) - HOUR_S) < min(step_s / 2, 900)):
            hour_s, way = round(times_s[row] / HOUR_S + 0.01) * HOUR_S, np.sign(leaps_s[row])
            if abs(hour_s - times_s[row]) <= 1.5 * step_s and self._changes(hour_s, way):
                shifts_s[row + 1 :] += self._undo(hour_s, way)
        return shifts_s

    def twins(self, times_s: Floats, step_s: float) -> Floats:
        """The file is sorted by the clock, so each time of the repeated hour comes twice."""
        shifts_s, in_an_hour = np.zeros_like(times_s), round(HOUR_S / step_s)
        repeats = np.flatnonzero(np.diff(times_s) == 0) + 1
        # One repeated row of an hourly file is a leap.
        runs = np.split(repeats, np.flatnonzero(np.diff(repeats) != 2) + 1) * (in_an_hour > 1)
        for rows in runs:
            if len(rows) == in_an_hour and self._changes(times_s[rows[0]], -1):
                later = np.r_[rows, rows[-1] + 1 : len(times_s)]
                shifts_s[later] += self._undo(times_s[rows[0]], -1)
        return shifts_s

    def odd_days(self, days_s: Floats, period_ends_s: Floats) -> Floats:
        """A day's periods end after 23 or 25 hours. The rows may be in any order."""
        shifts_s = np.zeros_like(days_s)
        lengths_s = pd.Series(period_ends_s).groupby(days_s).max()
        if np.mean(lengths_s > DAY_S) > 0.5:  # every day runs from hour 0 to hour 24
            return shifts_s
        for day_s, length_s in zip(lengths_s.index[:-1], lengths_s, strict=False):
            is_short = length_s == DAY_S - HOUR_S and self._changes(day_s + 2 * HOUR_S, 1)
            if is_short or length_s == DAY_S + HOUR_S:
                shifts_s[days_s > day_s] += self._undo(day_s, 1 if is_short else -1)
        return shifts_s

    def skips(self, times_s: Floats) -> Bools:
        """Which of these times the zone's clock never shows."""
        if self._zone is None:
            return np.zeros(len(times_s), dtype=bool)
        moments = pd.DatetimeIndex(times_s.astype("datetime64[s]"))
        either = np.ones(len(times_s), dtype=bool)
        shown = moments.tz_localize(self._zone, ambiguous=either, nonexistent="NaT")
        return np.asarray(shown.isna())

    def _changes(self, time_s: float, way: float) -> bool:
        """Whether the clock goes forward (1) or back (-1) near this time."""
        moment = _EPOCH + datetime.timedelta(seconds=time_s)
        if self._zone is None:
            return moment.weekday() == 6 and moment.hour <= 4 and moment.month in (3, 4, 9, 10, 11)
        start = moment.replace(tzinfo=self._zone) - datetime.timedelta(hours=4)
        end = start + datetime.timedelta(hours=8)
        return end.timestamp() - start.timestamp() == (8 - way) * HOUR_S

    def _undo(self, time_s: float, way: float) -> float:
        day = _EPOCH + datetime.timedelta(seconds=time_s)
        # A missing hour may be no more than that.
        doubt = " If it did not, give --timezone." if self._zone is None and way > 0 else ""
        self._remarks.notes.append(
            f"The clock went {'forward' if way > 0 else 'back'} an hour on {day:%Y-%m-%d}, "
            f"and that was undone.{doubt}"
        )
        return -way * HOUR_S
