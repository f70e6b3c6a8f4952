"""Lay a case out as the arrays on which the compiled loops work."""

import numpy as np

from itoagc_gym.case.case import Case
from itoagc_gym.case.limits import KINDS, TOLERANCE
from itoagc_gym.case.observation import Layout, action_columns
from itoagc_gym.case.schedule import PREVIEW_STEPS
from itoagc_gym.common.arrays import BASE_MVA, Floats
from itoagc_gym.common.compiled.lanes import Tiling
from itoagc_gym.simulation.kernels import FIRST_U, Batch, Rules


def build_rules(case: Case, action: str, layout: Layout, tiling: Tiling) -> Rules:
    plant, time, weight = case.plant, case.settings.time, case.settings.objective
    areas, modes, (held, kicked) = len(case.areas), case.modes, case.sample_matrices
    first_x = kicked.shape[1]
    first_u = first_x + plant.states + _powers(case)
    outputs = _outputs(case)
    rows, columns = np.nonzero(outputs)
    starts = np.searchsorted(rows, np.arange(len(outputs) + 1))

    gain = 1 / layout.scale
    gain[layout.slices.get("load", slice(0))] *= -1  # the loops hold a load as an injection
    sizes = (case.steps, time.samples_per_step, plant.states, areas, len(case.farms))
    places = (case.schedule.known, PREVIEW_STEPS * areas, first_x, first_u)
    sample_s = time.sample_interval_s
    weights = (weight.ace * sample_s, weight.control * time.step_s, weight.terminal_ace, sample_s)
    none = np.empty((0, 0))
    # For one episode, a dense product vectorises and the shorter sum does not.
    timing = modes.timing if modes and tiling.has_lanes else None
    return Rules(
        sizes=np.array([*sizes, *places, *case.setpoint_ages]),
        transition=_transposed(modes.pushes if modes else np.hstack([kicked, held])),
        forces=_transposed(modes.forces if modes else none),
        swings=np.ascontiguousarray(modes.swings) if modes else np.empty((0, 2, 3)),
        angles=_transposed(modes.angles if modes else none),
        frequencies=_transposed(modes.frequencies if modes else none),
        shares=modes.shares if modes else none,
        timing=np.empty((0, 0, 2)) if timing is None else np.ascontiguousarray(timing),
        factors=outputs[rows, columns],
        indices=np.concatenate([starts, first_x + columns]),
        entries=np.array(action_columns(case, action)[0]),
        reserve=case.bounds.reserve,
        bounds=case.bounds.stacked * (1 + TOLERANCE),
        weights=np.array([*weights, BASE_MVA]),
        gain=gain,
    )


def empty_batch(case: Case, rules: Rules, tiling: Tiling) -> Batch:
    generators, areas = len(case.fleet), len(case.areas)
    states = rules.transition.shape[1] + _powers(case)
    work = max(generators, states + len(rules.swings), len(KINDS) + 1 + areas)
    return Batch(
        signals=tiling.scratch(rules.sizes[FIRST_U] + generators + len(case.schedule.site_bus)),
        work=tiling.scratch(work),
        seen=tiling.scratch(len(rules.gain)),
        state=tiling.zeros(states),
        sent=tiling.zeros(case.queue_length + 1, generators),
        ledger=np.zeros((tiling.episodes, 2 * areas)),
        violated=np.zeros((tiling.episodes, len(KINDS)), bool),
        injection=np.zeros((1, 0, 0)),
        preview=np.zeros((1, 0)),
    )


def _powers(case: Case) -> int:
    """How many of the signals are Pm."""
    return 0 if case.fleet.is_linear else len(case.fleet)


def _outputs(case: Case) -> Floats:
    """[ACE, Δf, generation, flows] from the signals after the kicks."""
    plant, powers = case.plant, _powers(case)
    linear = np.vstack([plant.ace, plant.frequency, plant.generation, plant.flow])
    result = np.insert(linear, [plant.states] * powers, 0.0, axis=1)
    result[len(case.areas) + 1 :][:powers] = np.eye(powers, result.shape[1], plant.states)
    return result


def _transposed(matrix: Floats) -> Floats:
    return np.ascontiguousarray(matrix.T)
