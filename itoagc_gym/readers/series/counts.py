"""Times that are plain numbers: seconds or another unit, Unix times, a spreadsheet's days."""

import re

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series import words
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.series.settings import Replay, TimeUnit
from itoagc_gym.readers.tables import numerals, stamps
from itoagc_gym.readers.tables.cells import name_key
from itoagc_gym.readers.tables.stamps import DAY_S, EXCEL_DAYS_AT_1970, HOUR_S
from itoagc_gym.readers.tables.table import Rows

_UNITS: dict[TimeUnit, tuple[float, str]] = {
    "ms": (1e-3, "ms|msec|millis|milliseconds?"),
    "s": (1.0, "s|secs?|seconds?"),
    "min": (60.0, "mins?|minutes?"),
    "h": (HOUR_S, "h|hrs?|hours?"),
    "days": (DAY_S, "days?|excel|serial"),
}
_SERIALS = (20_000, 80_000)  # 1954 to 2119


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


def from_counts(rows: Rows, column: int, settings: Replay, remarks: Remarks) -> tuple[Floats, bool]:
    """Seconds, and whether the counts are a spreadsheet's dates."""
    counts = rows.numbers(column, strict=False)
    middle = float(np.nanmedian(counts)) if np.isfinite(counts).any() else 0.0
    is_serial = _SERIALS[0] < middle < _SERIALS[1]
    if settings.period_s is not None:
        return counts * settings.period_s, False
    name, unit = rows.table.names[column], _unit(rows, column, settings)
    if unit is None and words.PARTS_OF_A_TIME["period"].fullmatch(name_key(name)):
        remarks.doubts.append(f"'{name}' does not say how long a period is. Give --period-s.")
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


def counted_clock_s(rows: Rows, column: int, settings: Replay) -> Floats | None:
    """Seconds since midnight from a column beside a date, or None if it numbers periods."""
    counts = rows.numbers(column, strict=False)
    if np.mean((counts >= 0) & (counts <= 1)) > 0.9:  # a spreadsheet's clock is a share of the day
        return np.where((counts >= 0) & (counts <= 1), counts * DAY_S, np.nan).round(3)
    unit = _unit(rows, column, settings)
    hours, minutes = np.divmod(counts, 100)
    is_a_clock = 1500 < np.nanmax(counts, initial=0) <= 2400 and not np.any(minutes >= 60)
    if is_a_clock and unit in (None, "h"):
        return np.asarray(HOUR_S * hours + 60 * minutes)  # 1730 is half past five
    if settings.period_s is not None or unit is None or unit == "h":
        return None
    seconds = counts * _UNITS[unit][0]
    return np.where(seconds <= DAY_S, seconds, np.nan)


def _unit(rows: Rows, column: int, settings: Replay) -> TimeUnit | None:
    """The unit that is given, or stated in the column's name or under it."""
    name = f"{rows.table.names[column]} {rows.table.unit(column)}".lower()
    parts = re.findall(r"[a-z]+", re.sub("of[ _]day", "", name))
    found = [u for u, (_, names) in _UNITS.items() if any(re.fullmatch(names, w) for w in parts)]
    return settings.time_unit or next(iter(found), None)
