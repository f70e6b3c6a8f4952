"""What `Generator.standard_normal` would draw, to rounding, in half its time.

This is the same ziggurat (Marsaglia and Tsang, 2000) on the same bits. NumPy's gives each number
its sign by a branch, which the processor guesses wrong half the time.
"""

import ctypes
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

from itoagc_gym.arrays import Floats, Ints
from itoagc_gym.compiled import INLINED, helper

_LAYERS, _TAIL, _POSITIONS = 256, 3.6541528853610088, 2**52

_capsule_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def sources_of(rngs: Sequence[np.random.Generator]) -> Ints:
    """The address of each one's `bitgen_t` in NumPy's C API. It holds while the generator lives."""
    return np.array([_capsule_address(rng.bit_generator.capsule, b"BitGenerator") for rng in rngs])


def _member(index: int, kind: Any, c_kind: Any) -> Callable[[int], Any]:
    """A caller of one of the functions that follow the state in a `bitgen_t`."""

    def uncompiled(source):  # type: ignore[no-untyped-def]  # numba compares the signatures
        members = ctypes.cast(int(source), ctypes.POINTER(ctypes.c_void_p))
        return ctypes.CFUNCTYPE(c_kind, ctypes.c_void_p)(members[index])(members[0])

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = context.get_value_type(types.intp)
        members = builder.inttoptr(values[0], word.as_pointer())
        state, address = (builder.load(builder.gep(members, [word(at)])) for at in (0, index))
        function = ir.FunctionType(context.get_value_type(kind), [word])
        return builder.call(builder.inttoptr(address, function.as_pointer()), [state])

    call = intrinsic(lambda typing, source: (kind(types.intp), generate))
    overload(uncompiled, jit_options=INLINED)(lambda source: lambda source: call(source))
    return uncompiled


_next_bits = _member(1, types.int64, ctypes.c_int64)
_next_uniform = _member(3, types.float64, ctypes.c_double)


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
def standard_normal(source: int) -> float:
    while True:
        bits = _next_bits(source)
        layer, position = bits & (_LAYERS - 1), (bits >> 9) & (_POSITIONS - 1)
        x: float = position * _SIGNED_WIDTH[bits & (2 * _LAYERS - 1)]
        if position < _INSIDE[layer]:
            return x
        if layer == 0:
            return -_tail(source) if position & _LAYERS else _tail(source)
        low, high = _HEIGHT[layer], _HEIGHT[layer - 1]
        if low + (high - low) * _next_uniform(source) < math.exp(-x * x / 2):
            return x


@helper
def _tail(source: int) -> float:
    while True:
        beyond = -math.log1p(-_next_uniform(source)) / _TAIL
        if -2 * math.log1p(-_next_uniform(source)) > beyond * beyond:
            return _TAIL + beyond
