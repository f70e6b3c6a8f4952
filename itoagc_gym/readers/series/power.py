"""A column of power in MW, without the codes that loggers write for a missing value."""

import re
from dataclasses import replace

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.columns import UNIT_IN_CELL, stated_unit
from itoagc_gym.readers.series.settings import MW_PER_UNIT
from itoagc_gym.readers.tables.table import Rows

OVERLOAD = 1.5
"""No plant gives this many times its rating."""

_NINES = [
    round(10.0**whole - 10.0**-places, places) for whole in range(2, 10) for places in range(5)
]
_CODES = np.array([*_NINES, 999.25, 32767, 32768, 65535, 2**31 - 1, 2**31])
_SPIKE = 10.0
_LEAST_LEVELS = 20
_MOST_OVERLOADED = 0.01


def read_power(rows: Rows, column: int, missing: tuple[float, ...]) -> tuple[Floats, Bools]:
    """The values in the file's own unit, NaN where there is none, and which of them were codes."""
    if any(map(UNIT_IN_CELL.search, rows.table.sample(column))):
        unit = re.compile(rf"(?<=\d)\s*{stated_unit(rows.table, column)}$", re.IGNORECASE)
        rows = replace(rows, cells={column: [unit.sub("", cell) for cell in rows.texts(column)]})
    values = rows.numbers(column, strict=False)
    is_code = np.isin(values, missing) | (np.abs(values) > 1e15)
    # Single precision turns −99.99 into −99.98999786.
    may_be_code = np.isin(np.minimum(np.abs(values), 1e15).round(4), _CODES)
    others = values[np.isfinite(values) & ~is_code & ~may_be_code]
    if len(others):
        # 999 kW is a fair reading for a turbine that also gives 2,000.
        is_code |= may_be_code & (
            (values < others.min()) | (values > OVERLOAD * _usual_peak(others))
        )
        is_code |= np.isin(values, _lone_extremes(others))
    else:
        is_code |= may_be_code
    return np.where(is_code, np.nan, values), is_code


def _lone_extremes(values: Floats) -> list[float]:
    """A logger's own codes: the least or greatest value, if it repeats far from all others."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < _LEAST_LEVELS:
        return []
    reach = (levels[-2] - levels[1]) / 2
    # Zero is far from the rest when a plant trips, and is no code.
    is_low, is_high = levels[0] < min(levels[1], 0) - reach, levels[-1] > levels[-2] + 2 * reach
    return [levels[end] for end, far in ((0, is_low), (-1, is_high)) if far and counts[end] > 2]


def choose_unit(
    rows: Rows, column: int, values: Floats, given: str | None, rating_mw: float | None
) -> str:
    """The unit that is given or stated, or else the only one that suits the rating."""
    name, stated = rows.table.names[column], stated_unit(rows.table, column)
    if given and stated and given != stated:
        raise InputError(
            f"The column '{name}' says that it is in {stated}, but --unit says {given}. "
            "Leave --unit out, or rename the column."
        )
    if unit := given or stated:
        return unit
    peak = _usual_peak(values)
    for unit, mw in MW_PER_UNIT.items():
        if rating_mw is not None and 0.05 < peak * mw / rating_mw < OVERLOAD:
            return unit
    raise InputError(
        f"{rows.table.path} does not say the unit of '{name}', which reaches {peak:,.6g}. "
        "If it is a power, give --unit kW or --unit MW."
    )


def implausible(name: str, power_mw: Floats, rating_mw: float | None) -> Bools:
    """The rare values far beyond the rating or, without one, far beyond all the others."""
    if rating_mw is None:
        return np.abs(power_mw) > (_SPIKE * _usual_peak(power_mw) or np.inf)
    is_beyond = np.abs(power_mw) > OVERLOAD * rating_mw
    if is_beyond.mean() > _MOST_OVERLOADED:
        raise InputError(
            f"'{name}' reaches {np.nanmax(np.abs(power_mw)):,.6g} MW, far beyond the rating of "
            f"{rating_mw:g} MW. Check --unit and --rating-mw, or name a code with --missing."
        )
    return is_beyond


def _usual_peak(values: Floats) -> float:
    return float(np.nanquantile(np.abs(values), 0.99, method="lower"))
