"""A column's unit: what the file states, what the user gives, and what the rating allows."""

import math
import re

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.series import words
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.series.units import OTHER_UNIT, POWERS_MW, mw_per, unit_in, unit_named
from itoagc_gym.readers.tables.cells import name_key
from itoagc_gym.readers.tables.table import Rows, Table

OVERLOAD = 1.5
"""No plant gives this many times its rating."""
CALM = 0.05
"""A series whose peak is below this share of the rating is too calm to be trusted."""
UNIT_IN_CELL = re.compile(r"(?<=\d)\s*([kmg]?wh?|%|p\.?u\.?)$", re.IGNORECASE)

_UNIT_WORD = r"units?|uom|einheit|unité|unidad|単位|单位|단위"
_GUESSED = ("W", "kW", "MW", "GW")


def usual_peak(values: Floats) -> float:
    return float(np.nanquantile(np.abs(values), 0.99, method="lower"))


def stated_unit(table: Table, column: int) -> str | None:
    """The unit in the column's cells, under its name or in its name."""
    in_cells = {m[1] for cell in table.sample(column) if (m := UNIT_IN_CELL.search(cell))}
    places = (" ".join(in_cells), table.unit(column), table.names[column])
    return next(filter(None, map(unit_in, places)), None)


def unit_column(table: Table) -> tuple[int, ...]:
    """The column, if any, that gives each row's unit."""
    named = [i for i, name in enumerate(table.names) if re.fullmatch(_UNIT_WORD, name_key(name))]
    return tuple(i for i in named if any(map(unit_named, set(table.sample(i)))))[:1]


def choose_unit(
    rows: Rows,
    column: int,
    values: Floats,
    given: str | None,
    interval_s: float,
    rating_mw: float | None,
    remarks: Remarks,
) -> str:
    """The unit that is given or stated, or else the only one of power that suits the rating."""
    name, stated = rows.table.names[column], stated_unit(rows.table, column)
    if given and stated:
        # Over an hour, a MWh is a MW.
        scales = [mw_per(unit, interval_s, rating_mw) or math.nan for unit in (given, stated)]
        if given != stated and not math.isclose(*scales):
            raise InputError(
                f"The column '{name}' says that it is in {stated}, but --unit says {given}. "
                "Leave --unit out, or rename the column."
            )
    if unit := given or stated or _unit_of_the_table(rows):
        return unit
    peak = usual_peak(values)
    unsaid = f"{rows.table.path} does not say the unit of '{name}', which reaches {peak:,.6g}."
    suited = [
        u for u in _GUESSED if rating_mw and CALM < peak * POWERS_MW[u] / rating_mw < OVERLOAD
    ]
    if not suited or rating_mw is None:
        raise InputError(
            f"{unsaid} Give --unit: kW or MW for a power, kWh or MWh for the energy of each "
            "interval, pu or % for a share of the rating. Check --column too."
        )
    unit = suited[0]
    if OTHER_UNIT.search(name):
        remarks.doubts.append(f"'{name}' is in no unit that is read as power. Check --column.")
    elif words.ENERGY.search(words.spaced(name)) and interval_s != 3600:
        remarks.doubts.append(f"{unsaid} It could be {unit} or {unit}h. Give --unit.")
    elif CALM < peak < 1.05 and not math.isclose(POWERS_MW[unit], rating_mw):
        remarks.doubts.append(f"{unsaid} It could be {unit} or pu. Give --unit.")
    else:
        percent = ", or --unit % for percent" * (5 < peak < 105)
        remarks.notes.append(
            f"'{name}' was read as {unit}, the only unit of power that suits the rating. "
            f"Give --unit {unit}h for the energy of each interval{percent}."
        )
    return unit


def _unit_of_the_table(rows: Rows) -> str | None:
    """From a column of units, or from such a title as 'Unit: MW'."""
    for column in unit_column(rows.table):
        written = sorted(set(rows.texts(column)) - {""})
        if len({unit_named(text) for text in written}) > 1:
            raise InputError(
                f"{rows.table.path} has rows in {some(written)}. Choose one kind with "
                f"--where '{rows.table.names[column]}={written[0]}'."
            )
        return unit_named("".join(written[:1]))
    titles = (" ".join(row) for row in rows.table.layout.titles)
    said = (re.search(rf"(?i)(?:{_UNIT_WORD})[\s:：=\[(（]+(\S+)", title) for title in titles)
    return next(filter(None, (unit_in(match[1]) for match in said if match)), None)
