"""NumPy's default bit generator, PCG64, with its state in an array of our own.

NumPy promises its stream. Drawing it through NumPy's C API costs a call for each number, and numba
has no 128-bit integer: hence the few lines of LLVM.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from itoagc_gym.common.compiled.decorators import INLINED, helper

Words = NDArray[np.uint64]
"""The state's low and high words, then the increment's."""

_MULTIPLIER = 0x2360ED051FC65DA4_4385DF649FCCF645
_FRACTIONS = 2**53


def words_of(rng: np.random.Generator) -> list[int]:
    """Where this generator stands. One of another kind seeds a PCG64."""
    bits = rng.bit_generator
    held = (bits if type(bits) is np.random.PCG64 else np.random.PCG64(bits.random_raw(4))).state
    return [word for key in ("state", "inc") for word in divmod(held["state"][key], 2**64)[::-1]]


def _advance(words: Words) -> None:
    """state = state · multiplier + increment, modulo 2¹²⁸."""
    low, high, low_step, high_step = words.tolist()
    state = (high << 64 | low) * _MULTIPLIER + (high_step << 64 | low_step)
    words[1], words[0] = divmod(state % 2**128, 2**64)


@intrinsic
def _advance_in_llvm(typing: Any, words: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        word, wide = ir.IntType(64), ir.IntType(128)
        data = context.make_array(words)(context, builder, values[0]).data
        places = [builder.gep(data, [word(at)]) for at in range(4)]
        parts = [builder.zext(builder.load(place), wide) for place in places]
        state, step = (
            builder.or_(parts[at], builder.shl(parts[at + 1], wide(64))) for at in (0, 2)
        )
        state = builder.add(builder.mul(state, wide(_MULTIPLIER)), step)
        builder.store(builder.trunc(state, word), places[0])
        builder.store(builder.trunc(builder.lshr(state, wide(64)), word), places[1])

    return (types.void(words), generate) if words == types.uint64[::1] else None


overload(_advance, jit_options=INLINED, strict=False)(
    lambda words: lambda words: _advance_in_llvm(words)
)


@helper
def next_bits(words: Words) -> np.uint64:
    """O'Neill's XSL-RR 128/64: a linear congruence, its halves folded and rotated."""
    _advance(words)
    folded, turn = words[0] ^ words[1], words[1] >> np.uint64(58)
    bits: np.uint64 = folded >> turn | folded << (np.uint64(64) - turn & np.uint64(63))
    return bits


@helper
def next_uniform(words: Words) -> float:
    return int(next_bits(words) >> np.uint64(11)) / _FRACTIONS
