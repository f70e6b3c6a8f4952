"""Draw a NumPy generator's random bits from compiled code.

A source is the address of the generator's `bitgen_t` in NumPy's C API, or the negated address of a
PCG64's state. That one, the default, is stepped in place, which saves a call for each draw.
"""

import ctypes
import sys
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from itoagc_gym.common.arrays import Ints
from itoagc_gym.common.compiled.decorators import INLINED, helper

_PCG64_MULTIPLIER = 0x2360ED051FC65DA4_4385DF649FCCF645
_FRACTIONS = 2**53

_capsule_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def sources_of(rngs: Sequence[np.random.Generator]) -> Ints:
    """Each holds while its generator lives."""
    offset = None if numba.config.DISABLE_JIT else _pcg64_offset()
    return np.array([_source_of(rng.bit_generator, offset) for rng in rngs])


def _source_of(bits: np.random.BitGenerator, pcg64_offset: int | None) -> int:
    if type(bits) is np.random.PCG64 and pcg64_offset is not None:
        return -(id(bits) + pcg64_offset)
    return int(_capsule_address(bits.capsule, b"BitGenerator"))


@cache
def _pcg64_offset() -> int | None:
    """Where the object holds its state and increment as native integers. NumPy promises the
    stream but not the layout, so it is looked for."""
    probe = np.random.PCG64(0)
    held = probe.state["state"]
    wanted = held["state"].to_bytes(16, sys.byteorder) + held["inc"].to_bytes(16, sys.byteorder)
    offset = ctypes.string_at(id(probe), type(probe).__basicsize__).find(wanted)
    return offset if offset >= 0 else None


@intrinsic
def _step_pcg64(typing: Any, address: Any) -> Any:
    """O'Neill's XSL-RR 128/64: a linear congruence, its halves folded and rotated."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, wide = ir.IntType(64), ir.IntType(128)
        place = builder.inttoptr(values[0], wide.as_pointer())
        state, increment = (builder.load(builder.gep(place, [word(at)]), align=8) for at in (0, 1))
        state = builder.add(builder.mul(state, wide(_PCG64_MULTIPLIER)), increment)
        builder.store(state, place, align=8)
        high = builder.trunc(builder.lshr(state, wide(64)), word)
        folded = builder.xor(high, builder.trunc(state, word))
        kind = ir.FunctionType(word, [word] * 3)
        rotate = cgutils.get_or_insert_function(builder.module, kind, "llvm.fshr.i64")
        return builder.call(rotate, [folded, folded, builder.lshr(high, word(58))])

    return types.int64(types.intp), generate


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


_call_for_bits = _member(1, types.int64, ctypes.c_int64)
_call_for_uniform = _member(3, types.float64, ctypes.c_double)


@helper
def next_bits(source: int) -> int:
    bits: int = _step_pcg64(-source) if source < 0 else _call_for_bits(source)
    return bits


@helper
def next_uniform(source: int) -> float:
    if source < 0:
        return ((next_bits(source) >> 11) & (_FRACTIONS - 1)) / _FRACTIONS
    uniform: float = _call_for_uniform(source)
    return uniform
