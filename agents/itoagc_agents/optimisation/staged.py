"""A window's limited outputs as y = A v, with A held as its stages and never formed.

Every product with A is a pass through the steps, and the factorisation is Riccati's recursion, so
the work is linear in the window's length and does not depend on how many limits bind.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dpotrf, dtrtri

from itoagc_agents.optimisation.riccati import Stage
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.model import StepModel

_SIGNS = np.array([-1.0, 1.0])[:, None, None]
"""Limits are (2, steps, rows): the lower, then the upper."""


class StagedGram:
    """For both sides of these rows at each step, each in its unit. v is (steps, inputs)."""

    def __init__(
        self, model: StepModel, stages: Sequence[Stage], rows: Ints, units: Floats
    ) -> None:
        self._model, self._stages = model, stages
        moved = slice(model.plant.wind.stop, len(model.F) - model.case.schedule.unannounced)
        by_input = np.vstack([model.G[moved], model.D[rows] / units[:, None]])
        by_state = np.vstack([model.F[moved], model.C[rows] / units[:, None]])[:, moved]
        distinct = {
            stage: np.hstack([by_input @ stage.root, by_state + by_input @ stage.gain[:, moved]])
            for stage in set(stages)
        }
        self._steps = [distinct[stage] for stage in stages]
        """Each takes [v, state] to [next state, outputs]. No v moves the wind or the load."""
        self._states, self._inputs = model.G[moved].shape

    def outputs(self, v: Floats) -> Floats:
        """A v."""
        state, result = np.zeros(self._states), []
        for matrix, own in zip(self._steps, v, strict=True):
            both = matrix @ np.concatenate([own, state])
            state = both[: self._states]
            result.append(both[self._states :])
        return np.array(result)

    def moves(self, multipliers: Floats) -> Floats:
        """v = −Aᵀλ."""
        adjoint, result = np.zeros(self._states), []
        for matrix, own in zip(
            self._steps[::-1], (multipliers[0] - multipliers[1])[::-1], strict=True
        ):
            both = np.concatenate([adjoint, own]) @ matrix
            adjoint = both[self._inputs :]
            result.append(both[: self._inputs])
        return np.array(result[::-1])

    def times(self, multipliers: Floats) -> Floats:
        return np.asarray(-_SIGNS * self.outputs(self.moves(multipliers)))

    def inverse(self, diagonal: Floats) -> Callable[[Floats], Floats]:
        """By Woodbury's identity: W − W A (I + Aᵀ W A)⁻¹ Aᵀ W, with W the diagonal's inverse."""
        weights, states, inputs = 1 / diagonal, self._states, self._inputs
        factors = self._factorise(weights.sum(axis=0))

        def solve(right: Floats) -> Floats:
            weighted = weights * right
            pulls, feeds, adjoint = weighted[1] - weighted[0], [], np.zeros(states)
            for step in reversed(range(len(factors))):
                root, coupling = factors[step]
                both = np.concatenate([adjoint, pulls[step]]) @ self._steps[step]
                feeds.append(root @ both[:inputs])
                adjoint = both[inputs:] - feeds[-1] @ coupling
            state, outputs = np.zeros(states), np.empty_like(pulls)
            for step, (root, coupling) in enumerate(factors):
                v = (feeds.pop() - coupling @ state) @ root
                both = self._steps[step] @ np.concatenate([v, state])
                state, outputs[step] = both[:states], both[states:]
            return np.asarray(weighted - weights * _SIGNS * outputs)

        return solve

    def by_setpoints(self, v: Floats) -> Floats:
        """The c for which c · δu = v · δv, for any change δu of the set-points and its δv."""
        model, adjoint, result = self._model, np.zeros(len(self._model.F)), np.empty_like(v)
        for step, stage in reversed(list(enumerate(self._stages))):
            own = dtrsv(stage.root.T, v[step], lower=True)
            result[step], adjoint = own + adjoint @ model.G, adjoint @ model.F - own @ stage.gain
        return result

    def _factorise(self, weights: Floats) -> list[tuple[Floats, Floats]]:
        """Riccati's recursion for |v|² + Σ weights · y². Gives each step's L⁻¹ and L⁻¹ M_vs, where
        M is the cost of [v, state] from that step on, and M_vv = L Lᵀ."""
        states, inputs, factors = self._states, self._inputs, []
        to_go, identity = None, np.eye(inputs)
        for step in reversed(range(len(self._steps))):
            matrix = self._steps[step][:, : None if step else inputs]  # the first state is fixed
            seen = np.sqrt(weights[step])[:, None] * matrix[states:]
            cost = seen.T @ seen
            if to_go is not None:
                cost += matrix[:states].T @ (to_go @ matrix[:states])
            lower, has_failed = dpotrf(cost[:inputs, :inputs] + identity, lower=True)
            if has_failed:
                raise np.linalg.LinAlgError
            root = dtrtri(lower, lower=True)[0]
            coupling = root @ cost[:inputs, inputs:]
            to_go = cost[inputs:, inputs:] - coupling.T @ coupling
            factors.append((root, coupling if step else np.zeros((inputs, states))))
        return factors[::-1]
