"""Lay a case out as the arrays on which the compiled loops work."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from itoagc_gym.arrays import BASE_MVA, Floats
from itoagc_gym.case.case import Case
from itoagc_gym.kernels import Batch, Rules
from itoagc_gym.limits import KINDS, TOLERANCE
from itoagc_gym.observation import Layout, action_columns
from itoagc_gym.schedule import PREVIEW_STEPS

_TILE_EPISODES = 32


def build_rules(case: Case, action: str, layout: Layout) -> Rules:
    plant, fleet, time, weight = case.plant, case.fleet, case.settings.time, case.settings.objective
    states, areas, generators = plant.states, len(case.areas), len(fleet)
    held, kicked = case.sample_matrices
    state = np.hstack([kicked, np.roll(held, -states, axis=1)])
    first_site = kicked.shape[1] + generators
    sites = np.eye(len(case.schedule.site_bus), state.shape[1], first_site)
    outputs = np.vstack([state, reading(case) @ np.vstack([state, sites])])
    flows = np.hstack([plant.flow[:, plant.sites], plant.flow[:, : plant.angles.stop]])
    used = [np.flatnonzero(line) for line in flows]
    factors = [_in_fours(line[columns]) for line, columns in zip(flows, used, strict=True)]
    ends = np.cumsum([len(line) for line in factors], dtype=np.int64)

    power = np.full(generators, -1)
    for lag, lag_s in ((plant.valves, fleet.governor_lag_s), (plant.turbines, fleet.turbine_lag_s)):
        power[lag_s > 0] = np.arange(lag.start, lag.stop)
    if not fleet.is_linear:
        power = len(outputs) + np.arange(generators)
        outputs = np.pad(outputs, ((0, generators), (0, 0)))
    frequency = plant.frequencies.start + plant.machine_of_generator

    gain = 1 / layout.scale
    gain[layout.slices.get("load", slice(0))] *= -1  # the loops hold a load as an injection
    sizes = (case.steps, time.samples_per_step, states, areas, len(case.farms), case.schedule.known)
    sample_s = time.sample_interval_s
    weights = (weight.ace * sample_s, weight.control * time.step_s, weight.terminal_ace, sample_s)
    return Rules(
        sizes=np.array([*sizes, PREVIEW_STEPS * areas, *case.setpoint_ages]),
        transition=_padded(outputs.T),
        flow_factors=np.concatenate([np.empty(0), *factors]),
        flow_indices=np.concatenate([ends, *map(_in_fours, used)]),
        columns=np.array([action_columns(case, action)[0], power, frequency]),
        factors=np.array([case.bounds.reserve, fleet.governor]),
        bounds=np.ascontiguousarray(case.bounds.stacked.T * (1 + TOLERANCE)),
        weights=np.array([*weights, BASE_MVA]),
        gain=gain,
    )


def reading(case: Case) -> Floats:
    """The matrix that gives Δf and the ACE from [x, p]."""
    plant = case.plant
    return np.delete(np.vstack([plant.frequency, plant.ace]), plant.setpoints, axis=1)


def empty_batch(case: Case, rules: Rules, envs: int) -> Batch:
    generators, sources = len(case.fleet), len(case.schedule.site_bus) + case.plant.angles.stop
    tile = min(envs, _TILE_EPISODES) if case.fleet.is_linear else envs
    return Batch(
        inputs=np.zeros((tile, rules.transition.shape[0])),
        line_work=np.zeros((sources + 2, tile)),
        outputs=np.zeros((envs, rules.transition.shape[1])),
        sent=np.zeros((envs, case.queue_length + 1, generators)),
        generation=np.zeros((envs, generators)),
        ledger=np.zeros((envs, 2 * len(case.areas))),
        injection=np.zeros((1, 0, 0)),
        preview=np.zeros((1, 0)),
        violated=np.zeros((envs, len(KINDS)), bool),
    )


def _in_fours(values: NDArray[Any]) -> NDArray[Any]:
    return np.append(values, np.zeros(-len(values) % 4, values.dtype))


def _padded(matrix: Floats) -> Floats:
    """Whole groups of four rows and eight columns, starting on a cache line."""
    shape = (-(-matrix.shape[0] // 4) * 4, -(-matrix.shape[1] // 8) * 8)
    memory = np.zeros(shape[0] * shape[1] + 8)
    first = -memory.ctypes.data % 64 // 8
    result = memory[first : first + shape[0] * shape[1]].reshape(shape)
    result[: matrix.shape[0], : matrix.shape[1]] = matrix
    return result
