"""Variances under one fixed gain, from the response to each kick.

The covariance recursion costs the cube of the number of states, and this only the square. It pays
where a grid is large beside its wind.
"""

from functools import reduce

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.linear.model import StepModel
from itoagc_gym.linear.noise import Noise

_FORGOTTEN = 1e-7


def are_kicks_few(model: StepModel) -> bool:
    return bool(3 * (model.E.shape[1] - model.known) < len(model.F))


class KickVariances:
    """var y_k = Σ_ℓ Ψ_ℓ Q_{k−ℓ} Ψ_ℓᵀ, for the response Ψ and the noise's covariance Q."""

    def __init__(self, model: StepModel, noise: Noise) -> None:
        self._model = model
        units = np.eye(model.E.shape[1] - model.known)
        steps = range(min(noise.settled_step + 1, model.case.steps))
        varies = reduce(np.logical_or, (np.triu(noise.times(step, units)) for step in steps))
        self._left, self._right = pairs = np.nonzero(varies)
        covariances = np.array([noise.times(step, units)[pairs] for step in steps])
        covariances *= 1 + (self._left != self._right)
        self._changes = np.diff(covariances, axis=0, prepend=0.0)

    def __call__(self, gain: Floats) -> Floats:
        """(steps, rows)."""
        model = self._model
        A, seen = model.F + model.G @ gain, model.C + model.D @ gain
        response, state = model.H[:, model.known :], model.E[:, model.known :]
        growth, peak = np.zeros((model.case.steps, len(seen))), 0.0
        for lag in range(len(growth)):
            reached = growth[lag : lag + len(self._changes)]
            products = response[:, self._left] * response[:, self._right]
            reached += self._changes[: len(reached)] @ products.T
            size = np.abs(state[:, self._left]).max(initial=0.0)
            peak = max(peak, size)
            if size <= _FORGOTTEN * peak:
                break
            response, state = seen @ state, A @ state
        return np.asarray(np.maximum(np.cumsum(growth, axis=0), 0.0))
