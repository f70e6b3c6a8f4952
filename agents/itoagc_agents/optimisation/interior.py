"""Mehrotra's interior-point method, for a QP in which many limits bind.

    minimise |x|² + Σ excess² / give    subject to  A x − excess ≤ b

Its optimum is x = −Aᵀλ, for the λ ≥ 0 whose slack z = (A Aᵀ + give) λ + b is ≥ 0, with λ z = 0.
An active-set method changes one limit at a time. This takes some twenty iterations however many
bind, and each is one factorisation, which the caller supplies in whatever way suits its A.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from itoagc_gym import ItoAGCError
from itoagc_gym.common.arrays import Floats

MOST_ITERATIONS = 60
_TO_THE_EDGE = 0.995


class UnfinishedError(ItoAGCError):
    """A solver reached its bound on work, with neither an answer nor a proof that none exists."""


class Gram(Protocol):
    """A Aᵀ, scaled so that its diagonal is at most about one."""

    def times(self, multipliers: Floats) -> Floats: ...

    def inverse(self, diagonal: Floats) -> Callable[[Floats], Floats]:
        """The function that multiplies by (A Aᵀ + diagonal)⁻¹."""


def minimise(
    gram: Gram,
    bounds: Floats,
    give: Floats | float,
    *,
    start: float,
    tolerance: float,
    is_hopeless: Callable[[Floats], bool] | None = None,
) -> Floats | None:
    """λ, or None as soon as `is_hopeless(λ)`. `start` is about the size of the λ expected."""
    slack = np.maximum(np.abs(bounds), 1.0)
    multipliers = np.full(bounds.shape, start)
    for _ in range(MOST_ITERATIONS):
        residual = gram.times(multipliers) + give * multipliers + bounds - slack
        if max(np.abs(residual).max(), np.minimum(multipliers, slack).max()) <= tolerance:
            return multipliers
        if is_hopeless and is_hopeless(multipliers):
            return None
        try:
            inverse = gram.inverse(give + slack / multipliers)
        except np.linalg.LinAlgError:
            break
        multipliers, slack = _step(inverse, multipliers, slack, residual)
    raise UnfinishedError(f"A problem of {bounds.size:,} limits was not solved.")


def _step(
    inverse: Callable[[Floats], Floats], multipliers: Floats, slack: Floats, residual: Floats
) -> tuple[Floats, Floats]:
    """Newton's step to λ z = 0 shows how far to aim, and how to correct for the product's bend."""

    def towards(aim: Floats | float) -> tuple[Floats, Floats, float]:
        """The changes that take λ z to `aim`, and the share of them that keeps both positive."""
        alone = aim / multipliers - slack
        first = inverse(alone - residual)
        second = alone - slack / multipliers * first
        return first, second, 1 / max(1.0, -(first / multipliers).min(), -(second / slack).min())

    first, second, share = towards(0.0)
    now = np.mean(multipliers * slack)
    reached = np.mean((multipliers + share * first) * (slack + share * second))
    first, second, share = towards(now * (reached / now) ** 3 - share * first * second)
    return multipliers + _TO_THE_EDGE * share * first, slack + _TO_THE_EDGE * share * second
