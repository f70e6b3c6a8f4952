"""The grid and the wind's drift as one linear system in continuous time.

    M_i df_i/dt = Pm_i − D_i f_i − d M_i (f_i − Δf) − Pe_i(θ, wind, load)       dθ_i/dt = 2π f_i
    Tg dPg/dt = u − f/R − Pg        Tt dPm/dt = Pg − Pm        dZ/dt = −Z/τ

A lag of zero removes its state. Everything is a deviation, per unit on 100 MVA.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from itoagc_gym.case.areas import Areas
from itoagc_gym.case.farms import Farms
from itoagc_gym.case.fleet import Fleet
from itoagc_gym.case.reduction import reduce_network
from itoagc_gym.case.schedule import Schedule
from itoagc_gym.case.settings import Grid
from itoagc_gym.common.arrays import Floats, Ints, consecutive
from itoagc_gym.common.errors import InputError, some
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
    setpoints: slice
    sites: slice
    machine_of_generator: Ints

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
    reactance: float
    """The mean reactance between the first machine and the others."""

    @property
    def states(self) -> int:
        return len(self.derivative)


def build_plant(
    network: Network, fleet: Fleet, areas: Areas, farms: Farms, schedule: Schedule, grid: Grid
) -> Plant:
    reduced = reduce_network(network, fleet.transient_reactance, schedule.site_bus)
    machine, machines = reduced.machine_of_generator, len(reduced.stiffness)
    has_valve, has_turbine = fleet.governor_lag_s > 0, fleet.turbine_lag_s > 0
    sizes = (len(farms), machines - 1, machines, int(has_valve.sum()), int(has_turbine.sum()))
    parts = consecutive(*sizes, len(fleet), len(schedule.site_bus))
    wind, angles, frequencies, valves, turbines, setpoints, sites = parts

    # Each quantity is the matrix that reads it from [x, u, p].
    unit = np.eye(sites.stop)
    f, theta = unit[frequencies], unit[angles]
    injection = unit[sites].copy()
    injection[: len(farms)] += unit[wind]
    inertia = np.bincount(machine, fleet.inertia)[:, None]
    damping = np.bincount(machine, fleet.damping)[:, None]
    mean_f = inertia.T @ f / inertia.sum()
    electrical = reduced.stiffness[:, 1:] @ theta - reduced.share @ injection
    flow = reduced.flow_by_angle[:, 1:] @ theta + reduced.flow_by_site @ injection

    swing = np.zeros((setpoints.start, sites.stop))
    swing[wind] = -unit[wind] / farms.correlation_time_s[:, None]
    swing[angles] = 2 * np.pi * (f[1:] - f[0])
    swing[frequencies] = -(damping * f + electrical) / inertia - grid.damper_per_s * (f - mean_f)
    acceleration = np.zeros((setpoints.start, len(fleet)))
    acceleration[frequencies] = np.eye(machines)[:, machine] / inertia

    derivative = swing.copy()
    power = unit[setpoints] - fleet.governor[:, None] * f[machine]
    for lag, lag_s in ((valves, fleet.governor_lag_s), (turbines, fleet.turbine_lag_s)):
        derivative[lag] = (power[lag_s > 0] - unit[lag]) / lag_s[lag_s > 0, None]
        power[lag_s > 0] = unit[lag]
    derivative += acceleration @ power

    in_area = np.eye(len(areas))[areas.of_bus]
    leaving = in_area[network.index(network.line_from)] - in_area[network.index(network.line_to)]
    area_inertia = areas.generators.T * fleet.inertia
    area_inertia[~area_inertia.any(axis=1)] = fleet.inertia
    area_f = area_inertia @ f[machine] / area_inertia.sum(axis=1, keepdims=True)
    ace_f = area_f if grid.ace_frequency == "area" else mean_f
    reactances = np.diag(np.linalg.inv(reduced.stiffness[1:, 1:]))
    plant = Plant(
        wind=wind,
        angles=angles,
        frequencies=frequencies,
        valves=valves,
        turbines=turbines,
        setpoints=setpoints,
        sites=sites,
        machine_of_generator=machine,
        swing=swing,
        acceleration=acceleration,
        derivative=derivative,
        frequency=mean_f,
        area_frequency=area_f,
        generation=power,
        flow=flow,
        ace=leaving.T @ flow + areas.bias[:, None] * ace_f,
        reactance=float(reactances.mean()) if machines > 1 else 1.0,
    )
    if has_valve.any() or has_turbine.any():  # without lags, every mode is damped
        _require_stability(plant, network, fleet)
    return plant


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


def _require_stability(plant: Plant, network: Network, fleet: Fleet) -> None:
    values, vectors = np.linalg.eig(plant.derivative[:, : plant.states])
    worst = values.real.argmax()
    if values[worst].real > 1e-9:
        speed = np.abs(vectors[plant.frequencies, worst])[plant.machine_of_generator]
        energy = fleet.inertia * speed**2
        buses = np.unique(network.generator_bus[energy > energy.max() / 4])
        raise InputError(
            f"The linear model is unstable: a swing of {abs(values[worst].imag) / 2 / np.pi:.2f} "
            f"Hz, mostly of the machines at bus {some(buses)}, grows by itself. Their governors "
            "are too strong for their lags: check the droop, the lags and the inertia."
        )
