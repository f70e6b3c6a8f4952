"""The day of each row, from a column of dates or from its year, month and day."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.counts import usual_step
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.tables import stamps
from itoagc_gym.readers.tables.stamps import DAY_S, DateOrder
from itoagc_gym.readers.tables.table import Rows


class Repeated:
    """Text that repeats from row to row, so that each spelling is read once."""

    def __init__(self, texts: Sequence[str] | NDArray[np.object_]) -> None:
        self.codes, self.spellings = pd.factorize(np.asarray(texts, dtype=object))

    def read(self, reader: Callable[[str], float]) -> Floats:
        return np.array([reader(text) for text in self.spellings], dtype=float)[self.codes]


def days_from_parts(parts: dict[str, Floats]) -> Floats:
    """Seconds from 1970 to each midnight, from a 'year' and a 'month' and 'day' or its day."""
    years = parts["year"] + np.select([parts["year"] < 70, parts["year"] < 100], [2000, 1900])
    months, days = parts.get("month", np.ones_like(years)), parts.get("day", np.ones_like(years))
    dates, rows = np.unique(years * 10_000 + months * 100 + days, return_inverse=True)
    days_s = np.array([stamps.date_s(f"{date:.0f}", "year-first") for date in dates])
    return np.asarray(days_s[rows] + DAY_S * (parts.get("day of the year", 1.0) - 1))


def days_from_dates(
    rows: Rows,
    column: int,
    dates: Repeated,
    within_day_s: Floats,
    given: DateOrder | None,
    remarks: Remarks,
) -> tuple[Floats, DateOrder | None]:
    """Seconds from 1970 to each midnight, and the order of dates if the file left it open."""
    days = {order: dates.read(partial(stamps.date_s, order=order)) for order in get_args(DateOrder)}
    is_date = np.isfinite(list(days.values())).any(axis=0)
    misfits = {order: np.flatnonzero(is_date & np.isnan(days[order])) for order in days}
    orders = [order for order in ([given] if given else days) if not len(misfits[order])]
    if not orders:
        order = given or min(misfits, key=lambda order: len(misfits[order]))
        remedy = "Check --dates." if given else "Write all dates the same way."
        raise InputError(f"{rows.place(misfits[order][0], column)} is not {order}. {remedy}")

    if not is_date.any() or all(
        np.ptp((days[order] - days[orders[0]])[is_date]) == 0 for order in orders
    ):
        return days[orders[0]], given
    # Under the wrong order, a series that runs through midnight leaps a month there.
    joins = {order: _midnights_crossed(days[order], within_day_s) for order in orders}
    best, second = sorted(orders, key=lambda order: -joins[order])[:2]
    if joins[best] <= 2 * joins[second]:
        raise InputError(
            f"{rows.place(int(np.argmax(is_date)), column)} could be {best} or {second}, and no "
            f"other row settles it. Give --dates {best} or --dates {second}."
        )
    remarks.notes.append(
        f"Dates were read {best}: only so does the series run on through midnight."
    )
    return days[best], best


def _midnights_crossed(days_s: Floats, within_day_s: Floats) -> int:
    times_s, rows = np.unique(days_s + within_day_s, return_index=True)
    is_next = np.diff(times_s) < 3 * usual_step(times_s)
    return int(np.sum(is_next & (np.diff(days_s[rows]) == DAY_S)))
