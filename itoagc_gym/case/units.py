"""The units that take set-points: every generator or only the regulating ones, then batteries."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from itoagc_gym.case.areas import require_buses, require_generators
from itoagc_gym.case.diagram import plain_diagram
from itoagc_gym.case.fleet import Fleet
from itoagc_gym.case.limits import Bounds
from itoagc_gym.case.room_settings import Battery, RegulatingUnit, Regulation
from itoagc_gym.common.arrays import BASE_MVA, Bools, Floats, Ints
from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.network import Network


@dataclass(frozen=True, eq=False)
class Batteries:
    """They are the last of the units, and of the fleet."""

    energy: Floats
    """In seconds at 100 MW."""
    efficiency: Floats
    """Each way: the root of the round trip's."""
    start_charge: Floats
    """(batteries, 2): the range from which it is drawn, as a share of `energy`."""

    def __len__(self) -> int:
        return len(self.energy)


@dataclass(frozen=True, eq=False)
class Units:
    """One value for each entry of action="generators". Their ranges are `Bounds.setpoint`."""

    names: tuple[str, ...]
    generator: Ints
    """Its place in the fleet."""
    by_area: Floats
    """(units, areas): one where the unit is in the area."""
    ramp: Floats
    """The most that a set-point can change in a step, per unit on 100 MVA."""
    move: Floats
    """The objective's weight on the square of that change."""
    batteries: Batteries
    charging: Floats
    """(batteries, units): what a step at each set-point adds to the charge, with no losses."""

    def __len__(self) -> int:
        return len(self.generator)

    @property
    def area(self) -> Ints:
        return np.asarray(self.by_area.argmax(axis=1))

    @property
    def is_ramped(self) -> Bools:
        return np.isfinite(self.ramp)

    @property
    def moves_matter(self) -> bool:
        return bool(self.is_ramped.any() or self.move.any())

    @property
    def are_rationed(self) -> bool:
        """Whether a set-point has a ramp or draws on a battery, which no linear model can show."""
        return bool(self.is_ramped.any() or len(self.batteries))

    @property
    def battery_entries(self) -> slice:
        return slice(len(self) - len(self.batteries), len(self))


def with_batteries(
    batteries: tuple[Battery, ...], network: Network, fleet: Fleet, bounds: Bounds
) -> tuple[Network, Fleet, Bounds]:
    """Each battery joins the generators as an inverter with no lag and no governor."""
    if not batteries:
        return network, fleet, bounds
    buses, count = [battery.bus for battery in batteries], len(batteries)
    require_buses(network, buses, "regulation.batteries")
    power_mw = np.array([battery.power_mw for battery in batteries])

    def longer(values: Floats, value: Any = 0.0) -> Floats:
        return np.concatenate([values, np.broadcast_to(value, (count, *values.shape[1:]))])

    unlimited = [-np.inf, np.inf]
    zeros = "inertia", "governor", "damping", "governor_lag_s", "turbine_lag_s", "dead_band_hz"
    changes: dict[str, Any] = {name: longer(getattr(fleet, name)) for name in zeros}
    fleet = replace(
        fleet,
        **changes,
        diagrams=(*fleet.diagrams, *[plain_diagram(0.0)] * count),
        transient_reactance=longer(fleet.transient_reactance),
        ramp_per_s=longer(fleet.ramp_per_s, np.inf),
        output=longer(fleet.output, unlimited),
    )
    network = replace(
        network,
        generator_bus=np.append(network.generator_bus, buses),
        generator_rating_mw=longer(network.generator_rating_mw, power_mw),
    )
    setpoint = longer(bounds.setpoint, np.outer(power_mw, [-1.0, 1.0]) / BASE_MVA)
    bounds = replace(bounds, generator=longer(bounds.generator, unlimited), setpoint=setpoint)
    return network, fleet, bounds


def build_units(
    regulation: Regulation, network: Network, in_area: Floats, bounds: Bounds, step_s: float
) -> tuple[Units, Bounds]:
    """From a network that has its batteries. `in_area` is (generators, areas)."""
    batteries, generators = regulation.batteries, len(in_area) - len(regulation.batteries)
    ramp, move = np.full(len(in_area), np.inf), np.zeros(len(in_area))
    chosen = list(range(generators)) if regulation.units is None else []
    setpoint = bounds.setpoint.copy()
    for unit in regulation.units or ():
        index = _find(unit, network, generators)
        if index in chosen:
            raise InputError(f"regulation.units names {network.generator_name(index)} twice.")
        chosen.append(index)
        ramp[index], move[index] = (unit.ramp_mw_per_min or np.inf) * step_s / 60, unit.move
        if unit.range_mw:
            setpoint[index] = np.array([-unit.range_mw, unit.range_mw]) / BASE_MVA
    move[generators:] = [battery.move for battery in batteries]
    own = np.array([*chosen, *range(generators, len(in_area))])
    storage = Batteries(
        energy=np.array([battery.energy_mwh * 3600 / BASE_MVA for battery in batteries]),
        efficiency=np.sqrt([battery.round_trip for battery in batteries]),
        start_charge=np.reshape([battery.start_charge for battery in batteries], (-1, 2)),
    )
    names = [network.generator_name(index) for index in chosen]
    names += [f"battery {number} (bus {each.bus})" for number, each in enumerate(batteries, 1)]
    charging = -np.eye(len(own))[len(chosen) :] * step_s / storage.energy[:, None]
    ramp = ramp[own] / BASE_MVA
    units = Units(tuple(names), own, in_area[own], ramp, move[own], storage, charging)
    return units, replace(bounds, setpoint=setpoint[own])


def _find(unit: RegulatingUnit, network: Network, generators: int) -> int:
    machines = replace(network, generator_bus=network.generator_bus[:generators])
    require_generators(machines, (unit.bus,), "regulation.units")
    on_bus = np.flatnonzero(machines.generator_bus == unit.bus)
    if (unit.number is None and len(on_bus) > 1) or (unit.number or 1) > len(on_bus):
        raise InputError(
            f"regulation.units names bus {unit.bus}, which has {len(on_bus)} generator(s). Say "
            f"which with number, from 1 to {len(on_bus)}."
        )
    return int(on_bus[(unit.number or 1) - 1])
