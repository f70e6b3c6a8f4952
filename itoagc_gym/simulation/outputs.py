"""The plant's outputs, as the simulator reads them from its rows."""

from dataclasses import dataclass

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.simulation.drives.diagrams import Signals
from itoagc_gym.simulation.grid.stage import Grid
from itoagc_gym.simulation.rows import ZERO, numbers


@dataclass(frozen=True, eq=False)
class Outputs:
    """Each matrix acts on `sources`: the rows of [x, u, p], then of Pm where it is nonlinear."""

    sources: Ints
    ace: Floats
    frequency: Floats
    area_frequency: Floats
    wind: Floats
    generation: Floats
    flow: Floats


def build_outputs(
    case: Case, grid: Grid, governors: Signals, moving: Ints, setpoints: slice
) -> Outputs:
    """`moving` are the generators that have rows among the governors' signals."""
    plant, fleet, x, power = case.plant, case.fleet, numbers(grid.x), np.empty(0, np.int64)
    if not fleet.is_linear:
        valve, turbine, power = np.full((3, len(fleet)), ZERO)
        valve[moving], turbine[moving] = numbers(governors.valve), numbers(governors.turbine)
        power[moving] = numbers(governors.power)
        lags = valve[fleet.governor_lag_s > 0], turbine[fleet.turbine_lag_s > 0]
        x = np.concatenate([x, *lags, numbers(governors.blocks)])

    def reading(linear: Floats, by_power: Floats | None = None) -> Floats:
        """`linear` holds the linear model's Pm, which gives way to the true one."""
        if by_power is None or not len(power):
            return np.pad(linear, ((0, 0), (0, len(power))))
        return np.hstack([linear - by_power @ plant.generation, by_power])

    farms, columns = len(case.farms), plant.sites.stop
    return Outputs(
        sources=np.concatenate([x, numbers(setpoints, grid.sites), power]),
        ace=reading(plant.ace, plant.ace_by_power),
        frequency=reading(plant.frequency),
        area_frequency=reading(plant.area_frequency),
        wind=reading(np.eye(farms, columns) + np.eye(farms, columns, plant.sites.start)),
        generation=reading(plant.generation, np.eye(len(fleet))),
        flow=reading(plant.flow, plant.flow_by_power),
    )
