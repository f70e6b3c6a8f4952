"""The decorators for compiled loops."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them vectorise. NaN and infinity keep their meaning.
_ARITHMETIC: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
# `register_jitable` documents `_nrt`, numba's reference counting. A function that does not state
# it takes over its caller's choice.
COUNTED = _ARITHMETIC | {"_nrt": True}
UNCOUNTED = _ARITHMETIC | {"_nrt": False}
INLINED = UNCOUNTED | {"forceinline": True}


def compiled(function: Function) -> Function:
    """Compile with numba, and cache the result wherever numba finds a folder it can write."""
    # numba's cache sees changes only in the function's own file. Its files take this name.
    function.__qualname__ += f"_{_sources_checksum():08x}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **COUNTED)(function))
    except RuntimeError:  # a read-only install with no home folder
        return cast(Function, numba.njit(nogil=True, **COUNTED)(function))


def helper(function: Function) -> Function:
    """For a function that compiled code calls, and that makes no array.

    Counting references to the arrays that it slices would cost more than its arithmetic.
    """
    return cast(Function, register_jitable(**INLINED)(function))


def subroutine(function: Function) -> Function:
    """A helper that is called from many places. Inlining it in each would only slow compiling."""
    return cast(Function, register_jitable(**UNCOUNTED)(function))


def fixed_to(function: Function, *arguments: Any) -> Function:
    """A compiled function for these arguments' types and layouts alone, which it does not check.

    The check takes a tenth of a single env's step. The result does not pickle.
    """
    if numba.config.DISABLE_JIT:
        return function
    signature = tuple(map(numba.typeof, arguments))
    return cast(Function, cast(Any, function).compile(signature))


@cache
def _sources_checksum() -> int:
    """Of every file that can put code into a compiled loop: this folder, and all that import it."""
    folder, checksum = Path(__file__).parent, 0
    for path in sorted(folder.parents[1].rglob("*.py")):
        text = path.read_bytes()
        if path.parent == folder or f"from {__package__}".encode() in text:
            checksum = crc32(text, checksum)
    return checksum
