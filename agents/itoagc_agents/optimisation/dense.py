"""Two solvers for: minimise |x|² subject to A x ≤ upper, with rows of unit length, given A Aᵀ.

DAQP is the faster up to some hundred rows. Past that, one call of it can take minutes and cannot be
interrupted. The interior-point method takes over there, and wherever DAQP gives up.
"""

from collections.abc import Callable
from contextlib import suppress

import daqp
import numpy as np
from scipy.linalg import cho_factor, cho_solve

from itoagc_agents.optimisation import interior
from itoagc_gym.common.arrays import Bools, Floats

RIDGE = 1e-11
"""What the caller adds to the diagonal of A Aᵀ."""
DAQP_UP_TO = 800
_GUESSED_FROM = 100
_OPTIMAL, _INFEASIBLE = 1, -1
_USUAL_MULTIPLIER = 100.0


def solve(
    cosines: Floats, upper: Floats, most: float, tolerance: float, likely: Bools | None
) -> Floats | None:
    """The multipliers, or None if there is no x with |x|² / 2 up to `most`."""
    if len(upper) <= DAQP_UP_TO:
        with suppress(interior.UnfinishedError, np.linalg.LinAlgError):
            return _by_daqp(cosines, upper, most, tolerance, likely)
    return _by_interior_point(cosines, upper, most, tolerance / 10)


def _by_daqp(
    cosines: Floats, upper: Floats, most: float, tolerance: float, likely: Bools | None
) -> Floats | None:
    count = len(upper)
    rows = np.linalg.cholesky(cosines)  # as many variables as rows, with the same products
    guesses = [likely] if likely is not None and count >= _GUESSED_FROM else []
    for guess in (*guesses, np.zeros(count, bool)):
        _, _, flag, info = daqp.solve(
            np.eye(count),
            np.zeros(count),
            np.ascontiguousarray(rows),
            upper,
            np.full(count, -1e30),
            guess.astype(np.intc),
            primal_tol=tolerance,
            fval_bound=most,
            sing_tol=RIDGE / 1000,  # above the ridge, DAQP cycles on rows that are nearly parallel
            pivot_tol=0.0,  # reordering such rows takes it a hundred times as long
            iter_limit=1000 + 2 * count,
        )
        if flag in (_OPTIMAL, _INFEASIBLE):
            return np.asarray(info["lam"]) if flag == _OPTIMAL else None
    raise interior.UnfinishedError


def _by_interior_point(
    cosines: Floats, upper: Floats, most: float, tolerance: float
) -> Floats | None:
    def is_hopeless(multipliers: Floats) -> bool:
        """Any λ ≥ 0 with upper · λ < 0 proves that |x|² ≥ (upper · λ)² / |Aᵀλ|²."""
        lack = -upper @ multipliers
        return bool(lack > 0 and lack**2 > 2 * most * (multipliers @ cosines @ multipliers))

    multipliers = interior.minimise(
        _Matrix(cosines),
        upper,
        np.zeros(len(upper)),
        start=_USUAL_MULTIPLIER,
        tolerance=tolerance,
        is_hopeless=is_hopeless,
    )
    if multipliers is None or is_hopeless(multipliers):
        return None
    return np.where(multipliers > tolerance, multipliers, 0.0)


class _Matrix:
    def __init__(self, gram: Floats) -> None:
        self._gram = gram

    def times(self, multipliers: Floats) -> Floats:
        return self._gram @ multipliers

    def inverse(self, diagonal: Floats) -> Callable[[Floats], Floats]:
        matrix = self._gram.copy()
        matrix[np.diag_indices_from(matrix)] += diagonal
        root = cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        return lambda right: cho_solve(root, right, check_finite=False)
