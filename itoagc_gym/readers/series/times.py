"""A table's time columns as seconds on one steady clock."""

import re
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series import stamps
from itoagc_gym.readers.series.settings import DateOrder, Replay, TimeUnit
from itoagc_gym.readers.series.stamps import DAY_S, EXCEL_DAYS_AT_1970
from itoagc_gym.readers.tables import numerals
from itoagc_gym.readers.tables.table import Rows

_HOUR_S = 3600.0
_UNITS: dict[TimeUnit, tuple[float, str]] = {
    "ms": (1e-3, "ms|msec|millis|milliseconds?"),
    "s": (1.0, "s|secs?|seconds?"),
    "min": (60.0, "mins?|minutes?"),
    "h": (_HOUR_S, "h|hrs?|hours?"),
    "days": (DAY_S, "days?|excel|serial"),
}
_SERIALS = (20_000, 80_000)  # 1954 to 2119
_UNREADABLE_SHARE = 0.1


def read_times(
    rows: Rows, columns: tuple[int, ...], settings: Replay, notes: list[str]
) -> tuple[Floats, DateOrder | None]:
    """Each row's time, NaN where unreadable, and the order of dates if the file left it open."""
    first, last, order = columns[0], columns[-1], None
    if len(columns) == 1 and are_counts(rows.table.sample(first)):
        times_s, has_dates = _from_counts(rows, first, settings.time_unit)
    else:
        dates, clocks, zones = _split(rows.texts(first))
        if len(columns) == 2:
            _, clocks, zones = _split(rows.texts(last))
        within_day_s = clocks.read(stamps.clock_s) - zones.read(stamps.offset_s)
        if len(columns) == 2:
            within_day_s = _clock_column(rows, last, within_day_s, clocks)
        has_dates = dates.read(bool).mean() > 0.5
        if not has_dates:
            times_s = _past_midnights(np.where(clocks.read(bool), within_day_s, np.nan))
        elif are_counts(rows.table.sample(first)):
            days = np.floor(rows.numbers(first, strict=False)) - EXCEL_DAYS_AT_1970
            times_s = days * DAY_S + within_day_s
        else:
            times_s, order = _with_dates(rows, first, dates, within_day_s, settings.dates, notes)
        has_dates &= not any(zones.spellings)  # an offset already holds the clock's changes

    is_read = np.isfinite(times_s)
    if 1 - is_read.mean() > _UNREADABLE_SHARE:
        cell = rows.place(int(np.argmin(is_read)), last)
        raise InputError(
            f"{cell} gives no time, and {np.sum(~is_read):,} rows are like it. Name the right "
            "column with --time, or write times as 2024-01-31 23:59:59 or as seconds."
        )
    if has_dates:
        times_s[is_read] = _without_clock_changes(times_s[is_read], notes)
    return times_s, order


def are_counts(cells: list[str]) -> bool:
    """Whether most of these cells are plain numbers, and not dates written without marks."""
    tidied = [numerals.tidy(cell) for cell in cells]
    are_numbers = np.isfinite([numerals.parse(tidied, "point"), numerals.parse(tidied, "comma")])
    if not cells or are_numbers.any(axis=0).mean() <= 0.5:
        return False
    return not all(stamps.is_date(stamps.split(cell)[0]) for cell in cells)


def usual_step(times_s: Floats) -> float:
    """The median step between distinct times, or NaN."""
    steps = np.diff(np.unique(times_s[np.isfinite(times_s)]))
    return float(np.median(steps)) if len(steps) else np.nan


class _Repeated:
    """Text that repeats from row to row, so that each spelling is read once."""

    def __init__(self, texts: NDArray[np.object_]) -> None:
        self._codes, self.spellings = pd.factorize(texts)

    def read(self, reader: Callable[[str], float]) -> Floats:
        return np.array([reader(text) for text in self.spellings], dtype=float)[self._codes]


def _split(cells: list[str]) -> tuple[_Repeated, _Repeated, _Repeated]:
    parts = np.fromiter(chain.from_iterable(map(stamps.split, cells)), object, 3 * len(cells))
    return _Repeated(parts[0::3]), _Repeated(parts[1::3]), _Repeated(parts[2::3])


def _clock_column(rows: Rows, column: int, written_s: Floats, clocks: _Repeated) -> Floats:
    if not are_counts(rows.table.sample(column)):
        return np.where(clocks.read(bool), written_s, np.nan)
    shares = rows.numbers(column, strict=False)  # a spreadsheet's clock is a share of the day
    return np.where((shares >= 0) & (shares <= 1), shares * DAY_S, np.nan).round(3)


def _from_counts(rows: Rows, column: int, unit: TimeUnit | None) -> tuple[Floats, bool]:
    """Seconds, and whether the counts are a spreadsheet's dates."""
    counts = rows.numbers(column, strict=False)
    middle = float(np.nanmedian(counts)) if np.isfinite(counts).any() else 0.0
    is_serial = _SERIALS[0] < middle < _SERIALS[1]
    unit = unit or _stated_unit(f"{rows.table.names[column]} {rows.table.unit(column)}")
    if unit is None and middle > 1e11:  # since 1970, in ms, µs or ns
        return counts / 1000.0 ** np.ceil(np.log10(middle / 1e11) / 3), False
    step = usual_step(counts)
    if unit is None and is_serial and step < 0.09:
        if abs(step * 1000 - round(step * 1000)) < 1e-5:
            raise InputError(
                f"{rows.place(0, column)} could be seconds or a spreadsheet's days. "
                "Give --time-unit s or --time-unit days."
            )
        unit = "days"
    if unit == "days" and is_serial:
        # Ten decimals of a day are microseconds, and a spreadsheet keeps milliseconds.
        return ((counts - EXCEL_DAYS_AT_1970) * DAY_S).round(3), True
    return counts * _UNITS[unit or "s"][0], False


def _stated_unit(name: str) -> TimeUnit | None:
    words = re.findall(r"[a-z]+", name.lower().replace("of day", "").replace("of_day", ""))
    found = [u for u, (_, names) in _UNITS.items() if any(re.fullmatch(names, w) for w in words)]
    return found[0] if found else None


def _with_dates(
    rows: Rows,
    column: int,
    dates: _Repeated,
    within_day_s: Floats,
    given: DateOrder | None,
    notes: list[str],
) -> tuple[Floats, DateOrder | None]:
    days = {order: dates.read(partial(stamps.date_s, order=order)) for order in get_args(DateOrder)}
    is_date = np.isfinite(list(days.values())).any(axis=0)
    misfits = {order: np.flatnonzero(is_date & np.isnan(days[order])) for order in days}
    orders = [order for order in ([given] if given else days) if not len(misfits[order])]
    if not orders:
        order = given or min(misfits, key=lambda order: len(misfits[order]))
        remedy = "Check --dates." if given else "Write all dates the same way."
        raise InputError(f"{rows.place(misfits[order][0], column)} is not {order}. {remedy}")

    readings = {order: days[order] + within_day_s for order in orders}
    if not is_date.any() or all(
        np.ptp((days[order] - days[orders[0]])[is_date]) == 0 for order in orders
    ):
        return readings[orders[0]], given
    # Under the wrong order, a series that runs through midnight leaps a month there.
    joins = {order: _midnights_crossed(readings[order]) for order in orders}
    best, second = sorted(orders, key=lambda order: -joins[order])[:2]
    if joins[best] <= 2 * joins[second]:
        raise InputError(
            f"{rows.place(int(np.argmax(is_date)), column)} could be {best} or {second}, and no "
            f"other row settles it. Give --dates {best} or --dates {second}."
        )
    notes.append(f"Dates were read {best}: only so does the series run on through midnight.")
    return readings[best], best


def _midnights_crossed(times_s: Floats) -> int:
    ordered = np.unique(times_s[np.isfinite(times_s)])
    is_next = np.diff(ordered) < 3 * usual_step(ordered)
    return int(np.sum(is_next & (np.diff(ordered // DAY_S) == 1)))


def _past_midnights(clock_s: Floats) -> Floats:
    """Clock times with no date: a new day starts where the clock turns over, in a sorted file."""
    is_read = np.isfinite(clock_s)
    steps = np.diff(clock_s[is_read])
    if min(np.sum(steps < 0), np.sum(steps > 0)) <= 1 + 0.05 * len(steps):
        clock_s[is_read] = np.unwrap(clock_s[is_read], period=DAY_S)
    return clock_s


def _without_clock_changes(times_s: Floats, notes: list[str]) -> Floats:
    """Undo each leap of an hour that falls when clocks are changed."""
    if len(times_s) > 1 and np.median(np.diff(times_s)) < 0:
        return _without_clock_changes(times_s[::-1], notes)[::-1]
    step_s, shifts_s = usual_step(times_s), np.zeros_like(times_s)
    leaps_s = np.diff(times_s) - step_s
    suspects: Ints = np.flatnonzero(np.abs(np.abs(leaps_s) - _HOUR_S) < min(step_s / 2, 900))
    for row in suspects if step_s <= _HOUR_S else ():
        hour = pd.Timestamp(round(times_s[row] / _HOUR_S + 0.01) * int(_HOUR_S), unit="s")
        is_on_the_hour = abs(hour.timestamp() - times_s[row]) <= 1.5 * step_s
        is_sunday_night = hour.weekday() == 6 and hour.hour <= 4
        if is_on_the_hour and is_sunday_night and hour.month in (3, 4, 9, 10, 11):
            shifts_s[row + 1 :] -= np.sign(leaps_s[row]) * _HOUR_S
            way = "forward" if leaps_s[row] > 0 else "back"
            notes.append(f"The clock went {way} an hour on {hour:%Y-%m-%d}, and that was undone.")
    return times_s + shifts_s
