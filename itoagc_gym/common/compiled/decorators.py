"""The decorators for compiled loops."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast
from zlib import crc32

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, which lets them vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "_nrt": True,  # or a function that a helper calls would take over the helper's choice
}
INLINED = _OPTIONS | {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "forceinline": True,
}


@cache
def _sources_checksum() -> int:
    """Of every file that can put code into a compiled loop: this folder, and all that import it."""
    folder = Path(__file__).parent
    texts = {path: path.read_bytes() for path in sorted(folder.parents[1].rglob("*.py"))}
    own = __package__.encode()
    return crc32(
        b"".join(text for path, text in texts.items() if own in text or path.parent == folder)
    )


def compiled(function: Function) -> Function:
    """Compile with numba, and cache the result wherever numba finds a folder it can write."""
    # numba's cache sees changes only in the function's own file. Its files take this name.
    function.__qualname__ += f"_{_sources_checksum():08x}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # a read-only install with no home folder
        return cast(Function, numba.njit(**_OPTIONS)(function))


def fixed_to(function: Function, *arguments: Any) -> Function:
    """A compiled function for these arguments' types and layouts alone, which it does not check.

    The check takes a tenth of a single env's step. The result does not pickle.
    """
    if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT is set
        return function
    return cast(Function, function.compile(tuple(map(numba.typeof, arguments))))


def helper(function: Function) -> Function:
    """For a function that only compiled code calls, and that makes no array.

    Counting references to the arrays that it slices would cost more than its arithmetic.
    """
    return cast(Function, numba.njit(**INLINED)(function))
