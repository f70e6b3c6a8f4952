"""Which columns hold the time, the power and its forecast."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.series import words
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.series.scale import stated_unit, unit_column
from itoagc_gym.readers.series.settings import Replay
from itoagc_gym.readers.series.time_columns import TimeColumns, choose_time, is_about_time
from itoagc_gym.readers.series.units import ENERGIES_MWH, POWERS_MW
from itoagc_gym.readers.tables.cells import name_key, without_unit
from itoagc_gym.readers.tables.layout import is_value
from itoagc_gym.readers.tables.table import Table


@dataclass(frozen=True)
class Columns:
    time: TimeColumns
    power: tuple[int, ...]
    forecast: tuple[int, ...]
    where: dict[int, str]
    unit: tuple[int, ...]

    @property
    def all(self) -> set[int]:
        return {*self.time.values(), *self.power, *self.forecast, *self.where, *self.unit}


def choose_columns(table: Table, settings: Replay, remarks: Remarks) -> Columns:
    """Those that `settings` names, and for the rest those that the file leaves no doubt about."""
    where = {table.find(name): value for name, value in settings.where.items()}
    power = tuple(map(table.find, settings.column))
    forecast = tuple(map(table.find, settings.forecast))
    named = tuple(map(table.find, settings.time))
    time = choose_time(table, named, {*power, *forecast, *where})
    power = power or (_power(table, {*time.values(), *forecast, *where}, remarks),)
    if not settings.forecast and settings.window_s is None and len(power) == 1:
        forecast = _forecast(table, power[0])
    if settings.forecast and settings.window_s is not None:
        raise InputError(
            "The forecast is a column or a moving mean. Drop --forecast or --window-s."
        )
    if forecast and len(forecast) != len(power):
        raise InputError(f"{len(power)} columns of power need {len(power)} of forecast, or none.")
    used = [*time.values(), *power, *forecast]
    for column in used:
        if used.count(column) > 1:
            raise InputError(f"The column '{table.names[column]}' is named twice. Use it once.")
    return Columns(time, power, forecast, where, unit_column(table))


def _power(table: Table, taken: Collection[int], remarks: Remarks) -> int:
    """The one column that can be the wind's power, going by its name and its unit."""
    names = {i: words.spaced(name) for i, name in enumerate(table.names) if i not in taken}
    numeric = [i for i in names if _holds_numbers(table, i) and not words.FORECAST.search(names[i])]
    possible = [i for i in numeric if not words.NOT_WIND_POWER.search(names[i])]
    winds = [i for i in possible if words.WIND.search(names[i])]
    filled = [i for i in possible if table.sample(i) and not is_about_time(table, i)]
    powers, energies = _quantities(table, possible)
    if len(winds) == 1 and winds[0] in powers + energies:
        return winds[0]

    # The last resort is for a farm whose own name is one of the words for something else.
    found = powers or energies or winds or filled or _quantities(table, numeric)[0]
    if len(found) != 1:
        raise InputError(_question(table, sorted({*found, *winds})))
    chosen, name = found[0], table.names[found[0]]
    rivals = [i for i in winds if i != chosen]
    # Beside 'Power (kW)', 'Wind' is a speed. Beside 'Total (MW)', it may be the wind's power.
    is_plain = words.POWER.search(names[chosen]) or name_key(without_unit(name)) == "p"
    if chosen not in possible:
        remarks.doubts.append(f"'{name}' does not sound like wind power. If it is, give --column.")
    elif rivals and not is_plain:
        remarks.doubts.append(_question(table, [chosen, *rivals]))
    elif rivals or (len(filled) > 1 and not is_plain and chosen not in winds):
        remarks.notes.append(f"'{name}' was taken for the wind power. If not, give --column.")
    return chosen


def _quantities(table: Table, columns: list[int]) -> tuple[list[int], list[int]]:
    """Those of these columns that say that they hold a power, and those that hold an energy."""
    powers, energies = [], []
    for column in columns:
        name, unit = words.spaced(table.names[column]), stated_unit(table, column)
        if unit in ENERGIES_MWH:
            energies.append(column)
        elif unit in POWERS_MW or words.POWER.search(name) or words.OUTPUT.search(name):
            powers.append(column)
    return powers, energies


def _question(table: Table, columns: list[int]) -> str:
    question = f"Which column of {table.path} is the wind power? Name it with --column"
    if table.code_page or not columns:
        return f"{question}. {table.choices}"
    return f"{question}: {some((table.names[i] for i in columns), 60)}."


def _holds_numbers(table: Table, column: int) -> bool:
    cells = table.sample(column)
    return not cells or any(map(is_value, cells))


def _forecast(table: Table, power: int) -> tuple[int, ...]:
    """The one column that is plainly a forecast of power, and not of speed or of load."""
    plain = re.compile(rf"(?:wind|power|{re.escape(name_key(table.names[power]))}|[kmg]?wh?|pu)*")
    found = [
        i
        for i, name in enumerate(map(name_key, table.names))
        if i != power and "forecast" in name and plain.fullmatch(name.replace("forecast", ""))
    ]
    return tuple(found) if len(found) == 1 else ()
