"""A table's time columns as seconds, on the clock by which they were written."""

from dataclasses import dataclass, replace
from itertools import accumulate, chain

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
from itoagc_gym.readers.tables.stamps import DAY_S, EXCEL_DAYS_AT_1970, DateOrder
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
        beside = "".join(f", with '{rows.texts(i)[row][:60]}'" for i in others) + "," * bool(others)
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
    table, order, dates = rows.table, None, None
    numbers = {
        part: Repeated(rows.texts(column)).read(period_number)
        for part, column in columns.items()
        if part not in ("date", "clock")
    }
    if "date" not in columns:
        days_s = days_from_parts(numbers)
    elif are_counts(table.sample(columns["date"])):
        days_s = (
            np.floor(rows.numbers(columns["date"], strict=False)) - EXCEL_DAYS_AT_1970
        ) * DAY_S
    else:
        dates, clocks, _ = _split(_filled_down(rows.texts(columns["date"])))
        if "clock" not in columns and len(clocks.spellings) > _FEW:
            return _from_stamps(rows, columns["date"], settings, remarks)  # it is the whole time
        days_s = dates.codes.astype(float)  # enough to tell one day from another

    within_day_s, ends_s, is_local = None, None, True
    if "clock" in columns:
        within_day_s, is_local = _clock(rows, columns["clock"], settings)
        if within_day_s is None:
            numbers["period"] = Repeated(rows.texts(columns["clock"])).read(period_number)
    if within_day_s is None:
        name = table.names[columns.get("period", list(columns.values())[-1])]
        parts = {part: numbers[part] for part in WITHIN_THE_DAY if part in numbers}
        period_s = settings.period_s or (3600 if settings.time_unit == "h" else None)
        within_day_s, ends_s = time_of_day(days_s, parts, name, period_s, remarks)
    if dates is not None:
        given = settings.dates
        days_s, order = days_from_dates(rows, columns["date"], dates, within_day_s, given, remarks)
    periods = _ending(days_s, within_day_s) if ends_s is None else (days_s, ends_s)
    return Times(days_s + within_day_s, is_local, order, periods)


def _clock(rows: Rows, column: int, settings: Replay) -> tuple[Floats | None, bool]:
    """Seconds since midnight, or None for numbered periods, and whether no offset was given."""
    sample = rows.table.sample(column)
    if are_counts(sample):
        return counted_clock_s(rows, column, settings), True
    if not any(stamps.split(cell)[1] for cell in sample):
        return None, True
    _, clocks, offsets_s = _split(rows.texts(column))
    clocks_s = np.where(clocks.read(bool), clocks.read(stamps.clock_s), np.nan)
    return (clocks_s, True) if offsets_s is None else (clocks_s - offsets_s, False)


def _filled_down(dates: list[str]) -> list[str]:
    """Some tables give the date only in each day's first row."""
    is_sparse = 2 * dates.count("") > len(dates)
    return list(accumulate(dates, lambda above, date: date or above)) if is_sparse else dates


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
