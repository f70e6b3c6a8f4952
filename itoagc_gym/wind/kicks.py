"""One sub-step of the wind, in its deviation y = Z − E Z and with h/τ as `pace`:

    y⁺ = ρ y + sqrt(ρ) · kick        kick = sqrt(σ²(Z) h/τ) ξ        ρ = exp(−h/τ)

Near an edge of the support the kick is trimmed alike on both sides, which keeps its mean at zero,
and widened before trimming, which keeps its variance.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.compiled.decorators import compiled, helper
from itoagc_gym.common.compiled.lanes import load, look_up, sqrt, store
from itoagc_gym.wind.laws import Law

_NODES = 4097  # odd, so that a node lies on Laplace's kink


@dataclass(frozen=True, eq=False)
class KickRule:
    """The sub-step of each of several farms, as arrays for the compiled loops."""

    constants: Floats
    """(farms, 5): sqrt(ρ), the support's two ends, the first node and nodes per unit."""
    variance: Floats
    """(farms, nodes): the kick's variance before trimming."""

    @classmethod
    def build(cls, laws: list[Law], paces: Floats, ratings: Floats, factors: Floats) -> "KickRule":
        """`factors` multiply σ²: see `chain.bias_factor`."""
        constants, variance = np.empty((len(laws), 5)), np.empty((len(laws), _NODES))
        for farm, (law, pace, rating) in enumerate(zip(laws, paces, ratings, strict=True)):
            y = np.linspace(*law.span, _NODES) - law.mean
            # A hair inside, so that rounding cannot leave the support.
            lower, upper = (np.array(law.support) - law.mean) * (1 - 1e-12)
            root = math.exp(-pace / 2)
            wanted = law.diffusion(y + law.mean) * pace * factors[farm]
            if math.isfinite(lower) or math.isfinite(upper):
                room = np.minimum(root**2 * y - lower, upper - root**2 * y) / root
                wanted = wanted * _widening(room / np.sqrt(wanted + 1e-300)) ** 2
            variance[farm] = wanted * rating**2
            per_unit = (_NODES - 1) / ((y[-1] - y[0]) * rating)
            constants[farm] = root, *np.array([lower, upper, y[0]]) * rating, per_unit
        return cls(constants, variance)

    def apply(self, deviation: Floats, normals: Floats) -> None:
        """Turn one episode's `normals`, sub-step by sub-step, into kicks, and advance `deviation`.

        A rule of one farm serves any number.
        """
        _apply(deviation, normals, self.constants, self.variance)


def _widening(room_stds: Floats) -> Floats:
    """α such that a standard normal times α, trimmed at ±room, has variance one."""
    rooms, factors = _widening_table()
    return np.interp(room_stds, rooms, factors)


@cache
def _widening_table() -> tuple[Floats, Floats]:
    cut = np.linspace(0.3, 8.0, 800)  # the room, in units of α
    outside = np.array([math.erfc(c / math.sqrt(2)) for c in cut])
    bell = np.exp(-(cut**2) / 2) / math.sqrt(2 * math.pi)
    factor = (1 - outside - 2 * cut * bell + cut**2 * outside) ** -0.5
    return cut * factor, factor


@compiled
def _apply(deviation: Floats, normals: Floats, constants: Floats, variance: Floats) -> None:
    turn_into_kicks(deviation, normals, normals, constants, variance)


@helper
def turn_into_kicks(
    deviation: Floats, normals: Floats, kicks: Floats, constants: Floats, variance: Floats
) -> None:
    """`KickRule.apply`, on rows as in `lanes.py`."""
    for first in range(0, len(normals), max(len(deviation), 1)):
        for farm in range(len(deviation)):
            own = np.uint64(min(farm, len(constants) - 1))
            y, root = load(deviation, farm), constants[own, 0]
            position = (y - constants[own, 3]) * constants[own, 4]
            cell, left, right = look_up(variance[own], min(max(position, 0.0), _NODES - 2.0))
            spread = sqrt(max(left + (position - cell) * (right - left), 0.0))
            decayed, kick = root * root * y, spread * load(normals, first + farm)
            lower, upper = constants[own, 1], constants[own, 2]
            if lower > -math.inf or upper < math.inf:
                room = min(decayed - lower, upper - decayed) * (1 / root)
                kick = min(max(kick, 0.0 - room), room)
            store(kicks, first + farm, kick)
            store(deviation, farm, decayed + root * kick)
