"""What drives the grid besides noise and control: the forecast, load steps and trips."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from itoagc_gym.case.areas import Areas, require_buses, require_generators
from itoagc_gym.case.settings import MAX_SAMPLES, Settings
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.common.values import Curve, curves, for_each, plain_data
from itoagc_gym.readers.grids.network import Network

PREVIEW_STEPS = 10


@dataclass(frozen=True, eq=False)
class TripRule:
    """In `share` of the episodes, power is lost at one of the `sites` in the first `steps`."""

    share: float
    sites: Ints
    steps: int
    smallest: float
    largest: float


@dataclass(frozen=True, eq=False)
class Schedule:
    """Power injected at each site over each step, per unit; a load is a negative injection.

    The sites are the farms, then the buses of announced steps, then those of unannounced ones.
    """

    site_bus: Ints
    site_area: Floats
    """(sites, areas): one where the site is in the area."""
    farms: int
    known: int
    """How many of the sites a controller is told about."""
    steps: int
    step_s: float
    ahead: Ints
    """How many steps ahead each of the preview's PREVIEW_STEPS points lies."""
    injection: Floats
    """(steps and those that the last preview reaches, sites), without what is drawn."""
    random_rate: Floats
    """The mean number of random load steps at each site in one step."""
    random_std: float
    knot_steps: float
    knot_std: float
    """A drawn forecast has points `knot_steps` apart, and moves by this at every farm between
    two. It is zero where none is drawn."""
    trips: TripRule

    @property
    def unannounced(self) -> int:
        return len(self.site_bus) - self.known

    @property
    def jump_variance(self) -> Floats:
        """The mean square of what load steps and trips change at each site in a step, over the
        whole episode."""
        trips, variance = self.trips, self.random_rate * self.random_std**2
        square = (trips.smallest**2 + trips.smallest * trips.largest + trips.largest**2) / 3
        variance[trips.sites] += trips.share * square / max(len(trips.sites), 1) / self.steps
        return variance

    def with_forecast(self, forecast_mw: Any) -> Floats:
        """`injection` with another forecast, given as in a case file."""
        try:
            parsed = curves(plain_data(forecast_mw))
        except ValueError as error:
            raise InputError(f"forecast_mw {error}.") from None
        result = self.injection.copy()
        result[:, : self.farms] = _forecast(parsed, self.farms, self.step_s, len(result))
        return result

    def preview(self, injection: Floats) -> Floats:
        """What is announced of `injection`, summed by area."""
        return injection[..., : self.known] @ self.site_area[: self.known]


def build_schedule(settings: Settings, network: Network, areas: Areas) -> Schedule:
    load, step_s, farms = settings.load, settings.time.step_s, len(settings.wind.buses)
    random_buses, trip_buses = _random_buses(settings, network), _trip_buses(settings, network)
    steps, ahead, drawn = settings.time.steps, _ahead(settings), settings.wind.random_forecast
    if drawn and not farms:
        raise InputError("wind.random_forecast needs a farm to forecast. Give some wind.buses.")
    require_buses(network, settings.wind.buses, "wind.buses")
    require_buses(network, [step.bus for step in load.steps], "load.steps")
    require_buses(network, random_buses, "load.random.buses")
    announced = sorted({step.bus for step in load.steps if step.announced})
    fixed = {step.bus for step in load.steps if not step.announced}
    unannounced = sorted({*fixed, *random_buses, *trip_buses})
    site_bus = np.array([*settings.wind.buses, *announced, *unannounced], dtype=np.int64)
    known = farms + len(announced)

    injection = np.zeros((steps + ahead[-1] + 1, len(site_bus)))
    injection[:, :farms] = _forecast(settings.wind.forecast_mw, farms, step_s, len(injection))
    for step in load.steps:
        first, buses = (farms, announced) if step.announced else (known, unannounced)
        begins = math.ceil(step.time_s / step_s - 1e-9)
        injection[begins:, first + buses.index(step.bus)] -= step.mw / BASE_MVA

    random_rate = np.zeros(len(site_bus))
    if load.random is not None:
        per_bus = step_s / load.random.mean_interval_s / len(random_buses)
        random_rate[known:] = per_bus * np.isin(unannounced, random_buses)
    return Schedule(
        site_bus=site_bus,
        site_area=np.eye(len(areas))[areas.of_bus[network.index(site_bus)]],
        farms=farms,
        known=known,
        steps=steps,
        step_s=step_s,
        ahead=ahead,
        injection=injection,
        random_rate=random_rate,
        random_std=load.random.std_mw / BASE_MVA if load.random else 0.0,
        knot_steps=max(drawn.interval_s / step_s, 1.0) if drawn else 1.0,
        knot_std=drawn.std_mw / BASE_MVA if drawn else 0.0,
        trips=_trip_rule(settings, known + np.flatnonzero(np.isin(unannounced, trip_buses))),
    )


def _ahead(settings: Settings) -> Ints:
    preview_s, step_s = settings.wind.preview_s, settings.time.step_s
    if preview_s is None:
        return np.arange(PREVIEW_STEPS)
    shortest_s = (PREVIEW_STEPS - 1) * step_s
    if not shortest_s - 1e-9 <= preview_s <= MAX_SAMPLES * step_s:
        raise InputError(
            f"wind.preview_s must be from {shortest_s:g} to {MAX_SAMPLES * step_s:g} s, not "
            f"{preview_s:g}: the preview has {PREVIEW_STEPS} points, at least a step apart."
        )
    return np.floor(np.linspace(0, preview_s / step_s, PREVIEW_STEPS) + 0.5).astype(np.int64)


def _trip_buses(settings: Settings, network: Network) -> list[int]:
    """By default, those of the generators that are large enough for the largest trip."""
    trips = settings.trips
    if not trips.share or trips.mw is None:
        return []
    require_generators(network, trips.buses or (), "trips.buses")
    buses = (
        trips.buses or network.generator_bus[network.generator_rating_mw >= trips.mw[1]].tolist()
    )
    if not buses:
        raise InputError(
            f"No generator is as large as a trip of {trips.mw[1]:g} MW. Lower trips.mw, or say "
            "where it happens with trips.buses."
        )
    return sorted(set(buses))


def _trip_rule(settings: Settings, sites: Ints) -> TripRule:
    trips, time = settings.trips, settings.time
    steps = math.ceil(min(trips.within_s or math.inf, time.horizon_s) / time.step_s - 1e-9)
    smallest, largest = (mw / BASE_MVA for mw in trips.mw or (0.0, 0.0))
    return TripRule(trips.share, sites, max(steps, 1), smallest, largest)


def _random_buses(settings: Settings, network: Network) -> list[int]:
    if settings.load.random is None:
        return []
    loaded = network.buses[network.bus_load_mw > 0].tolist() or network.buses.tolist()
    return sorted(set(settings.load.random.buses or loaded))


def _forecast(given: tuple[Curve, ...], farms: int, step_s: float, steps: int) -> Floats:
    each = given * farms if len(given) == 1 else for_each(given, farms, "forecast_mw", "farms")
    times_s = step_s * np.arange(steps)
    columns = [np.interp(times_s, *np.transpose(curve)) for curve in each]
    return np.reshape(columns, (farms, steps)).T / BASE_MVA
