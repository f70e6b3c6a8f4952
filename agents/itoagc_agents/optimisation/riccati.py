"""Riccati's recursion carries the dynamics, so that the solver sees only the limits that bind.

With u_k = gain_k s_k + feed_k + root_k v_k, the objective is its unlimited optimum plus |v|², and
each output is affine in v.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from itoagc_agents.optimisation.room import SHORTER_OR_SMALLER, require_room
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.model import StepModel


@dataclass(frozen=True, eq=False)
class Stage:
    """One step's optimum. With the cost to go sᵀP s + 2 pᵀs, and e the step's drive:

    feed = −root rootᵀ (on_control e + Gᵀ p⁺)
    p = on_state e + Fᵀ p⁺ + gainᵀ (on_control e + Gᵀ p⁺)
    """

    gain: Floats
    root: Floats
    on_control: Floats
    on_state: Floats


def solve_stages(
    model: StepModel, steps: int, *, terminal: bool, tolerance: float = 1e-8
) -> list[Stage]:
    """The stages of a horizon in order of time. Those far from its end are one object."""
    F, G, E = model.F, model.G, model.E
    # The cost of a lasting load grows with the horizon, but no gain depends on it.
    moved = slice(len(F) - model.case.schedule.unannounced)
    P, stages = np.zeros_like(F), list[Stage]()
    each = (len(F) + G.shape[1]) * (G.shape[1] + E.shape[1])
    while len(stages) < steps:
        require_room(each * len(stages), "Riccati gains that do not settle", SHORTER_OR_SMALLER)
        weights = model.weights(last_step=terminal and not stages)
        rows = np.flatnonzero(weights)
        C, D, H = (np.sqrt(weights[rows, None]) * m[rows] for m in (model.C, model.D, model.H))
        GP, FP = G.T @ P, F.T @ P
        root = np.linalg.inv(np.linalg.cholesky(D.T @ D + GP @ G)).T
        coupling = D.T @ C + GP @ F
        gain = -root @ (root.T @ coupling)
        stages.append(Stage(gain, root, D.T @ H + GP @ E, C.T @ H + FP @ E))
        P, before = C.T @ C + FP @ F + coupling.T @ gain, P
        P = (P + P.T) / 2
        # States that cost nothing hold only rounding, which never settles.
        size = np.sqrt(np.abs(np.diag(P))) + 1e-2 * np.sqrt(np.abs(P).max())
        if len(stages) > 1 and np.all((abs(P - before) <= tolerance * np.outer(size, size))[moved]):
            stages += stages[-1:] * (steps - len(stages))
    return stages[::-1]


def feedforward(model: StepModel, stages: Sequence[Stage], drive: Floats) -> Floats:
    """The feed for a drive of shape (steps, ..., columns), zero beyond its last column."""
    width = drive.shape[-1]
    feed = np.empty((*drive.shape[:-1], model.G.shape[1]))
    p = np.zeros((*drive.shape[1:-1], len(model.F)))
    for step in reversed(range(len(stages))):
        stage = stages[step]
        slope = drive[step] @ stage.on_control[:, :width].T + p @ model.G
        feed[step] = -slope @ stage.root @ stage.root.T
        p = drive[step] @ stage.on_state[:, :width].T + p @ model.F + slope @ stage.gain
    return feed


def sensitivity(model: StepModel, stages: Sequence[Stage], steps: Ints, rows: Ints) -> Floats:
    """(outputs, steps, generators): ∂y[steps[i], rows[i]] / ∂v, by one adjoint pass."""
    result = np.zeros((len(rows), len(stages), model.G.shape[1]))
    adjoint = np.zeros((len(rows), len(model.F)))
    for step in reversed(range(steps.max() + 1)):
        by_control, adjoint = adjoint @ model.G, adjoint @ model.F
        here = steps == step
        by_control[here], adjoint[here] = model.D[rows[here]], model.C[rows[here]]
        result[:, step] = by_control @ stages[step].root
        adjoint += by_control @ stages[step].gain
    return result


def as_offsets(stages: Sequence[Stage], v: Floats) -> Floats:
    """root_k v_k, for v of shape (steps, ..., generators)."""
    return np.array([part @ stage.root.T for stage, part in zip(stages, v, strict=True)])


def gains_of(stages: Sequence[Stage]) -> list[Floats]:
    return [stage.gain for stage in stages]
