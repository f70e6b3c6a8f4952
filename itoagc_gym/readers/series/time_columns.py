"""Which columns hold the time, and what part of it each holds."""

from collections.abc import Collection

import numpy as np

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series import words
from itoagc_gym.readers.series.counts import are_counts
from itoagc_gym.readers.series.periods import period_number
from itoagc_gym.readers.tables import stamps
from itoagc_gym.readers.tables.cells import name_key, without_unit
from itoagc_gym.readers.tables.table import Table

TimeColumns = dict[str, int]
"""The column of each part: the whole 'time', or a 'date' and a 'clock'. In place of the date may
stand one of `_DATES`, and in place of the clock any of `WITHIN_THE_DAY`."""

_DATES = (("year", "month", "day"), ("year", "day of the year"))
WITHIN_THE_DAY = ("hour", "period", "minute", "second")
_HIGHEST = {"month": 12, "day": 31, "hour": 25, "minute": 60, "second": 61}
_CLOCKS_IN_A_WIDE_TABLE = 20


def choose_time(table: Table, named: tuple[int, ...], taken: Collection[int]) -> TimeColumns:
    """The named columns, with what they lack, or else those that the file leaves no doubt about."""
    _refuse_a_row_for_each_day(table)
    if len(named) > 1:
        return _in_parts(table, named)
    free = [i for i in range(len(table.names)) if i not in taken and i not in named]
    free.sort(key=lambda i: words.NOT_WHEN_MEASURED.search(_key(table, i)) is not None)
    kinds = {i: _kind(table, i) for i in (*named, *free)}
    parts = _parts(table, list(kinds))
    date, clock = _date(table, kinds, parts), _clock(table, kinds, parts)
    pieces = date | clock if date and clock else {}
    if named:
        is_a_piece = kinds[named[0]] in ("date", "clock") or named[0] in parts.values()
        return pieces if is_a_piece and named[0] in pieces.values() else {"time": named[0]}

    whole = _first(kinds, "both")
    if whole and not (date and words.NOT_WHEN_MEASURED.search(_key(table, whole[0]))):
        return {"time": whole[0]}
    # A count of seconds since the start is finer than an hour's number, but not than a clock.
    counts = [i for i in kinds if kinds[i] == "count" and words.TIME.fullmatch(_key(table, i))]
    counts = [i for i in counts if i not in pieces.values()]
    if pieces and ("clock" in pieces or not counts):
        return pieces
    alone = _first(kinds, "clock") or counts or _first(kinds, "date")
    if len(alone) == 1:
        return {"time": alone[0]}
    if date and not alone:
        return date
    raise InputError(
        f"Which column of {table.path} is the time? Name it with --time, once for each column "
        f"if it has several, such as a date and an hour. {table.choices}"
    )


def is_about_time(table: Table, column: int) -> bool:
    """Whether a column repeats some of the time, as an interval's end does."""
    return _kind(table, column) in ("both", "date", "clock") or bool(_parts(table, [column]))


def _in_parts(table: Table, named: tuple[int, ...]) -> TimeColumns:
    """Each column as what it holds or is called. The others fill what is left, in their order."""
    kinds = {i: _kind(table, i) for i in named}
    found = _parts(table, list(named))
    for column in named:
        if kinds[column] in ("date", "both") and "date" not in found:
            found["date"] = column
        elif kinds[column] in ("clock", "both"):
            found["clock"] = column
    if len(named) == 2 and "day" in found:
        found["date"] = found.pop("day")  # days that are only counted
    # What is still lacking goes to the columns that are left.
    has_one_date = "date" in found or (len(named) == 2 and "year" not in found)
    order = ["date"] if has_one_date else list(_DATES["day of the year" in found])
    if not found.keys() & {"clock", "hour", "period"}:
        order.append("clock" if len(named) == len(order) + 1 else "hour")
    empty = [part for part in (*order, "minute", "second") if part not in found]
    found |= zip(empty, (i for i in named if i not in found.values()), strict=False)
    date = {"date": found["date"]} if "date" in found else _split_date(found)
    clock = {part: found[part] for part in ("clock", *WITHIN_THE_DAY) if part in found}
    if not date or len(date | clock) != len(named) or ("clock" in clock and len(clock) > 1):
        raise InputError(
            f"The columns of --time do not make up a time in {table.path}. Name a date, or a year, "
            "a month and a day, and then a clock, a period, or an hour and its minutes."
        )
    return date | clock


def _parts(table: Table, columns: list[int]) -> TimeColumns:
    """The columns that are called a part of a time, and hold numbers that suit it."""
    found: TimeColumns = {}
    has_extremes = "max" in map(name_key, table.names)  # then 'Min' is no minute
    for column in columns:
        key = _key(table, column)
        for part, name in words.PARTS_OF_A_TIME.items():
            if part in found or not name.fullmatch(key) or (key == "min" and has_extremes):
                continue
            numbers = np.array([period_number(cell) for cell in table.sample(column)])
            fit = (numbers <= _HIGHEST.get(part, 9999)) & ((numbers % 1 == 0) | (part == "second"))
            if fit.sum() > 0.8 * len(numbers):
                found[part] = column
                break
    return found


def _date(table: Table, kinds: dict[int, str], parts: TimeColumns) -> TimeColumns:
    """A column of dates, or of a spreadsheet's days, or else the parts of a date."""
    serials = [i for i in kinds if kinds[i] == "count" and name_key(table.names[i]) == "date"]
    found = _first(kinds, "date") or serials
    return {"date": found[0]} if found else _split_date(parts)


def _clock(table: Table, kinds: dict[int, str], parts: TimeColumns) -> TimeColumns:
    """A column of clocks, or else a numbered hour or period with any finer parts."""
    counted = [i for i in kinds if kinds[i] == "count" and _is_a_counted_clock(table, i)]
    if found := _first(kinds, "clock") or counted:
        return {"clock": found[0]}
    clock = {part: parts[part] for part in WITHIN_THE_DAY if part in parts}
    return clock if clock.keys() & {"hour", "period"} else {}


def _first(kinds: dict[int, str], kind: str) -> list[int]:
    return [column for column in kinds if kinds[column] == kind][:1]


def _is_a_counted_clock(table: Table, column: int) -> bool:
    """Whether plain numbers are called a time of day, or are hours that are written as 1730."""
    if words.CLOCK.fullmatch(name_key(table.names[column])):
        return True
    is_hour = words.PARTS_OF_A_TIME["hour"].fullmatch(_key(table, column)) is not None
    return is_hour and all(len(cell) == 4 and cell.isdigit() for cell in table.sample(column))


def _split_date(parts: TimeColumns) -> TimeColumns:
    whole = next((date for date in _DATES if parts.keys() >= set(date)), ())
    return {part: parts[part] for part in whole}


def _key(table: Table, column: int) -> str:
    return name_key(without_unit(table.names[column]))


def _kind(table: Table, column: int) -> str:
    """What most of the first cells hold: a 'count', a 'date', a 'clock', 'both' or 'text'."""
    cells = table.sample(column)
    if are_counts(cells):
        return "count"
    parts = [stamps.split(cell) for cell in cells[:40] + cells[40::10]]
    has_date = 2 * sum(stamps.is_date(date) for date, _, _ in parts[:40]) > len(parts[:40])
    # A workbook's dates carry a midnight that nobody wrote.
    has_clock = any(stamps.clock_s(clock) > 0 for _, clock, _ in parts)
    if has_date:
        return "both" if has_clock else "date"
    is_clock = 2 * sum(bool(clock) and not date for date, clock, _ in parts) > len(parts)
    return "clock" if is_clock else "text"


def _refuse_a_row_for_each_day(table: Table) -> None:
    """Such a table would pass for a daily series."""
    clocks = [name for name in table.names if stamps.split(name)[0] == ""]
    if len(clocks) > _CLOCKS_IN_A_WIDE_TABLE:
        raise InputError(
            f"{table.path} has a column for each time of day, such as '{clocks[0]}'. "
            "Save it with a row for each time."
        )
