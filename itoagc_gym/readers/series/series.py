"""From a file to measured power in order of time, with an account of every row left out."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.common.values import for_each
from itoagc_gym.readers.series.clock_changes import steady_times
from itoagc_gym.readers.series.columns import choose_columns
from itoagc_gym.readers.series.counts import usual_step
from itoagc_gym.readers.series.plausibility import check_level
from itoagc_gym.readers.series.power import read_powers
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.series.settings import Replay
from itoagc_gym.readers.series.times import read_times
from itoagc_gym.readers.series.units import in_words
from itoagc_gym.readers.series.words import TELLTALES
from itoagc_gym.readers.tables.table import Rows, Table, open_table
from itoagc_gym.readers.text import WESTERN

LEAST_SAMPLES = 20
_GAP_INTERVALS = 1.5
_MOST_CLASHING = 0.2


@dataclass(frozen=True, eq=False)
class Series:
    times_s: Floats
    power_mw: Floats
    """(samples, columns)"""
    forecast_mw: Floats | None
    rating_mw: Floats
    interval_s: float
    settings: Replay
    """With all that was found from the file filled in."""
    units: tuple[str, ...]
    """In which each column of power was written."""
    dropped: dict[str, int]
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """As in `Remarks`."""

    def __len__(self) -> int:
        return len(self.times_s)

    @property
    def gaps(self) -> Bools:
        """For each step between samples, whether a sample is missing from it."""
        return np.diff(self.times_s) > _GAP_INTERVALS * self.interval_s

    @property
    def reading(self) -> str:
        """Which columns were read, and in what unit, as part of a sentence."""
        columns = zip(self.settings.column, self.units, strict=True)
        return "; ".join(f"{name}, in {in_words(unit, self.interval_s)}" for name, unit in columns)

    @property
    def account(self) -> str:
        """The rows that were left out, as part of a sentence."""
        return ", ".join(f"{reason}: {count:,}" for reason, count in self.dropped.items()) or "none"

    def only(self, keep: Bools, reason: str) -> "Series":
        kept = replace(
            self,
            times_s=self.times_s[keep],
            power_mw=self.power_mw[keep],
            forecast_mw=None if self.forecast_mw is None else self.forecast_mw[keep],
            dropped=dict(Counter(self.dropped) + Counter({reason: int(np.sum(~keep))})),
        )
        if len(kept) < LEAST_SAMPLES:
            raise InputError(
                f"{self.settings.file} leaves {len(kept)} usable rows, and at least "
                f"{LEAST_SAMPLES} are needed (rows left out: {kept.account}). "
                "Check --column and --time, or use a longer series."
            )
        return kept


def read_series(settings: Replay) -> Series:
    remarks = Remarks()
    table = _open(settings, remarks)
    columns = choose_columns(table, settings, remarks)
    rows = table.read(columns.all)
    dropped = Counter(rows.skipped) + Counter({"not selected": len(rows)})
    rows = _selected(rows, columns.where)
    dropped -= Counter({"not selected": len(rows)})
    if not len(rows):
        raise InputError(f"{table.path} has no rows of data. Check that it is the right file.")

    times = read_times(rows, columns.time, settings, remarks)
    powers = read_powers(rows, columns, times.seconds, settings, remarks)
    times_s = steady_times(times, powers.faults["missing value"], settings.timezone, remarks)
    count = len(columns.power)
    units = powers.units[:count]
    found = {
        "encoding": settings.encoding or table.code_page,
        "column": tuple(table.names[i] for i in columns.power),
        "forecast": tuple(table.names[i] for i in columns.forecast),
        "time": tuple(table.names[i] for i in columns.time.values()),
        "unit": units[0] if len(set(units)) == 1 else settings.unit,
        "dates": times.order,
    }
    series = Series(
        times_s,
        powers.values_mw[:, :count],
        powers.values_mw[:, count:] if columns.forecast else None,
        rating_mw=np.full(count, np.nan),
        interval_s=np.nan,
        settings=settings.model_copy(update=found),
        units=units,
        dropped=dict(dropped),
    )
    left = np.ones(len(rows), dtype=bool)
    for reason, is_faulty in {"unreadable time": np.isnan(times_s), **powers.faults}.items():
        series, left = series.only(~is_faulty[left], reason), left & ~is_faulty
    return _rated(_in_order(series, rows.lines[left].tolist()), remarks)


def _open(settings: Replay, remarks: Remarks) -> Table:
    names = (*settings.column, *settings.time, *settings.forecast, *settings.where)
    table = open_table(
        Path(settings.file),
        sheet=settings.sheet,
        decimal=settings.decimal,
        encoding=settings.encoding,
        words=(*names, *settings.where.values(), *TELLTALES),
    )
    if table.code_page not in (None, WESTERN):
        remarks.notes.append(f"The text was read as {table.code_page}. If not, give --encoding.")
    return table


def _rated(series: Series, remarks: Remarks) -> Series:
    """The finished series: with its rating, its interval and all that is to be said of it."""
    settings, count = series.settings, len(series.units)
    ratings_mw = settings.rating_mw or tuple(np.abs(series.power_mw).max(axis=0).tolist())
    rating_mw = np.array(for_each(ratings_mw, count, "rating_mw", "columns"))
    if not np.all(np.ptp(series.power_mw, axis=0)):
        raise InputError(f"The power in {settings.file} never changes. Check --column.")
    if settings.rating_mw is None:
        remarks.notes.append(
            f"The rating was taken as the largest value, {some(f'{r:.6g}' for r in rating_mw)} MW. "
            "Give the true one with --rating-mw."
        )
    # From the first sample, so that a count since 1970 costs no precision.
    times_s = (series.times_s - series.times_s[0]).round(6)
    for name, power_mw, rated_mw in zip(settings.column, series.power_mw.T, rating_mw, strict=True):
        check_level(name, power_mw, rated_mw, times_s[-1], remarks)
    return replace(
        series,
        times_s=times_s,
        rating_mw=rating_mw,
        interval_s=round(usual_step(times_s), 6),
        notes=tuple(remarks.notes),
        doubts=tuple(remarks.doubts),
    )


def _selected(rows: Rows, where: dict[int, str]) -> Rows:
    for column, wanted in where.items():
        present = dict.fromkeys(rows.texts(column))
        matches = {text for text in present if _plain(text) == _plain(wanted)}
        if not matches:
            raise InputError(
                f"No row of {rows.table.path} has '{wanted}' under '{rows.table.names[column]}'. "
                f"Give --where one of: {some(present, 20)}."
            )
        rows = rows.only(np.array([text in matches for text in rows.texts(column)]))
    return rows


def _plain(text: str) -> str:
    return " ".join(text.casefold().split()).removesuffix(".0")


def _in_order(series: Series, lines: list[int]) -> Series:
    """Sorted by time. Rows of one time become one if they agree, and none if they do not."""
    order = np.argsort(series.times_s, kind="stable")
    forecast_mw = None if series.forecast_mw is None else series.forecast_mw[order]
    times_s, power_mw = series.times_s[order], series.power_mw[order]
    is_repeat = np.diff(times_s, prepend=-np.inf) < 1e-6
    differs = np.any(power_mw != np.roll(power_mw, 1, axis=0), axis=1) & is_repeat
    moment = np.cumsum(~is_repeat)
    clashes = np.isin(moment, moment[differs])
    if clashes.mean() > _MOST_CLASHING:
        row = int(np.argmax(differs))
        raise InputError(
            f"In {series.settings.file}, lines {lines[order[row - 1]]} and {lines[order[row]]} "
            f"give different powers for one time, as do {clashes.mean():.0%} of the rows. If it "
            "holds several plants, choose one with --where COLUMN=VALUE. If the times lack their "
            "clock, period or seconds, give --time once for each of their columns."
        )
    series = replace(series, times_s=times_s, power_mw=power_mw, forecast_mw=forecast_mw)
    return series.only(~clashes, "conflicting duplicate").only(~is_repeat[~clashes], "duplicate")
