"""What drives the grid besides noise and control: the forecast and the load steps."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from itoagc_gym.case.areas import Areas, require_buses
from itoagc_gym.case.settings import Settings
from itoagc_gym.common.arrays import BASE_MVA, Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.common.values import Curve, curves, for_each, plain_data
from itoagc_gym.readers.grids.network import Network

PREVIEW_STEPS = 10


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
    step_s: float
    injection: Floats
    """(steps + PREVIEW_STEPS, sites), without the random steps."""
    random_rate: Floats
    """The mean number of random load steps at each site in one step."""
    random_std: float

    @property
    def unannounced(self) -> int:
        return len(self.site_bus) - self.known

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
    random_buses = _random_buses(settings, network)
    require_buses(network, settings.wind.buses, "wind.buses")
    require_buses(network, [step.bus for step in load.steps], "load.steps")
    require_buses(network, random_buses, "load.random.buses")
    announced = sorted({step.bus for step in load.steps if step.announced})
    unannounced = sorted({step.bus for step in load.steps if not step.announced} | {*random_buses})
    site_bus = np.array([*settings.wind.buses, *announced, *unannounced], dtype=np.int64)
    known = farms + len(announced)

    injection = np.zeros((settings.time.steps + PREVIEW_STEPS, len(site_bus)))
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
        step_s=step_s,
        injection=injection,
        random_rate=random_rate,
        random_std=load.random.std_mw / BASE_MVA if load.random else 0.0,
    )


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
