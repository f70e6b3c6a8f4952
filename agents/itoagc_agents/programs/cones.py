"""SCP-opt's program, with a second-order cone for each limit at each sample.

    minimise    Σ weight · ((E y)² + var y),  over the mean set-points and the gains F
    subject to  the mean's dynamics,  and  lower ≤ E y ± κ std y ≤ upper

An output's scatter is affine in the gains, so std y = |R [1, vec F]| for a matrix R of its own.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.hstack import hstack
from cvxpy.atoms.affine.reshape import reshape
from cvxpy.atoms.affine.vec import vec
from cvxpy.atoms.norm import norm
from cvxpy.atoms.sum_squares import sum_squares

from itoagc_agents.optimisation.plan import Plan
from itoagc_agents.programs.choice import Amend
from itoagc_agents.programs.path import Grid, Start, either_way, path, within, within_charge
from itoagc_agents.programs.program import Program, require_solvable
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.model import StepModel
from itoagc_gym.linear.noise import Noise


class ConeProgram:
    """`features` are the states on which the policy feeds back."""

    def __init__(self, model: StepModel, noise: Noise, features: Ints, amend: Amend | None) -> None:
        self._model, self._amend, case = model, amend, model.case
        self._grid = Grid(case, model.plant)
        self._gains_shape = len(features), len(case.units)
        gains, cones = len(features) * len(case.units), case.steps * len(model.C)
        require_solvable(
            self._grid.coefficients(case.steps) + cones * gains**2 // 2,
            f"{cones:,} cones in {gains:,} gains",
            "Take fewer generators or farms, or a shorter time.horizon_s",
        )
        self._roots = np.array(list(_std_roots(model, noise, features)))

    def plan(self, kappa: float, who: str) -> Plan:
        case, rows = self._model.case, self._model.rows
        time, weight = case.settings.time, case.settings.objective
        setpoints, gains = (
            cp.Variable((case.steps, len(case.units))),
            cp.Variable(self._gains_shape),
        )
        mean = path(self._grid, Start.of_episode(case), setpoints)
        terms = hstack([np.ones(1), vec(gains, order="C")])

        def scatter(roots: Floats) -> cp.Expression:
            """A row for each output, whose length is the output's std."""
            return reshape(roots.reshape(-1, terms.size) @ terms, (-1, terms.size), order="C")

        def margins(roots: Floats) -> cp.Expression:
            """(samples, outputs)."""
            return reshape(kappa * norm(scatter(roots), axis=1), (-1, roots.shape[-3]), order="C")

        ace, sent = self._roots[:, rows["ace_mw"]], self._roots[:, rows["setpoint_mw"][-1]]
        limited = np.hstack([rows["frequency_hz"], rows["generation_mw"], rows["flow_mw"]])
        objective = (
            mean.objective
            + weight.ace * time.sample_interval_s * sum_squares(scatter(ace))
            + weight.terminal_ace * sum_squares(scatter(ace[-1, -1]))
            + weight.control * time.step_s * sum_squares(scatter(sent))
        )
        constraints = [
            *mean.dynamics,
            *within(case.bounds.stacked, mean.limited, margins(self._roots[:, limited])),
            *within(either_way(case.bounds.reserve), setpoints, margins(sent)),
        ]
        if case.units.moves_matter:
            moves = self._roots[:, rows["move_mw"][-1]]
            objective += sum_squares(scatter(moves * np.sqrt(case.units.move)[:, None, None]))
            constraints += within(either_way(case.units.ramp), mean.moves, margins(moves))
        if len(case.units.batteries):
            constraints += within_charge(
                case, setpoints, margins(self._roots[:, rows["charge"][0]])
            )
        program = Program.of(case, mean, objective, constraints, gains=gains)
        program.amended(self._amend).solve(who)
        return Plan(np.asarray(setpoints.value), np.asarray(gains.value).T, program.effort())


def _std_roots(model: StepModel, noise: Noise, features: Ints) -> Iterator[Floats]:
    """Each step's R, as (outputs, terms, terms).

    The noise is split into independent sources of unit variance. The first term is the response
    to a source with no feedback, and each other is what one unit of one gain adds to it.
    """
    (states, generators), width = model.G.shape, model.E.shape[1] - model.known
    terms = 1 + len(features) * generators
    state = np.zeros((terms, terms, states))  # (sources, terms, states); these only keep R square
    for step in range(model.case.steps):
        variances, directions = np.linalg.eigh(noise.times(step, np.eye(width)))
        sources = (directions * np.sqrt(np.maximum(variances, 0.0))).T
        new, state = len(state), np.concatenate([state, np.zeros((width, terms, states))])
        by_gain = np.kron(state[:, 0, features, None], np.eye(generators))
        sent = np.pad(by_gain, ((0, 0), (1, 0), (0, 0)))
        outputs, state = state @ model.C.T + sent @ model.D.T, state @ model.F.T + sent @ model.G.T
        outputs[new:, 0] += sources @ model.H[:, model.known :].T
        state[new:, 0] += sources @ model.E[:, model.known :].T
        yield _root(outputs.transpose(2, 0, 1))
        if len(state) > 2 * terms * states:  # fewer sources give the same covariances
            state = _root(state.reshape(len(state), -1)).reshape(-1, terms, states)


def _root(tall: Floats) -> Floats:
    """The square R with Rᵀ R = tallᵀ tall."""
    return np.asarray(np.linalg.qr(tall, mode="r"))
