"""One farm's moments at every sub-step, per unit of its rating, with no sampling.

With an affine policy the series of the paper's Theorem 1 depends on the wind only through
E σ²(Z_t). Order n takes that expectation over the wind of order n − 1, and order 0 has no noise.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputError
from itoagc_gym.wind.chain import Chain
from itoagc_gym.wind.laws import Law

Order = int | Literal["exact"]


def require_order(order: object, laws: list[Law]) -> None:
    if order == "exact":
        return
    if isinstance(order, bool) or not isinstance(order, int | np.integer) or order < 0:
        raise InputError(f'order must be "exact" or a whole number from 0, not {order!r}.')
    for law in laws:
        if order > 1 and law.polynomial is None:
            raise InputError(
                f"Order {order} does not exist for this {law.name} law: it takes derivatives of "
                "σ², which is not a polynomial here (Laplace's has a kink). "
                'Use order 0, 1 or "exact".'
            )


def kick_variance(law: Law, pace: float, start: float, substeps: int, order: Order) -> Floats:
    """E σ²(Z) h/τ at the start of each sub-step."""
    if order == 0:
        return np.zeros(substeps)
    if order == "exact" and law.polynomial is None:
        chain = Chain(law, pace)
        return chain.expected(chain.given_node(chain.kicks**2)[:, None], start, substeps)[:, 0]
    decay = np.exp(-pace)
    on_mean_path = pace * law.diffusion(law.mean + start * decay ** np.arange(substeps))
    curvature = pace * law.polynomial[2] if law.polynomial else 0.0
    if order == "exact":
        kept = decay**2 + decay * curvature
        return on_mean_path + curvature * _filtered(decay * on_mean_path, kept)
    result = on_mean_path
    for _ in range(order - 1):
        result = on_mean_path + curvature * _filtered(decay * result, decay**2)
    return result


def _filtered(added: Floats, kept: float) -> Floats:
    """v[0] = 0 and v[m + 1] = kept · v[m] + added[m]."""
    values = accumulate(added[:-1].tolist(), lambda value, new: kept * value + new, initial=0.0)
    return np.fromiter(values, float)


def steadiness(law: Law, pace: float) -> float:
    """E σ / sqrt(E σ²) in the long run: one where σ is constant."""
    chain = Chain(law, pace)
    mass, variance = chain.stationary(), chain.given_node(chain.kicks**2)
    return min(float(mass @ np.sqrt(variance) / np.sqrt(mass @ variance)), 1.0)


@dataclass(frozen=True, eq=False)
class SquareMoments:
    """How q = y² moves, with y = Z − E Z: about its mean, q⁺ = from_y · y + from_q · q + ζ.

    That is exact where σ² is a polynomial, and the least-squares fit elsewhere.
    """

    from_y: float
    from_q: float
    mean: Floats
    with_kick: Floats
    """cov(ζ, kick)."""
    variance: Floats
    """var ζ."""


def square_moments(law: Law, pace: float, start: float, substeps: int) -> SquareMoments:
    chain = Chain(law, pace)
    next_square = chain.given_node(chain.landing**2)
    zeta = chain.landing**2 - next_square[:, None]
    weight = np.sqrt(np.maximum(chain.stationary(), 0.0))
    _, from_y, from_q = np.polynomial.polynomial.polyfit(chain.y, next_square, 2, w=weight)
    values = [chain.y**2, chain.given_node(zeta * chain.kicks), chain.given_node(zeta**2)]
    return SquareMoments(from_y, from_q, *chain.expected(np.transpose(values), start, substeps).T)


def require_fourth_moments(laws: list[Law]) -> None:
    for farm, law in enumerate(laws):
        if not law.has_fourth_moment:
            raise InputError(
                f"A quadratic policy's cost needs the wind's fourth moment, and the law of farm "
                f'{farm + 1} has none. Use policy="affine", or a law with lighter tails.'
            )
