"""Episodes drawn from windows of a measured series."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.series.deviation import read_deviation
from itoagc_gym.readers.series.series import Series
from itoagc_gym.readers.series.settings import Replay

_TRIES = 20
_FEW_EPISODES = 30
_FEW_SAMPLES = 10


@dataclass(frozen=True, eq=False)
class Recording:
    """It holds its data, so that a worker needs no file."""

    times_s: Floats
    per_unit: Floats
    """(samples, columns): one column that all farms share, or one for each."""
    farms: int
    duration_s: float
    starts: Ints
    """The samples from which an episode meets no gap."""
    apart: Ints
    """As many of `starts` as can be had with no two windows overlapping."""
    digest: str
    notes: tuple[str, ...]

    def draw(self, rng: np.random.Generator, times_s: Floats) -> Floats:
        """Each farm's deviation at these times of one episode, per unit: (times, farms)."""
        columns = self.per_unit.shape[1]
        starts = np.resize(self._draw_starts(rng, self.farms // columns), self.farms)
        result = np.empty((len(times_s), self.farms))
        for farm, start in enumerate(starts):
            at_s = self.times_s[start] + times_s
            window = slice(start, np.searchsorted(self.times_s, at_s[-1]) + 1)
            values = self.per_unit[window, farm % columns]
            result[:, farm] = np.interp(at_s, self.times_s[window], values)
        return result

    def _draw_starts(self, rng: np.random.Generator, count: int) -> Ints:
        for _ in range(_TRIES):
            starts = rng.choice(self.starts, count)
            if np.all(np.diff(np.sort(self.times_s[starts])) >= self.duration_s):
                return starts
        return rng.choice(self.apart, count, replace=False)


def load_replay(settings: Replay, farms: int, duration_s: float) -> Recording:
    columns = max(len(settings.column), 1)
    if farms == 0:
        raise InputError("There is no farm to replay the wind at. Give some wind.buses.")
    if columns not in (1, farms):
        raise InputError(
            f"wind.replay has {columns} column(s), but there are {farms} farms. "
            "Give one column for all, or one for each."
        )
    try:
        deviation = read_deviation(settings)
    except InputError as error:
        hint = " In [wind.replay], an option such as --rating-mw is the key rating_mw."
        raise InputError(f"{error}{hint * ('--' in str(error))}") from None
    series, needed = deviation.series, farms // columns
    times_s = series.times_s

    ends = np.append(np.flatnonzero(series.gaps), len(series) - 1)
    room_s = times_s[ends[np.searchsorted(ends, np.arange(len(series)))]] - times_s
    starts = np.flatnonzero(room_s >= duration_s - 1e-6)
    apart = starts[_apart(times_s[starts], duration_s)]
    if len(apart) < needed:
        raise InputError(
            f"{settings.file} holds {len(apart)} separate windows of {duration_s:g} s without a "
            f"gap, and an episode needs {needed}. Its longest stretch lasts {room_s.max():g} s. "
            "Use a longer series or part, or shorten time.horizon_s."
        )

    # Rounded, so that the last digits, in which machines differ, do not count.
    digest = hashlib.sha256((times_s - times_s[0]).round(3).astype("<f8").tobytes())
    digest.update((deviation.per_unit.round(7) + 0.0).astype("<f4").tobytes())
    notes = _notes(series, duration_s, len(apart) // needed)
    return Recording(
        times_s, deviation.per_unit, farms, duration_s, starts, apart, digest.hexdigest(), notes
    )


def _apart(starts_s: Floats, duration_s: float) -> list[int]:
    following = np.searchsorted(starts_s, starts_s + duration_s).tolist()
    chosen, start = [], 0
    while start < len(following):
        chosen.append(start)
        start = max(following[start], start + 1)
    return chosen


def _notes(series: Series, duration_s: float, episodes: int) -> tuple[str, ...]:
    what = f"The power is {series.reading}, with samples {series.interval_s:g} s apart."
    notes = [what, *series.doubts, *series.notes]
    if series.dropped.keys() - {"outside the part", "not selected"}:
        notes.append(f"Rows left out: {series.account}.")
    if series.interval_s * _FEW_SAMPLES > duration_s:
        notes.append(
            f"Samples are {series.interval_s:g} s apart and an episode lasts {duration_s:g} s. "
            "Between samples the wind is a straight line, smoother than the real one."
        )
    if episodes < _FEW_EPISODES:
        notes.append(
            f"There is wind for only {episodes} separate episodes. More of them reuse it, so "
            "their intervals describe this series and not the site."
        )
    return tuple(f"Replaying {Path(series.settings.file).name}: {note}" for note in notes)
