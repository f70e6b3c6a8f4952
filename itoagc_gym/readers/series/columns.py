"""Which columns hold the time, the power and its forecast, and in what unit."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.series import stamps
from itoagc_gym.readers.series.settings import MW_PER_UNIT, Replay
from itoagc_gym.readers.series.times import are_counts
from itoagc_gym.readers.tables.layout import is_value
from itoagc_gym.readers.tables.table import Table, name_key, without_unit

_TIME = re.compile(
    r"t|ts|ts(?:ec)?|tms|sec(?:ond)?s?|(?:date|time|zeit|epoch|unix|elapsed).*|.*time"
)
_POWER = re.compile(r"(?<!re)(?<!reactive)(?:power|output|generation|production|leistung)")
_FORECAST = re.compile(r"forecast|prognose|predict")
_UNIT_IN_NAME = re.compile(r"(?:(?<![A-Za-z])(?i:[kmg]?w)|(?<=[a-z])(?:kW|MW|GW))(?![A-Za-z/])")
UNIT_IN_CELL = re.compile(r"(?<=\d)\s*([kmg]?w)$", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    time: tuple[int, ...]
    power: tuple[int, ...]
    forecast: tuple[int, ...]
    where: dict[int, str]

    @property
    def all(self) -> set[int]:
        return {*self.time, *self.power, *self.forecast, *self.where}


def choose_columns(table: Table, settings: Replay) -> Columns:
    """Those that `settings` names, and for the rest those that the file leaves no doubt about."""
    where = {table.find(name): value for name, value in settings.where.items()}
    power = tuple(map(table.find, settings.column))
    forecast = tuple(map(table.find, settings.forecast))
    time = _time(table, tuple(map(table.find, settings.time)), {*power, *forecast, *where})
    power = power or (_power(table, {*time, *forecast, *where}),)
    if not settings.forecast and settings.window_s is None and len(power) == 1:
        forecast = _forecast(table, power[0])
    if settings.forecast and settings.window_s is not None:
        raise InputError(
            "The forecast is a column or a moving mean. Drop --forecast or --window-s."
        )
    if forecast and len(forecast) != len(power):
        raise InputError(f"{len(power)} columns of power need {len(power)} of forecast, or none.")
    used = [*time, *power, *forecast]
    for column in used:
        if used.count(column) > 1:
            raise InputError(f"The column '{table.names[column]}' is named twice. Use it once.")
    return Columns(time, power, forecast, where)


def stated_unit(table: Table, column: int) -> str | None:
    """The unit of power in the column's cells, under its name or in its name."""
    in_cells = {m[1] for cell in table.sample(column) if (m := UNIT_IN_CELL.search(cell))}
    for found in (in_cells, *map(_UNIT_IN_NAME.findall, (table.unit(column), table.names[column]))):
        units = [unit for unit in MW_PER_UNIT if unit.lower() in map(str.lower, found)]
        if len(units) == 1:
            return units[0]
    return None


def _time(table: Table, named: tuple[int, ...], taken: Collection[int]) -> tuple[int, ...]:
    kinds = {i: _kind(table, i) for i in range(len(table.names)) if i not in taken}
    if len(named) == 2:
        return named[::-1] if kinds.get(named[0]) == "clock" else named

    def first(kind: str) -> list[int]:
        return [i for i in (*named, *kinds) if kinds.get(i) == kind][:1]

    if named and kinds.get(named[0]) not in ("date", "clock"):
        return named
    if first("both") and not named:
        return tuple(first("both"))
    by_name = [i for i in kinds if _TIME.fullmatch(name_key(without_unit(table.names[i])))]
    counts = [i for i in by_name if kinds[i] == "count"]
    dates = first("date") or [i for i in counts if name_key(table.names[i]) == "date"][:1]
    clocks = first("clock") or [i for i in counts if name_key(table.names[i]) == "time"][:1]
    if dates and clocks:
        return dates[0], clocks[0]
    found = list(named) or first("clock") or counts or first("date")
    if len(found) != 1:
        raise InputError(
            f"Which column of {table.path} is the time? Name it with --time, twice for a date "
            f"and a clock. Its columns: {some(table.names, 60)}."
        )
    return (found[0],)


def _kind(table: Table, column: int) -> str:
    """What most of the first cells hold: a 'count', a 'date', a 'clock', 'both' or 'text'."""
    cells = table.sample(column)
    if are_counts(cells):
        return "count"
    parts = [stamps.split(cell) for cell in cells[:40]]
    has_date = 2 * sum(stamps.is_date(date) for date, _, _ in parts) > len(parts)
    # A workbook's dates carry a midnight that nobody wrote.
    has_clock = any(stamps.clock_s(clock) > 0 for _, clock, _ in parts)
    if has_date:
        return "both" if has_clock else "date"
    return "clock" if has_clock and 2 * sum(not d for d, _, _ in parts) > len(parts) else "text"


def _power(table: Table, taken: Collection[int]) -> int:
    def holds_numbers(column: int) -> bool:
        cells = table.sample(column)
        return not cells or any(map(is_value, cells))

    names = {i: name_key(name) for i, name in enumerate(table.names) if i not in taken}
    numeric = [i for i in names if holds_numbers(i) and not _FORECAST.search(names[i])]
    powers = [i for i in numeric if _POWER.search(names[i]) or stated_unit(table, i)]
    found = powers or [i for i in numeric if table.sample(i)]
    if len(found) != 1:
        choices = some((table.names[i] for i in found or range(len(table.names))), 60)
        raise InputError(
            f"Which column of {table.path} is the wind power? Name it with --column: {choices}."
        )
    return found[0]


def _forecast(table: Table, power: int) -> tuple[int, ...]:
    """The one column that is plainly a forecast of power, and not of speed or of load."""
    plain = re.compile(rf"(?:wind|power|{re.escape(name_key(table.names[power]))}|[kmg]?w)*")
    found = [
        i
        for i, name in enumerate(map(name_key, table.names))
        if i != power and "forecast" in name and plain.fullmatch(name.replace("forecast", ""))
    ]
    return tuple(found) if len(found) == 1 else ()
