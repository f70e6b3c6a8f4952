"""The small QP that remains: minimise |x|² subject to A x ≤ b, given only A Aᵀ. DAQP solves it.

Both functions return multipliers λ, from which x = −Aᵀλ. Rows are in shares of their limits.
`likely` guesses which rows bind. It changes the time, which is cubic in the rows, not the answer.
"""

import daqp
import numpy as np

from itoagc_agents.optimisation.limits import SOLVED
from itoagc_gym import ItoAGCError
from itoagc_gym.common.arrays import Bools, Floats

_RIDGE = 1e-11
_GIVE = 1e-7
_HELD = 0.8 * SOLVED
_LARGEST_LEAK = 1e-2
_GUESSED_FROM = 100
_OPTIMAL, _INFEASIBLE = 1, -1


def hold_all(
    gram: Floats, bounds: Floats, likely: Bools | None = None, ceiling: float = np.inf
) -> Floats | None:
    """None if the rows contradict each other, or once |x|² is known to pass the ceiling."""
    aim, allowed = bounds, _LARGEST_LEAK
    while (multipliers := _solve(gram, aim, np.zeros(len(bounds)), likely, ceiling)) is not None:
        excess = np.max(-gram @ multipliers - bounds)
        if excess <= _HELD:
            return multipliers
        if excess > allowed:
            break
        # The ridge lets rows leak, which shows where control is cheap. Aiming off by the leak
        # closes it quickly, unless the rows contradict each other.
        aim, allowed = bounds - _RIDGE * np.diag(gram) * multipliers, 0.8 * excess
        likely = multipliers > 0
    return None


def break_least(
    gram: Floats, bounds: Floats, is_hard: Bools, likely: Bools | None = None
) -> Floats:
    """Least squares of the excesses, and only then least |x|²; hard rows hold regardless."""
    reach = np.diag(gram).max() or 1.0
    for give in (_GIVE, 1e2 * _GIVE, 1e4 * _GIVE):  # a softer problem is better conditioned
        multipliers = _solve(gram, bounds, np.where(is_hard, 0.0, give * reach), likely)
        if multipliers is not None:
            return multipliers
    raise ItoAGCError(
        f"DAQP could not solve a problem of {len(bounds)} limits. The case's weights or limits "
        "may differ by too many orders of magnitude."
    )


def _solve(
    gram: Floats, bounds: Floats, give: Floats, likely: Bools | None, ceiling: float = np.inf
) -> Floats | None:
    count, squares = len(bounds), np.diag(gram) + give
    length = np.sqrt(np.maximum(squares, 1e-16 * squares.max() + 1e-300))
    cosines = gram / np.outer(length, length)
    np.fill_diagonal(cosines, 1 + _RIDGE)
    upper = bounds / length
    unit = max(-upper.min(), 1e-300)
    if not np.isfinite(upper / unit).all():  # DAQP would report success
        return None
    try:
        rows = np.linalg.cholesky(cosines)  # as many variables as rows, with the same products
    except np.linalg.LinAlgError:
        return None
    most = 1e30 if give.any() else 1e-3 / _RIDGE  # past it, only the ridge holds the rows
    most = min(most, ceiling / max(unit**2, 1e-100))
    guesses = [likely] if likely is not None and count >= _GUESSED_FROM else []
    for guess in (*guesses, np.zeros(count, bool)):
        _, _, flag, info = daqp.solve(
            np.eye(count),
            np.zeros(count),
            np.ascontiguousarray(rows),
            upper / unit,
            np.full(count, -1e30),
            guess.astype(np.intc),
            primal_tol=min(_HELD / 10 / (unit * length.max()), 1e-6),
            fval_bound=most,
            sing_tol=_RIDGE / 1000,  # above the ridge, DAQP cycles on rows that are nearly parallel
            pivot_tol=0.0,  # reordering such rows takes it a hundred times as long
            iter_limit=1000 + 5 * count,
        )
        if flag in (_OPTIMAL, _INFEASIBLE):
            break
    return np.asarray(info["lam"]) * unit / length if flag == _OPTIMAL else None
