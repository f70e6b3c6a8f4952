"""The shapes of the plant's modes, and the refusal of one that grows."""

import numpy as np

from itoagc_gym.case.fleet import Fleet
from itoagc_gym.case.plant import Plant
from itoagc_gym.case.settings import Grid
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError, some
from itoagc_gym.readers.grids.network import Network


def mode_energy(plant: Plant, fleet: Fleet, pole: complex) -> Floats:
    """Each generator's kinetic energy in the mode of one of `plant.poles`, up to a factor.

    Inverse iteration finds that one shape in a small part of the time that all of them take.
    """
    from scipy import sparse  # late: most runs never get here
    from scipy.sparse.linalg import splu

    grid = slice(plant.wind.stop, plant.states)
    shape = np.random.default_rng(0).normal(size=plant.states).astype(complex)
    shift = (pole + 1e-8 + 1e-8j) * sparse.identity(grid.stop - grid.start)
    factors = splu(sparse.csc_matrix(plant.derivative[grid, grid]) - shift.tocsc())
    for _ in range(2):
        shape[grid] = factors.solve(shape[grid])
    return np.asarray(
        fleet.inertia * np.abs(shape[plant.frequencies][plant.machine_of_generator]) ** 2
    )


def require_stability(plant: Plant, network: Network, fleet: Fleet, grid: Grid) -> None:
    has_lags = plant.states > plant.frequencies.stop
    if not (has_lags or grid.losses or np.any(fleet.damping < 0)):
        return  # every mode is damped
    pole = plant.poles[plant.poles.real.argmax()]
    if pole.real <= 1e-9:
        return
    energy = mode_energy(plant, fleet, pole)
    buses = np.unique(network.generator_bus[energy > energy.max() / 4])
    advice = (
        "Check that their governors are not too strong for their lags and inertia. Stabilisers "
        "are left out, so grid.damper_per_s may have to be larger"
    )
    if grid.dynamics is not None and not grid.reduced_dynamics:
        advice += ". grid.reduced_dynamics = true reads the dynamics as version 0.1 did"
    raise InputError(
        f"The linear model is unstable: a swing of {abs(pole.imag) / 2 / np.pi:.2f} Hz, mostly of "
        f"the machines at bus {some(buses)}, grows by itself. {advice}."
    )
