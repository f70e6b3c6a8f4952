"""Notice values, and whole series, that cannot be a wind farm's power."""

import numpy as np

from itoagc_gym.common.arrays import Bools, Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series import words
from itoagc_gym.readers.series.remarks import Remarks
from itoagc_gym.readers.series.scale import CALM, OVERLOAD, usual_peak
from itoagc_gym.readers.series.time_columns import TimeColumns
from itoagc_gym.readers.tables import stamps
from itoagc_gym.readers.tables.cells import name_key, without_unit
from itoagc_gym.readers.tables.stamps import DAY_S
from itoagc_gym.readers.tables.table import Table

_SPIKE = 10.0
_MOST_OVERLOADED = 0.01
_WRONG_PREFIX = 0.002  # kW that are really MW stay below this share of the rating
_LEAST_STEPS = 15
_STEADY_RUN = 8


def implausible(name: str, power_mw: Floats, rating_mw: float | None) -> Bools:
    """The rare values far beyond the rating or, without one, far beyond all the others."""
    if rating_mw is None:
        return np.abs(power_mw) > (_SPIKE * usual_peak(power_mw) or np.inf)
    is_beyond = np.abs(power_mw) > OVERLOAD * rating_mw
    if is_beyond.sum() > _MOST_OVERLOADED * len(power_mw):
        raise InputError(
            f"'{name}' reaches {np.nanmax(np.abs(power_mw)):,.6g} MW, far beyond the rating of "
            f"{rating_mw:g} MW. Check --column, --unit and --rating-mw, or name a code with "
            "--missing."
        )
    return is_beyond


def check_level(
    name: str, power_mw: Floats, rating_mw: float, duration_s: float, remarks: Remarks
) -> None:
    """Wind is seldom calm throughout, and never steady for a week."""
    peak_mw, least_mw = float(np.abs(power_mw).max()), float(power_mw.min())
    if peak_mw < CALM * rating_mw:
        (remarks.doubts if peak_mw < _WRONG_PREFIX * rating_mw else remarks.notes).append(
            f"'{name}' never exceeds {peak_mw:.4g} MW, which is {100 * peak_mw / rating_mw:.2g}% "
            f"of the rating of {rating_mw:g} MW. Check --column, its unit and --rating-mw."
        )
    elif duration_s > 7 * DAY_S and least_mw > 0.3 * peak_mw:
        remarks.notes.append(
            f"'{name}' never falls below {least_mw:.4g} MW in {duration_s / DAY_S:.0f} days, "
            "which is more like a load than like wind. Check --column."
        )
    elif np.quantile(power_mw, 0.25) < -CALM * rating_mw and power_mw.max() < CALM * rating_mw:
        remarks.notes.append(
            f"'{name}' is negative. If it counts generation as a negative load, change its sign, "
            "or the law is mirrored."
        )


def check_energy(name: str, energies: Floats, times_s: Floats, interval_s: float) -> None:
    """Energy gives power only if each value is that of one interval, and all are equally long."""
    if np.isnan(interval_s):
        raise InputError(f"'{name}' is an energy, but all rows have one time. Check --time.")
    is_read = np.isfinite(energies) & np.isfinite(times_s)
    times_s, firsts = np.unique(times_s[is_read], return_index=True)
    rises = np.diff(energies[is_read][firsts])
    if np.sum(rises > 0) > max(_LEAST_STEPS, 19 * int(np.sum(rises < 0))):
        raise InputError(
            f"'{name}' nearly always rises, so it is a meter's running total and not the energy "
            "of each interval. Choose a power with --column, or save the differences."
        )
    steps_s = np.diff(times_s).round()
    starts = np.flatnonzero(np.diff(steps_s, prepend=np.nan) != 0)
    steady_s = steps_s[starts[np.diff(starts, append=len(steps_s)) >= _STEADY_RUN]]
    # Longer steps here and there are gaps, but shorter ones are not.
    shorter_s = steps_s[steps_s < 0.75 * interval_s]
    others_s = np.r_[steady_s, shorter_s if len(shorter_s) > 0.1 * len(steps_s) else []]
    for other_s in others_s[np.abs(others_s - interval_s) > 0.25 * interval_s + 0.5][:1]:
        raise InputError(
            f"'{name}' is an energy, but some of its intervals last {interval_s:g} s and others "
            f"{other_s:g} s. Save each kind apart, or choose one with --where."
        )


def check_intervals_join(table: Table, time: TimeColumns, interval_s: float) -> None:
    """Where rows of energy give their start and end, no time may lie between one and the next."""
    starts = table.sample(list(time.values())[-1])
    ends = list(map(stamps.clock_at_the_end, starts))
    for column, name in enumerate(table.names):
        if words.END.fullmatch(name_key(without_unit(name))) and column not in time.values():
            ends = [stamps.split(cell)[1] for cell in table.sample(column)]
    pairs = zip((stamps.split(cell)[1] for cell in starts), ends, strict=False)
    lengths_s = [(stamps.clock_s(b) - stamps.clock_s(a)) % DAY_S for a, b in pairs if a and b]
    if lengths_s and 0 < (length_s := np.median(lengths_s)) < 0.6 * interval_s:
        raise InputError(
            f"{table.path} has the energy of {length_s:g} s in each row, but its rows are "
            f"{interval_s:g} s apart. Save every interval, or save the power."
        )
