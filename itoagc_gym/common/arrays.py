"""Array types and slices, and the base of the per-unit system."""

from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Floats32 = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Records = NDArray[Any]
"""A table, which gives compiled code its columns by name."""

BASE_MVA = 100.0


def consecutive(*sizes: int) -> list[slice]:
    """Slices of these sizes, each starting where the last one ends."""
    ends = list(accumulate(sizes, initial=0))
    return [slice(start, start + size) for start, size in zip(ends, sizes, strict=False)]


def records(**columns: NDArray[Any]) -> Records:
    kinds = [(name, column.dtype) for name, column in columns.items()]
    table = np.empty(len(next(iter(columns.values()))), kinds)
    for name, column in columns.items():
        table[name] = column
    return table


def transposed(matrix: Floats) -> Floats:
    """In C order."""
    return np.ascontiguousarray(matrix.T)
