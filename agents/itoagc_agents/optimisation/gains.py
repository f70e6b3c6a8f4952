"""The gains on the wind as variables g in which the objective is a constant plus |g|².

Under u_k = mean_k + F φ_k, with φ the wind's features less their mean, an output scatters by

    δy_k = δy⁰_k + Σ_ℓ h_ℓ F φ_{k−ℓ}

where δy⁰ is its scatter with no feedback and h its impulse response from the set-points. The
expected objective is then a quadratic in F that needs only the second moments of φ and δy⁰.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from itoagc_agents.optimisation.room import require_room
from itoagc_gym import InputError
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.model import StepModel

MAX_GAINS = 12_000
_FORGOTTEN = 1e-9


def memory_steps(model: StepModel, features: int) -> int:
    """After this many steps a set-point has no effect left."""
    response, peak = model.G, 0.0
    for lag in range(1, model.case.steps):
        peak = max(peak, np.abs(response).max())
        if np.abs(response).max() < _FORGOTTEN * peak:
            return lag
        require_room(
            4 * (lag * features) ** 2,
            f"The moments of {features} wind signals on a grid that rings for over {lag:,} steps",
            "Shorten time.horizon_s, lengthen time.step_s, merge farms, or use SMPC.",
        )
        response = model.F @ response
    return model.case.steps


def priced_rows(model: StepModel) -> Ints:
    """The outputs in the objective, but for the set-points themselves."""
    rows = model.rows
    return (
        np.append(rows["ace_mw"], rows["move_mw"][-1])
        if "move_mw" in rows
        else rows["ace_mw"].ravel()
    )


def impulse_response(model: StepModel, rows: Ints, lags: int) -> Floats:
    """h, as (lags, rows, generators)."""
    result, adjoint = [model.D[rows]], model.C[rows]
    for _ in range(lags - 1):
        result.append(adjoint @ model.G)
        adjoint = adjoint @ model.F
    return np.array(result)


@dataclass(frozen=True, eq=False)
class LaggedMoments:
    """Expectations summed over some steps k, with φ zero before the start."""

    features: Floats
    """(lags, features, lags, features): Σ E φ_{k−ℓ} φ_{k−m}ᵀ."""
    priced: Floats
    """(lags, rows, features): Σ E δy⁰_k φ_{k−ℓ}ᵀ, for the `priced_rows`."""


class GainSpace:
    """F = best + root⁻ᵀ g. The moments are those of all steps, and of the last step alone."""

    def __init__(self, model: StepModel, every: LaggedMoments, last: LaggedMoments) -> None:
        lags, features = every.features.shape[:2]
        self._model, self._lags, self.shape = model, lags, (model.G.shape[1], features)
        self.size, self._settled = self.shape[0] * features, last.features
        rows, running = priced_rows(model), model.weights(last_step=False)
        terminal = model.weights(last_step=True) - running
        control = running[model.rows["setpoint_mw"][-1]]

        hessian = np.kron(np.diag(control), every.features[0, :, 0])
        slope, h = np.zeros(self.shape), impulse_response(model, rows, lags)
        for weights, moments in ((running[rows], every), (terminal[rows], last)):
            slope += np.einsum("lrg,lrp->gp", h * weights[:, None], moments.priced)
            _add_variances(hessian, h, weights, moments.features)
        # Features that never vary, or vary as one, leave their gains free; this keeps them small.
        diagonal = np.diag(hessian)
        np.fill_diagonal(hessian, diagonal * (1 + 1e-9) + 1e-14 * diagonal.max() + 1e-100)
        self._root = np.linalg.cholesky(hessian)
        self._best = -cho_solve((self._root, True), slope.ravel(), check_finite=False)

    def gains(self, g: Floats) -> Floats:
        """F, as (generators, features)."""
        change = solve_triangular(self._root, g, lower=True, trans="T", check_finite=False)
        return np.asarray(self._best + change).reshape(self.shape)

    def slopes(self, rows: Ints, lagged: Floats) -> Floats:
        """The gradient in g of Σ_ℓ h_ℓ F lagged_ℓ, for lagged of shape (lags, rows, features)."""
        distinct, own = np.unique(rows, return_inverse=True)
        h = impulse_response(self._model, distinct, len(lagged))
        by_gain = np.array([(h[:, row].T @ lagged[:, at]).ravel() for at, row in enumerate(own)])
        return np.asarray(solve_triangular(self._root, by_gain.T, lower=True, check_finite=False).T)

    def curvature(self, weights: Floats) -> Floats:
        """The part of Σ weights · var y that is quadratic in g, for settled wind."""
        rows, result = np.flatnonzero(weights), np.zeros((self.size, self.size))
        h = impulse_response(self._model, rows, self._lags)
        _add_variances(result, h, weights[rows], self._settled)
        for _ in range(2):
            result = solve_triangular(self._root, result.T, lower=True, check_finite=False)
        return result


def _add_variances(total: Floats, h: Floats, weights: Floats, features: Floats) -> None:
    """Add the weighted rows' variances, as a quadratic form in F."""
    for row in np.flatnonzero(weights):
        half = np.tensordot(weights[row] * h[:, row], features, (0, 0))
        whole = np.tensordot(half, h[:, row], (2, 0))
        total += whole.transpose(0, 1, 3, 2).reshape(total.shape)


def require_few_gains(generators: int, features: int) -> None:
    if generators * features > MAX_GAINS:
        raise InputError(
            f"{generators} generators and {features} wind signals make {generators * features:,} "
            f"gains, and the limit is {MAX_GAINS:,}. Merge farms, or use LQR or SMPC."
        )
