"""A case's wind farms, and the kicks that they draw."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from itoagc_gym.case.settings import Settings
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.common.values import for_each, numbers_for_each
from itoagc_gym.wind.chain import LEAST_SUBSTEPS, bias_factor, substeps_per_correlation_time
from itoagc_gym.wind.kicks import KickRule
from itoagc_gym.wind.laws import Law

MAX_KICKS_PER_STEP = 20_000


class Recording(Protocol):
    """A measured series to replay."""

    @property
    def digest(self) -> str: ...

    @property
    def notes(self) -> tuple[str, ...]: ...

    def draw(self, rng: np.random.Generator, times_s: Floats) -> Floats: ...


@dataclass(frozen=True, eq=False)
class Farms:
    """Powers are per unit on 100 MVA."""

    bus: Ints
    rating: Floats
    laws: list[Law]
    correlation_time_s: Floats
    correlation: Floats
    """Between the farms' Wiener processes."""
    start: Floats
    substep_s: float
    substeps_per_sample: int
    recording: Recording | None

    def __len__(self) -> int:
        return len(self.bus)

    @property
    def std(self) -> Floats:
        return self.rating * np.sqrt([law.variance for law in self.laws])

    @property
    def paces(self) -> Floats:
        return self.substep_s / self.correlation_time_s

    @cached_property
    def are_independent(self) -> bool:
        return np.array_equal(self.correlation, np.eye(len(self)))

    @cached_property
    def rule(self) -> KickRule:
        factors = np.array(list(map(bias_factor, self.laws, self.paces)))
        return KickRule.build(self.laws, self.paces, self.rating, factors)

    @cached_property
    def mixing(self) -> Floats:
        """A root of `correlation` that also exists where farms move as one."""
        values, vectors = np.linalg.eigh(self.correlation)
        return np.asarray(vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T)


def build_farms(settings: Settings) -> Farms:
    wind, time, count = settings.wind, settings.time, len(settings.wind.buses)
    rating = numbers_for_each(wind.rating_mw, count, "wind.rating_mw", "farms") / BASE_MVA
    laws = for_each(wind.law, count, "wind.law", "farms")
    tau_s = numbers_for_each(wind.correlation_time_s, count, "wind.correlation_time_s", "farms")
    start = numbers_for_each(settings.start.wind_mw, count, "start.wind_mw", "farms") / BASE_MVA
    _check_start(start, rating, laws)

    rates_per_s = [substeps_per_correlation_time(law) for law in laws] / tau_s
    rate_per_s = max([LEAST_SUBSTEPS / time.step_s, *rates_per_s])
    substeps = math.ceil(rate_per_s * time.sample_interval_s - 1e-9)
    if substeps * time.samples_per_step * count > MAX_KICKS_PER_STEP:
        raise InputError(
            f"The wind needs {substeps * time.samples_per_step:,} sub-steps in a step for each of "
            f"{count} farms, and the limit is {MAX_KICKS_PER_STEP:,} in all. Shorten time.step_s "
            "or lengthen wind.correlation_time_s."
        )
    recording = None
    if wind.replay is not None:
        if start.any():
            raise InputError("Replayed wind starts where its window does. Remove start.wind_mw.")
        from itoagc_gym.wind.replay import load_replay  # late: it imports pandas

        recording = load_replay(wind.replay, count, time.horizon_s)
    return Farms(
        bus=np.array(wind.buses, dtype=np.int64),
        rating=rating,
        laws=laws,
        correlation_time_s=tau_s,
        correlation=_correlation(wind.correlation, count),
        start=start,
        substep_s=time.sample_interval_s / substeps,
        substeps_per_sample=substeps,
        recording=recording,
    )


def _check_start(start: Floats, rating: Floats, laws: list[Law]) -> None:
    for farm, law in enumerate(laws):
        lower, upper = (np.array(law.support) - law.mean) * rating[farm] * BASE_MVA
        if not lower <= start[farm] * BASE_MVA <= upper:
            raise InputError(
                f"start.wind_mw = {start[farm] * BASE_MVA:g} is outside farm {farm + 1}'s law. "
                f"It is a deviation from the forecast, between {lower:g} and {upper:g} MW."
            )


def _correlation(given: float | tuple[tuple[float, ...], ...], count: int) -> Floats:
    if not isinstance(given, tuple):
        matrix = np.full((count, count), given)
        np.fill_diagonal(matrix, 1.0)
    elif [len(row) for row in given] == [count] * count:
        matrix = np.array(given).reshape(count, count)
    else:
        raise InputError(f"wind.correlation must be one number or a {count} by {count} matrix.")
    is_shaped = np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1.0)
    if not is_shaped or np.any(np.linalg.eigvalsh(matrix) < -1e-9):
        raise InputError(
            f"No {count} farms can have this wind.correlation. Give one number from "
            f"{-1 / max(count - 1, 1):.3g} to 1, or a symmetric, positive semidefinite matrix "
            "with ones on its diagonal."
        )
    return matrix
