"""One sub-step of the wind, in its deviation y = Z − E Z and with h/τ as `pace`:

    y⁺ = ρ y + sqrt(ρ) · kick        kick = sqrt(σ²(Z) h/τ) ξ        ρ = exp(−h/τ)

Near an edge of the support the kick is trimmed alike on both sides, which keeps its mean at zero,
and widened before trimming, which keeps its variance.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from itoagc_gym.arrays import Floats
from itoagc_gym.compiled import compiled
from itoagc_gym.wind.laws import Law

_NODES = 4097  # odd, so that a node lies on Laplace's kink


@dataclass(frozen=True, eq=False)
class KickRule:
    """The sub-step of each of several farms, as arrays for `apply_kicks`."""

    constants: Floats
    """(5, farms): sqrt(ρ), the support's two ends, the first node and nodes per unit."""
    variance: Floats
    """(farms, nodes): the kick's variance before trimming."""

    @classmethod
    def build(cls, laws: list[Law], paces: Floats, ratings: Floats, factors: Floats) -> "KickRule":
        """`factors` multiply σ²: see `chain.bias_factor`."""
        constants, variance = np.empty((5, len(laws))), np.empty((len(laws), _NODES))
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
            constants[:, farm] = root, lower * rating, upper * rating, y[0] * rating, per_unit
        return cls(constants, variance)

    def apply(self, deviation: Floats, normals: Floats) -> None:
        """Turn `normals` (episodes, sub-steps, farms) into kicks, and advance `deviation`."""
        apply_kicks(deviation, normals, self.constants, self.variance)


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
def apply_kicks(deviation: Floats, normals: Floats, constants: Floats, variance: Floats) -> None:
    root, lower, upper = constants[0], constants[1], constants[2]
    first, per_unit = constants[3], constants[4]
    inverse_root = 1 / root
    last_cell = variance.shape[1] - 2.0
    for episode in range(normals.shape[0]):
        for substep in range(normals.shape[1]):
            for farm in range(normals.shape[2]):
                y = deviation[episode, farm]
                position = (y - first[farm]) * per_unit[farm]
                cell = np.uint64(min(max(position, 0.0), last_cell))
                left, right = variance[farm, cell], variance[farm, cell + np.uint64(1)]
                spread = math.sqrt(max(left + (position - cell) * (right - left), 0.0))
                decayed = root[farm] ** 2 * y
                room = min(decayed - lower[farm], upper[farm] - decayed) * inverse_root[farm]
                kick = min(max(spread * normals[episode, substep, farm], -room), room)
                normals[episode, substep, farm] = kick
                deviation[episode, farm] = decayed + root[farm] * kick
