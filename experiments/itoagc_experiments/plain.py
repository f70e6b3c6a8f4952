"""DC and one MPC step as anyone would first write them: in cvxpy, with the states as variables.

They share nothing with the controllers, so they serve as the tests' oracle and as the baseline of
`itoagc bench`. Everything is per unit on 100 MVA.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.vstack import vstack
from cvxpy.atoms.sum_squares import sum_squares

from itoagc_gym import Case, InfeasibleError, ItoAGCError
from itoagc_gym.case.observation import observation_layout
from itoagc_gym.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class Start:
    step: int
    state: Floats
    queue: Floats
    """The set-points still on their way, oldest first."""
    load: Floats
    """The unannounced load so far, which is expected to stay."""

    @classmethod
    def of_episode(cls, case: Case) -> "Start":
        queue = np.zeros((case.queue_length, len(case.fleet)))
        return cls(0, case.start_state, queue, np.zeros(case.schedule.unannounced))

    @classmethod
    def observed(cls, case: Case, observation: Floats) -> "Start":
        layout = observation_layout(case, "state")
        values = observation * layout.scale

        def read(*names: str) -> Floats:
            return np.concatenate([values[layout.slices.get(name, slice(0))] for name in names])

        return cls(
            round(observation[0] * case.steps),
            read("wind", "angles", "frequencies", "lags"),
            read("queue").reshape(-1, len(case.fleet))[::-1],
            read("load"),
        )


@dataclass(frozen=True, eq=False)
class Path:
    """Where some set-points take the plant."""

    dynamics: list[cp.Constraint]
    objective: cp.Expression
    limited: cp.Expression
    """(samples, outputs): Δf, each generator's Pm and each line's flow."""


def path(case: Case, start: Start, setpoints: cp.Expression, kicks: Floats | None = None) -> Path:
    """`setpoints` is (steps, generators), and `kicks`, if the wind has noise, (samples, kicks)."""
    plant, weight, time = case.plant, case.settings.objective, case.settings.time
    held, kicked = case.sample_matrices
    steps, per_step = setpoints.shape[0], time.samples_per_step
    samples = np.arange(steps * per_step)

    sent = vstack([start.queue, setpoints]) if len(start.queue) else setpoints
    acting = sent[(samples - case.settings.delay_samples) // per_step + len(start.queue)]
    power = case.schedule.injection[start.step + samples // per_step]
    power[:, case.schedule.known :] = -start.load
    states = cp.Variable((len(samples) + 1, plant.states))

    def times(matrix: Floats, state: cp.Expression) -> cp.Expression:
        by_state, by_setpoint, by_power = np.hsplit(matrix, [plant.states, plant.sites.start])
        result: cp.Expression = state @ by_state.T + acting @ by_setpoint.T + power @ by_power.T
        return result

    noise = 0.0 if kicks is None else kicks @ kicked.T
    dynamics = [states[0] == start.state, states[1:] == times(held, states[:-1]) + noise]
    ace = times(plant.ace, states[1:])
    objective = weight.ace * time.sample_interval_s * sum_squares(ace)
    objective += weight.control * time.step_s * sum_squares(setpoints)
    if start.step + steps == case.steps:
        objective += weight.terminal_ace * sum_squares(ace[-1])
    limited = times(np.vstack([plant.frequency, plant.generation, plant.flow]), states[1:])
    return Path(dynamics, objective, limited)


def limits(case: Case, setpoints: cp.Expression, limited: cp.Expression) -> list[cp.Constraint]:
    lower, upper = case.bounds.stacked.T
    finite, reserve = np.flatnonzero(np.isfinite(upper)), case.bounds.reserve[None]
    return [
        limited[:, finite] >= lower[None, finite],
        limited[:, finite] <= upper[None, finite],
        setpoints >= -reserve,
        setpoints <= reserve,
    ]


def solve(objective: cp.Expression, constraints: list[cp.Constraint]) -> float:
    """The least objective. cvxpy raises nothing when a solve fails, so the status is checked."""
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND, max_threads=1)
    if problem.status == cp.INFEASIBLE:
        raise InfeasibleError("Clarabel found that no plan holds the limits. Widen them.")
    if problem.status != cp.OPTIMAL:
        raise ItoAGCError(f"Clarabel ended with '{problem.status}'. Check the case's scaling.")
    return float(problem.value)


def plan(case: Case, start: Start, steps: int) -> tuple[Floats, float]:
    """The best set-points with no noise, and their objective."""
    setpoints = cp.Variable((steps, len(case.fleet)))
    mean = path(case, start, setpoints)
    objective = solve(mean.objective, mean.dynamics + limits(case, setpoints, mean.limited))
    return np.asarray(setpoints.value), objective


def dc(case: Case) -> tuple[Floats, float]:
    return plan(case, Start.of_episode(case), case.steps)


def mpc_step(case: Case, observation: Floats, horizon: int = 10) -> Floats:
    """The first set-points of the best plan from this observation."""
    start = Start.observed(case, observation)
    return np.asarray(plan(case, start, min(horizon, case.steps - start.step))[0][0])
