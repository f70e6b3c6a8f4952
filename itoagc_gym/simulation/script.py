"""What an episode has in store besides the wind's noise: its forecast, load steps and trip."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from itoagc_gym.case.schedule import PREVIEW_STEPS, Schedule
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.simulation.seeds import Streams


class Trips(NamedTuple):
    """One for each episode. Where there is none, its power is zero."""

    step: Ints
    site: Ints
    power: Floats


class Trip(NamedTuple):
    """The same in a user's terms. Where there is none, the time is NaN and the power zero."""

    time_s: Floats
    area: Ints
    mw: Floats


@dataclass(frozen=True, eq=False)
class Script:
    """Arrays of (episodes, steps, sites), in which one episode may stand for all."""

    schedule: Schedule
    planned: Floats
    load_steps: Floats | None
    knots: Floats | None
    """(episodes, points): how far a drawn forecast moves from each of its points to the next."""
    trips: Trips | None

    @cached_property
    def injection(self) -> Floats:
        schedule, result = self.schedule, self.planned
        steps, sites = np.arange(result.shape[1]), np.arange(result.shape[2])
        if self.load_steps is not None:
            result = result + np.cumsum(self.load_steps, axis=1)
        if self.knots is not None:
            passed = steps / schedule.knot_steps - np.arange(self.knots.shape[1])[:, None]
            forecast = self.knots @ np.clip(passed, 0.0, 1.0)
            result = result + forecast[..., None] * (sites < schedule.farms)
        if self.trips is not None:
            step, site, power = (each[:, None, None] for each in self.trips)
            result = result - power * (steps[:, None] >= step) * (sites == site)
        return result

    @property
    def announced(self) -> Floats:
        """What is forecast of the injection, by area."""
        return self.schedule.preview(self.planned if self.knots is None else self.injection)

    def trips_in_units(self, episodes: int) -> Trip:
        if self.trips is None:
            return Trip(np.full(episodes, np.nan), np.zeros(episodes, np.int64), np.zeros(episodes))
        step, site, power = self.trips
        time_s = np.where(power > 0, step * self.schedule.step_s, np.nan)
        return Trip(time_s, self.schedule.site_area[site].argmax(axis=1), power * BASE_MVA)

    def rewritten(self, streams: Sequence[Streams], step: int) -> "Script":
        """The same in all that has happened or been previewed by this step, and the rest anew."""
        schedule, load_steps, knots, trips = self.schedule, self.load_steps, self.knots, self.trips
        if load_steps is not None:
            load_steps = np.hstack([load_steps[:, :step], _load_steps(schedule, streams)[:, step:]])
        if knots is not None:
            seen = int(np.ceil((step + schedule.ahead[-1]) / schedule.knot_steps))
            knots = np.hstack([knots[:, :seen], _knots(schedule, streams)[:, seen:]])
        if trips is not None:
            has_happened = (trips.power > 0) & (trips.step < step)
            pairs = zip(trips, _trips(schedule, streams, step), strict=True)
            trips = Trips(*(np.where(has_happened, old, new) for old, new in pairs))
        return Script(schedule, self.planned, load_steps, knots, trips)


def write_script(
    schedule: Schedule, streams: Sequence[Streams], forecasts_mw: Sequence[Any] | None
) -> Script:
    """A forecast that is given takes the place of a drawn one."""
    if forecasts_mw is None:
        planned = schedule.injection[None]
    else:
        planned = np.array([schedule.with_forecast(forecast) for forecast in forecasts_mw])
    return Script(
        schedule,
        planned,
        _load_steps(schedule, streams) if schedule.random_rate.any() else None,
        _knots(schedule, streams) if schedule.knot_std and forecasts_mw is None else None,
        _trips(schedule, streams, 0) if schedule.trips.share else None,
    )


def _load_steps(schedule: Schedule, streams: Sequence[Streams]) -> Floats:
    """Poisson steps, as the change in each site's injection."""
    jumps = np.zeros((len(streams), *schedule.injection.shape))
    total, steps = schedule.random_rate.sum(), schedule.steps + PREVIEW_STEPS
    for episode, rng in zip(jumps, (own.load for own in streams), strict=True):
        count = rng.poisson(total * steps)
        sites = rng.choice(len(schedule.site_bus), count, p=schedule.random_rate / total)
        sizes = rng.normal(0.0, schedule.random_std, count)
        np.add.at(episode, (rng.integers(steps, size=count), sites), sizes)
    return jumps


def _knots(schedule: Schedule, streams: Sequence[Streams]) -> Floats:
    count = int(np.ceil(len(schedule.injection) / schedule.knot_steps))
    return np.array([own.of("forecast").normal(0.0, schedule.knot_std, count) for own in streams])


def _trips(schedule: Schedule, streams: Sequence[Streams], first_step: int) -> Trips:
    """Given that none came before this step."""
    rule = schedule.trips
    happens, when, where, size = np.transpose([own.of("trip").random(4) for own in streams])
    left = max(rule.steps - first_step, 0)
    to_come = rule.share * left / rule.steps
    has_trip = happens * (1 - rule.share + to_come) < to_come
    return Trips(
        step=first_step + (when * left).astype(np.int64),
        site=rule.sites[(where * len(rule.sites)).astype(np.int64)],
        power=has_trip * (rule.smallest + size * (rule.largest - rule.smallest)),
    )
