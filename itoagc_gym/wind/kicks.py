"""One sub-step of the wind, in its deviation y = Z − E Z and with h/τ as `pace`:

    y⁺ = ρ y + sqrt(ρ) · kick        kick = sqrt(σ²(Z) h/τ) ξ        ρ = exp(−h/τ)

Near an edge of the support the kick is trimmed alike on both sides, which keeps its mean at zero,
and widened before trimming, which keeps its variance.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from itoagc_gym.common.arrays import Floats, Records, records
from itoagc_gym.common.compiled.decorators import compiled, helper
from itoagc_gym.common.compiled.lanes import clip, load, look_up, sqrt, store
from itoagc_gym.wind.laws import Law

_NODES = 4097  # odd, so that a node lies on Laplace's kink


class KickRule(NamedTuple):
    """The sub-step of each of several farms, as arrays for the compiled loops."""

    farms: Records
    """Each one's sqrt(ρ), the ends of its support, and where its nodes lie."""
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
        if (constants == constants[:1]).all() and (variance == variance[:1]).all():
            constants, variance = constants[:1], variance[:1]  # one table stays in the cache
        names = "root", "lower", "upper", "first_node", "nodes_per_unit"
        return cls(records(**dict(zip(names, constants.T, strict=True))), variance)

    def apply(self, deviation: Floats, normals: Floats) -> None:
        """Turn one episode's `normals`, sub-step by sub-step, into kicks, and advance `deviation`.

        A rule of one farm serves any number.
        """
        _apply(self.farms, self.variance, deviation, normals)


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
def _apply(farms: Records, variance: Floats, deviation: Floats, normals: Floats) -> None:
    turn_into_kicks(KickRule(farms, variance), deviation, normals)


@helper
def turn_into_kicks(rule: KickRule, deviation: Floats, normals: Floats) -> None:
    """`KickRule.apply`, on rows as in `lanes.py`."""
    for first in range(0, len(normals), max(len(deviation), 1)):
        for index in range(len(deviation)):
            own = np.uint64(min(index, len(rule.farms) - 1))
            farm, y = rule.farms[own], load(deviation, index)
            root, position = farm["root"], (y - farm["first_node"]) * farm["nodes_per_unit"]
            cell, left, right = look_up(rule.variance[own], clip(position, 0.0, _NODES - 2.0))
            spread = sqrt(max(left + (position - cell) * (right - left), 0.0))
            decayed, kick = root * root * y, spread * load(normals, first + index)
            if farm["lower"] > -math.inf or farm["upper"] < math.inf:
                room = min(decayed - farm["lower"], farm["upper"] - decayed) * (1 / root)
                kick = clip(kick, 0.0 - room, room)
            store(normals, first + index, kick)
            store(deviation, index, decayed + root * kick)
