"""Columns of power in MW, without the codes that loggers write for a missing value."""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.common.values import for_each
from itoagc_gym.readers.series.columns import Columns
from itoagc_gym.readers.series.counts import usual_step
from itoagc_gym.readers.series.plausibility import check_energy, check_intervals_join, implausible
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.series.scale import (
    OVERLOAD,
    UNIT_IN_CELL,
    choose_unit,
    stated_unit,
    usual_peak,
)
from itoagc_gym.readers.series.settings import Replay
from itoagc_gym.readers.series.units import ENERGIES_MWH, mw_per, unit_named
from itoagc_gym.readers.tables.cells import is_blank
from itoagc_gym.readers.tables.table import Rows

_NINES = [
    round(10.0**whole - 10.0**-places, places) for whole in range(2, 10) for places in range(5)
]
_CODES = np.array([*_NINES, 999.25, 32767, 32768, 65535, 2**31 - 1, 2**31])
_LEAST_LEVELS = 20


@dataclass(frozen=True, eq=False)
class Powers:
    values_mw: Floats
    """(rows, columns): those of power, and then those of forecast."""
    units: tuple[str, ...]
    faults: dict[str, Bools]
    """By reason, the rows that cannot be used."""


def read_powers(
    rows: Rows, columns: Columns, times_s: Floats, settings: Replay, remarks: Remarks
) -> Powers:
    count, interval_s = len(columns.power), round(usual_step(times_s), 3)
    ratings_mw = for_each(settings.rating_mw, count, "rating_mw", "columns")
    reasons = ("missing value", "not a number", "implausible value")
    faults = {reason: np.zeros(len(rows), dtype=bool) for reason in reasons}
    powers_mw: list[Floats] = []
    units: list[str] = []
    for place, column in enumerate((*columns.power, *columns.forecast)):
        name, rating_mw = rows.table.names[column], ratings_mw[place % count]
        values, is_missing = _read_values(rows, column, settings.missing)
        if np.isnan(values).all():
            raise InputError(f"{rows.table.path} has no values under '{name}'. Check --column.")
        if place >= count:
            unit = stated_unit(rows.table, column) or units[place - count]
        else:
            unit = choose_unit(rows, column, values, settings.unit, interval_s, rating_mw, remarks)
        if unit in ENERGIES_MWH:
            check_energy(name, values, times_s, interval_s)
            check_intervals_join(rows.table, columns.time, interval_s)
        if (scale_mw := mw_per(unit, interval_s, rating_mw)) is None:
            raise InputError(f"'{name}' is in {unit} of the plant's rating. Give --rating-mw.")
        for row in np.flatnonzero(np.isnan(values)):
            is_missing[row] |= is_blank(rows.texts(column)[row])
        units.append(unit)
        powers_mw.append(values * scale_mw)
        faults["missing value"] |= is_missing
        faults["not a number"] |= np.isnan(values) & ~is_missing
        faults["implausible value"] |= implausible(name, powers_mw[-1], rating_mw)
    return Powers(np.column_stack(powers_mw), tuple(units), faults)


def _read_values(rows: Rows, column: int, missing: tuple[float, ...]) -> tuple[Floats, Bools]:
    """The values in the file's own unit, NaN where there is none, and which of them were codes."""
    if any(map(UNIT_IN_CELL.search, rows.table.sample(column))):
        unit = stated_unit(rows.table, column)
        is_usual = cache(lambda written: unit_named(written) == unit)
        bare = partial(UNIT_IN_CELL.sub, lambda match: "" if is_usual(match[1]) else match[0])
        rows = replace(rows, cells={column: list(map(bare, rows.texts(column)))})
    values = rows.numbers(column, strict=False)
    is_code = np.isin(values, missing) | (np.abs(values) > 1e15)
    # Single precision turns −99.99 into −99.98999786.
    may_be_code = np.isin(np.minimum(np.abs(values), 1e15).round(4), _CODES)
    others = values[np.isfinite(values) & ~is_code & ~may_be_code]
    if len(others):
        # 999 kW is a fair reading for a turbine that also gives 2,000.
        is_code |= may_be_code & (
            (values < others.min()) | (values > OVERLOAD * usual_peak(others))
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
