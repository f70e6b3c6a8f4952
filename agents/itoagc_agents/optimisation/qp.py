"""The small QP that remains: minimise |x|² subject to A x ≤ b, given only A Aᵀ.

Both functions return multipliers λ, from which x = −Aᵀλ. Rows are in shares of their limits.
`likely` guesses which rows bind. It changes the time, which is cubic in the rows, not the answer.
Both raise `UnfinishedError` if the solvers reach their bound on work.
"""

from contextlib import suppress

import numpy as np

from itoagc_agents.optimisation import dense
from itoagc_agents.optimisation.dense import RIDGE
from itoagc_agents.optimisation.interior import UnfinishedError
from itoagc_agents.optimisation.limits import SOLVED
from itoagc_gym.common.arrays import Bools, Floats

GIVE = 1e-7
"""Where limits must break, an excess costs 1 / GIVE times the least x that moves a row as far."""
_HELD = 0.8 * SOLVED
_LARGEST_LEAK = 1e-2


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
        aim, allowed = bounds - RIDGE * np.diag(gram) * multipliers, 0.8 * excess
        likely = multipliers > 0
    return None


def break_least(
    gram: Floats, bounds: Floats, is_hard: Bools, likely: Bools | None = None
) -> Floats:
    """Least squares of the excesses, and only then least |x|²; hard rows hold regardless."""
    reach = np.diag(gram).max() or 1.0
    for give in (GIVE, 1e2 * GIVE, 1e4 * GIVE):  # a softer problem is better conditioned
        with suppress(UnfinishedError):
            multipliers = _solve(gram, bounds, np.where(is_hard, 0.0, give * reach), likely)
            if multipliers is not None:
                return multipliers
    raise UnfinishedError(
        f"A problem of {len(bounds)} limits was not solved. The case's weights or limits may "
        "differ by too many orders of magnitude."
    )


def _solve(
    gram: Floats, bounds: Floats, give: Floats, likely: Bools | None, ceiling: float = np.inf
) -> Floats | None:
    squares = np.diag(gram) + give
    length = np.sqrt(np.maximum(squares, 1e-16 * squares.max() + 1e-300))
    cosines = gram / np.outer(length, length)
    np.fill_diagonal(cosines, 1 + RIDGE)
    upper = bounds / length
    unit = max(-upper.min(), 1e-300)
    if not np.isfinite(upper / unit).all():  # DAQP would report success
        return None
    most = 1e30 if give.any() else 1e-3 / RIDGE  # past it, only the ridge holds the rows
    most = min(most, ceiling / max(unit**2, 1e-100))
    tolerance = min(_HELD / 10 / (unit * length.max()), 1e-6)
    multipliers = dense.solve(cosines, upper / unit, most, tolerance, likely)
    return None if multipliers is None else multipliers * unit / length
