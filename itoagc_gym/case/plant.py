"""The grid and the wind's drift as one linear system in continuous time.

    M_i df_i/dt = Pm_i − D_i f_i − d M_i (f_i − Δf) − Pe_i(θ, wind, load)       dθ_i/dt = 2π f_i
    Tg dPg/dt = u − f/R − Pg        Tt dPm/dt = Pg − Pm        dZ/dt = −Z/τ

A lag of zero removes its state. A whole governor has more blocks around those two lags
(diagram.py). An inverter has no rotor: its Pm enters at its bus, as wind does. Everything is a
deviation, per unit on 100 MVA.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from itoagc_gym.case.areas import Areas
from itoagc_gym.case.farms import Farms
from itoagc_gym.case.fleet import Fleet
from itoagc_gym.case.governing import Gains, govern
from itoagc_gym.case.reduction import reduce_network
from itoagc_gym.case.schedule import Schedule
from itoagc_gym.case.settings import Grid
from itoagc_gym.common.arrays import Floats, Ints, consecutive
from itoagc_gym.readers.grids.network import Network


@dataclass(frozen=True, eq=False)
class Plant:
    """Each matrix acts on the vector [x, u, p]: the state, the set-points and the sites' power."""

    wind: slice
    angles: slice
    """Relative to the first machine."""
    frequencies: slice
    valves: slice
    turbines: slice
    blocks: slice
    """The other states of each generator's diagram in turn."""
    setpoints: slice
    sites: slice
    machine_of_generator: Ints
    """An inverter has the machine that is nearest to it, whose frequency it measures."""
    generator_of_lag: Ints
    """For each state of the valves, the turbines and the blocks."""

    swing: Floats
    """dx/dt without the governors and without Pm."""
    acceleration: Floats
    """(states, generators): dx/dt for each unit of Pm."""
    derivative: Floats
    frequency: Floats
    area_frequency: Floats
    """The mean over each area's machines. An area without inertia has the whole grid's."""
    generation: Floats
    flow: Floats
    ace: Floats
    flow_by_power: Floats
    """(lines, generators): the part of `flow` that each unit of an inverter's Pm gives at once."""
    ace_by_power: Floats
    valve: Floats
    """Each generator's signal on which its stops act."""
    turbine: Floats
    """And that on which its ramp acts."""
    reactance: float
    """The mean reactance between the first machine and the others."""
    rebuild: Callable[[Gains], "Plant"]

    def with_gains(self, dead_band: Floats, stops: Floats, ramp: Floats) -> "Plant":
        """The plant with these `Gains`. It has the same states, and may be unstable."""
        return self.rebuild(Gains(dead_band, stops, ramp))

    @property
    def states(self) -> int:
        return len(self.derivative)

    @cached_property
    def poles(self) -> NDArray[np.complex128]:
        """Of the grid without control. The wind's own decay is not among them."""
        grid = slice(self.wind.stop, self.states)
        return np.linalg.eigvals(self.derivative[grid, grid]).astype(complex)


def build_plant(
    network: Network,
    fleet: Fleet,
    areas: Areas,
    farms: Farms,
    schedule: Schedule,
    grid: Grid,
    regulating: Ints,
    gains: Gains | None = None,
) -> Plant:
    """`regulating` are the generators that take the set-points."""
    has_rotor, site_count = fleet.inertia > 0, len(schedule.site_bus)
    reduced = reduce_network(
        replace(network, generator_bus=network.generator_bus[has_rotor]),
        fleet.transient_reactance[has_rotor],
        np.append(schedule.site_bus, network.generator_bus[~has_rotor]),
    )
    machines, lines = len(reduced.stiffness), len(network.line_from)
    share, flow_by_site = reduced.share[:, :site_count], reduced.flow_by_site[:, :site_count]
    share_of_power, flow_by_power = np.zeros((machines, len(fleet))), np.zeros((lines, len(fleet)))
    share_of_power[reduced.machine_of_generator, has_rotor] = 1.0
    share_of_power[:, ~has_rotor] = reduced.share[:, site_count:]
    flow_by_power[:, ~has_rotor] = reduced.flow_by_site[:, site_count:]
    machine = share_of_power.argmax(axis=0)

    lags = (np.count_nonzero(fleet.governor_lag_s), np.count_nonzero(fleet.turbine_lag_s))
    others = sum(diagram.states for diagram in fleet.diagrams)
    states = len(farms), machines - 1, machines, *map(int, lags), others
    sizes = *states, len(regulating), site_count
    wind, angles, frequencies, valves, turbines, blocks, setpoints, sites = consecutive(*sizes)

    # Each quantity is the matrix that reads it from [x, u, p].
    unit = np.eye(sites.stop)
    f, theta = unit[frequencies], unit[angles]
    injection = unit[sites].copy()
    injection[: len(farms)] += unit[wind]
    asked = np.zeros((len(fleet), sites.stop))
    asked[regulating] = unit[setpoints]
    inertia = np.bincount(machine, fleet.inertia)[:, None]
    damping = np.bincount(machine, fleet.damping)[:, None]
    mean_f = inertia.T @ f / inertia.sum()
    electrical = reduced.stiffness[:, 1:] @ theta - share @ injection

    swing = np.zeros((setpoints.start, sites.stop))
    swing[wind] = -unit[wind] / farms.correlation_time_s[:, None]
    swing[angles] = 2 * np.pi * (f[1:] - f[0])
    swing[frequencies] = -(damping * f + electrical) / inertia - grid.damper_per_s * (f - mean_f)
    acceleration = np.zeros((setpoints.start, len(fleet)))
    acceleration[frequencies] = share_of_power / inertia

    governing = slice(valves.start, blocks.stop)
    gains = gains or Gains(*np.ones((3, len(fleet))))
    governed = govern(fleet, gains, unit[governing], asked, f[machine])
    derivative, power = swing.copy(), governed.power
    derivative[governing] = governed.derivative
    derivative[frequencies] += acceleration[frequencies] @ power

    flow = reduced.flow_by_angle[:, 1:] @ theta + flow_by_site @ injection
    flow += flow_by_power[:, ~has_rotor] @ power[~has_rotor]
    in_area = np.eye(len(areas))[areas.of_bus]
    leaving = in_area[network.index(network.line_from)] - in_area[network.index(network.line_to)]
    area_inertia = areas.generators.T * fleet.inertia
    area_inertia[~area_inertia.any(axis=1)] = fleet.inertia
    area_f = area_inertia @ f[machine] / area_inertia.sum(axis=1, keepdims=True)
    ace_f = area_f if grid.ace_frequency == "area" else mean_f
    reactances = np.diag(np.linalg.inv(reduced.stiffness[1:, 1:]))
    return Plant(
        wind=wind,
        angles=angles,
        frequencies=frequencies,
        valves=valves,
        turbines=turbines,
        blocks=blocks,
        setpoints=setpoints,
        sites=sites,
        machine_of_generator=machine,
        generator_of_lag=fleet.generator_of_lag,
        swing=swing,
        acceleration=acceleration,
        derivative=derivative,
        frequency=mean_f,
        area_frequency=area_f,
        generation=power,
        flow=flow,
        ace=leaving.T @ flow + areas.bias[:, None] * ace_f,
        flow_by_power=flow_by_power,
        ace_by_power=leaving.T @ flow_by_power,
        valve=governed.valve,
        turbine=governed.turbine,
        reactance=float(reactances.mean()) if machines > 1 else 1.0,
        rebuild=partial(build_plant, network, fleet, areas, farms, schedule, grid, regulating),
    )


def hold(derivative: Floats, duration_s: float) -> Floats:
    """The exact state after `duration_s`, from the state and inputs that are held meanwhile."""
    states, width = derivative.shape
    square = np.vstack([derivative, np.zeros((width - states, width))])
    return np.asarray(expm(square * duration_s)[:states])


def discretise(plant: Plant, farms: Farms) -> tuple[Floats, Floats]:
    """One sample on: x⁺ = first @ [x, u, p] + second @ kicks, with kicks sub-step by sub-step."""
    states = plant.states
    half = hold(plant.derivative, farms.substep_s / 2)
    half = np.vstack([half, np.eye(plant.sites.stop)[states:]])
    whole = half @ half
    # A kick enters the wind at its sub-step's midpoint, and the last kick has the least time left.
    responses = [half[:states, plant.wind]]
    for _ in range(farms.substeps_per_sample - 1):
        responses.append(whole[:states, :states] @ responses[-1])
    held = np.linalg.matrix_power(whole, farms.substeps_per_sample)[:states]
    return held, np.hstack(responses[::-1])
