"""What `Generator.standard_normal` would draw, to rounding, in half its time.

This is the same ziggurat (Marsaglia and Tsang, 2000) on the same bits. NumPy's gives each number
its sign by a branch, which the processor guesses wrong half the time.
"""

import math

import numpy as np

from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.common.compiled.decorators import helper
from itoagc_gym.common.compiled.pcg64 import Words, next_bits, next_uniform

_LAYERS, _TAIL, _POSITIONS = 256, 3.6541528853610088, 2**52


def _ziggurat() -> tuple[Floats, Ints, Floats]:
    """Layers of equal area under the bell. The first is the base and tail; the rest go top down.

    Returns each one's width per position and then the same negated, how many of its positions
    lie wholly under the bell, and the height of its lower edge.
    """
    edges = [_TAIL]
    base = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * base + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    while len(edges) < _LAYERS - 1:
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    outer, widths = np.array([0.0, *edges[::-1]]), np.array([area / base, *edges[::-1]])
    inside = (np.roll(outer, 1) / widths * _POSITIONS).astype(np.int64)
    return np.append(widths, -widths) / _POSITIONS, inside, np.exp(-(outer**2) / 2)


_SIGNED_WIDTH, _INSIDE, _HEIGHT = _ziggurat()


@helper
def standard_normal(words: Words) -> float:
    while True:
        bits = next_bits(words)
        signed_layer = int(bits & np.uint64(2 * _LAYERS - 1))
        layer = signed_layer & (_LAYERS - 1)
        position = np.int64(bits >> np.uint64(9) & np.uint64(_POSITIONS - 1))
        x: float = position * _SIGNED_WIDTH[signed_layer]
        if position < _INSIDE[layer]:
            return x
        if layer == 0:
            return -_tail(words) if position & _LAYERS else _tail(words)
        low, high = _HEIGHT[layer], _HEIGHT[layer - 1]
        if low + (high - low) * next_uniform(words) < math.exp(-x * x / 2):
            return x


@helper
def _tail(words: Words) -> float:
    while True:
        beyond = -math.log1p(-next_uniform(words)) / _TAIL
        if -2 * math.log1p(-next_uniform(words)) > beyond * beyond:
            return _TAIL + beyond
