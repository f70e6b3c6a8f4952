"""A table's time columns as seconds, on the clock by which they were written."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.counts import are_counts, counted_clock_s, from_counts
from itoagc_gym.readers.series.dates import Repeated, days_from_dates, days_from_parts
from itoagc_gym.readers.series.periods import period_number, time_of_day
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.series.settings import Replay
from itoagc_gym.readers.series.time_columns import WITHIN_THE_DAY, TimeColumns
from itoagc_gym.readers.tables import stamps
from itoagc_gym.readers.tables.stamps import DAY_S, EXCEL_DAYS_AT_1970, HOUR_S, DateOrder
from itoagc_gym.readers.tables.table import Rows

_UNREADABLE_SHARE = 0.1
_FEW = 8
"""More spellings than this are no zone's offsets, and no midnight that a date carries."""


@dataclass(frozen=True, eq=False)
class Times:
    seconds: Floats
    """NaN where a row's time cannot be read."""
    is_local: bool
    """Whether daylight saving may have changed the clock."""
    order: DateOrder | None = None
    """Of dates, if the file left it open."""
    periods: tuple[Floats, Floats] | None = None
    """Where hours or periods are numbered: each row's midnight, and from there to its end."""
    label: str = ""
    """The columns' names and first cells, which may name the time zone."""


class _TimeOfDay(NamedTuple):
    seconds: Floats
    ends_s: Floats | None = None
    """Of each row's hour or period, where those are numbered."""
    is_local: bool = True


def read_times(rows: Rows, columns: TimeColumns, settings: Replay, remarks: Remarks) -> Times:
    table = rows.table
    if "time" not in columns:
        times = _from_parts(rows, columns, settings, remarks)
    elif are_counts(table.sample(columns["time"])):
        times = Times(*from_counts(rows, columns["time"], settings, remarks))
    else:
        times = _from_stamps(rows, columns["time"], settings, remarks)
    is_read = np.isfinite(times.seconds)
    if 1 - is_read.mean() > _UNREADABLE_SHARE:
        row, (*others, last) = int(np.argmin(is_read)), columns.values()
        beside = "".join(f" with '{rows.texts(i)[row][:60]}'" for i in others)
        raise InputError(
            f"{rows.place(row, last)}{beside} gives no time, and {np.sum(~is_read):,} rows are "
            "like it. Name the right column with --time, or write times as 2024-01-31 23:59:59 or "
            "as seconds."
        )
    heads = ((table.names[i], table.unit(i), *table.sample(i)[:1]) for i in columns.values())
    return replace(times, label=" ".join(chain(*heads)))


def _from_stamps(rows: Rows, column: int, settings: Replay, remarks: Remarks) -> Times:
    """From one column of dates with their clocks, or of clocks alone."""
    dates, clocks, offsets_s = _split(rows.texts(column))
    within_day_s = clocks.read(stamps.clock_s) - (0 if offsets_s is None else offsets_s)
    if dates.read(bool).mean() <= 0.5:
        return Times(_past_midnights(np.where(clocks.read(bool), within_day_s, np.nan)), False)
    days_s, order = days_from_dates(rows, column, dates, within_day_s, settings.dates, remarks)
    return Times(days_s + within_day_s, offsets_s is None, order, _ending(days_s, within_day_s))


def _from_parts(rows: Rows, columns: TimeColumns, settings: Replay, remarks: Remarks) -> Times:
    """From a date or its parts, and a clock or its parts."""
    column, order = columns.get("date"), None
    if column is None:
        parts = {part: i for part, i in columns.items() if part not in ("clock", *WITHIN_THE_DAY)}
        days_s = days_from_parts(_numbers(rows, parts))
        day = _within_the_day(rows, columns, days_s, settings, remarks)
    elif are_counts(rows.table.sample(column)):
        days_s = DAY_S * (np.floor(rows.numbers(column, strict=False)) - EXCEL_DAYS_AT_1970)
        day = _within_the_day(rows, columns, days_s, settings, remarks)
    else:
        dates, clocks, _ = _split(_filled_down(rows.texts(column)))
        if "clock" not in columns and len(clocks.spellings) > _FEW:
            return _from_stamps(rows, column, settings, remarks)  # it is the whole time
        # The time of day comes first, because it helps to tell the order of dates.
        day = _within_the_day(rows, columns, dates.codes.astype(float), settings, remarks)
        days_s, order = days_from_dates(rows, column, dates, day.seconds, settings.dates, remarks)
    periods = _ending(days_s, day.seconds) if day.ends_s is None else (days_s, day.ends_s)
    return Times(days_s + day.seconds, day.is_local, order, periods)


def _within_the_day(
    rows: Rows, columns: TimeColumns, days: Floats, settings: Replay, remarks: Remarks
) -> _TimeOfDay:
    """`days` need only tell the rows of one day from those of another."""
    parts = {part: columns[part] for part in WITHIN_THE_DAY if part in columns}
    if (column := columns.get("clock")) is not None:
        sample = rows.table.sample(column)
        if are_counts(sample):
            if (seconds := counted_clock_s(rows, column, settings)) is not None:
                return _TimeOfDay(seconds)
        elif any(stamps.split(cell)[1] for cell in sample):
            _, clocks, offsets_s = _split(rows.texts(column))
            seconds = np.where(clocks.read(bool), clocks.read(stamps.clock_s), np.nan)
            if offsets_s is None:
                return _TimeOfDay(seconds)
            return _TimeOfDay(seconds - offsets_s, is_local=False)
        parts = {"period": column}  # it is no clock after all, but numbers the day's periods
    name = rows.table.names[parts["period"]] if "period" in parts else ""
    period_s = settings.period_s or (HOUR_S if settings.time_unit == "h" else None)
    return _TimeOfDay(*time_of_day(days, _numbers(rows, parts), name, period_s, remarks))


def _numbers(rows: Rows, columns: TimeColumns) -> dict[str, Floats]:
    return {part: Repeated(rows.texts(i)).read(period_number) for part, i in columns.items()}


def _filled_down(dates: list[str]) -> list[str]:
    """Some tables give the date only in each day's first row."""
    if 2 * dates.count("") <= len(dates):
        return dates
    above = ""
    return [above := date or above for date in dates]


def _ending(days_s: Floats, clocks_s: Floats) -> tuple[Floats, Floats] | None:
    """Clocks from 01:00 to 24:00 number the hours by their ends, and may run on to 25:00."""
    is_ending = np.any(clocks_s == DAY_S) and not np.any(clocks_s <= 0)
    return (days_s, clocks_s) if is_ending else None


def _split(cells: list[str]) -> tuple[Repeated, Repeated, Floats | None]:
    """The dates, the clocks, and the offsets from UTC if there are any."""
    parts = np.fromiter(chain.from_iterable(map(stamps.split, cells)), object, 3 * len(cells))
    zones = Repeated(parts[2::3])
    # In '10:00-10:15' the end of the interval looks like an offset, but it differs in every row.
    are_offsets = any(zones.spellings) and len(zones.spellings) <= _FEW
    offsets_s = zones.read(stamps.offset_s) if are_offsets else None
    return Repeated(parts[0::3]), Repeated(parts[1::3]), offsets_s


def _past_midnights(clock_s: Floats) -> Floats:
    """Clock times with no date: a new day starts where the clock turns over, in a sorted file."""
    is_read = np.isfinite(clock_s)
    steps = np.diff(clock_s[is_read])
    if min(np.sum(steps < 0), np.sum(steps > 0)) <= 1 + 0.05 * len(steps):
        clock_s[is_read] = np.unwrap(clock_s[is_read], period=DAY_S)
    return clock_s
