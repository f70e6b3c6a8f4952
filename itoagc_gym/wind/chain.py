"""The wind's distribution over time, on a grid and with no sampling.

This is the Fokker–Planck equation in the form that the simulator's sub-step gives it, so its
moments are those of the simulated wind, trimming included.
"""

import warnings
from functools import lru_cache

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.errors import InputWarning
from itoagc_gym.wind.kicks import KickRule
from itoagc_gym.wind.laws import Law

_NODES_EACH_SIDE = 160
_NORMALS = np.linspace(-6.5, 6.5, 131)
_WEIGHTS = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()

LEAST_SUBSTEPS = 10
_MOST_DOUBLINGS = 5
_WANTED_DISTANCE, _TOLERATED_DISTANCE = 0.012, 0.02


class Chain:
    """One farm's deviation from its mean, per unit of its rating, as a Markov chain."""

    def __init__(self, law: Law, pace: float, factor: float | None = None) -> None:
        factor = bias_factor(law, pace) if factor is None else factor
        std = np.sqrt(law.variance)
        below, above = np.arcsinh((np.array(law.span) - law.mean) / std)
        ramp = np.linspace(0, 1, _NODES_EACH_SIDE + 1)
        self.y: Floats = std * np.sinh(np.concatenate([below * ramp[:0:-1], above * ramp]))

        rule = KickRule.build([law], np.array([pace]), np.ones(1), np.array([factor]))
        self.kicks: Floats = np.tile(_NORMALS, (len(self.y), 1))
        """(nodes, quadrature points): average over the second axis with `given_node`."""
        self.landing: Floats = np.repeat(self.y[:, None], len(_NORMALS), axis=1)
        rule.apply(self.landing.reshape(-1), self.kicks.reshape(-1))
        self._transition = self._spread(self.landing, _WEIGHTS)

    @staticmethod
    def given_node(values: Floats) -> Floats:
        return np.asarray(values @ _WEIGHTS)

    def stationary(self) -> Floats:
        balance = self._transition.T - np.eye(len(self.y))
        balance[0] = 1.0
        return np.linalg.solve(balance, np.eye(len(self.y))[0])

    def expected(self, values: Floats, start: float, substeps: int) -> Floats:
        """E values(y) at the start of each sub-step, for `values` of shape (nodes, functions)."""
        mass = self._spread(np.array([[start]]), np.ones(1))[0]
        result = np.empty((substeps, values.shape[1]))
        for substep in range(substeps):
            result[substep] = mass @ values
            mass, before = mass @ self._transition, mass
            if np.abs(mass - before).sum() < 1e-13:
                result[substep:] = result[substep]
                break
        return result

    def _spread(self, points: Floats, weights: Floats) -> Floats:
        """Share each point among three nodes, so that its mean and its square are both kept."""
        y, count = self.y, len(self.y)
        points = np.clip(points, y[0], y[-1])
        middle = np.clip(np.searchsorted((y[1:] + y[:-1]) / 2, points), 1, count - 2)
        row = np.arange(len(points))[:, None] * count
        result = np.zeros(len(points) * count)
        for own, other, third in ((-1, 0, 1), (0, -1, 1), (1, -1, 0)):
            a, b, c = y[middle + own], y[middle + other], y[middle + third]
            share = weights * (points - b) * (points - c) / ((a - b) * (a - c))
            result += np.bincount((row + middle + own).ravel(), share.ravel(), len(result))
        return result.reshape(-1, count)


@lru_cache(maxsize=256)
def bias_factor(law: Law, pace: float) -> float:
    """The factor on σ² that keeps E σ² = 2 var Z, as it is in continuous time.

    A Gaussian kick bends the law's shape a little, and where σ² is no polynomial that changes its
    mean: at ten sub-steps, Laplace wind would have 1.4% too much power. The factor is then 0.99.
    """
    if law.polynomial is not None:
        return 1.0

    def excess(factor: float) -> float:
        chain = Chain(law, pace, factor)
        power = chain.stationary() @ chain.given_node(chain.kicks**2)
        return float(np.log(power / (2 * law.variance * pace)))

    first = excess(1.0)
    if abs(first) < 1e-5:
        return 1.0
    second = excess(np.exp(-first))
    return float(np.exp(first**2 / (second - first)))  # one secant step, in logarithms


@lru_cache(maxsize=64)
def substeps_per_correlation_time(law: Law) -> int:
    """The fewest sub-steps, from ten up, with which the simulated wind keeps its law.

    Mass close to an edge of the support, or a deep valley between two humps, needs more.
    """
    if law.is_gentle:
        return LEAST_SUBSTEPS
    for substeps in LEAST_SUBSTEPS * 2 ** np.arange(_MOST_DOUBLINGS + 1):
        chain = Chain(law, 1 / substeps)
        between = (chain.y[1:] + chain.y[:-1]) / 2 + law.mean
        simulated = np.cumsum(chain.stationary())[:-1]
        distance = np.abs(simulated - law.distribution().cdf(between)).max()
        if distance < _WANTED_DISTANCE:
            break
    if distance > _TOLERATED_DISTANCE:
        warnings.warn(
            f"The {law.name} law is too sharp to simulate closely: even with {substeps} sub-steps "
            f"in a correlation time, its distribution function is off by {distance:.3f}.",
            InputWarning,
            stacklevel=2,
        )
    return int(substeps)
