"""Lanes: one number from each episode of a tile, which compiled code treats as a single float.

An array of rows is (rows, WIDTH) for a tile, and (rows,) for one episode alone. A loop written
with the functions here serves both: numba compiles it once for vectors and once for floats. A plain
loop over the episodes would spend more on the compiler's checks than on its sums.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload

from itoagc_gym.common.arrays import Floats, Floats32
from itoagc_gym.common.compiled.decorators import INLINED, compiled, helper
from itoagc_gym.common.compiled.lane_type import (
    LANES,
    SIDE,
    WIDTH,
    load_row,
    neighbours,
    square_roots,
    store_row,
    transpose_rows,
)

Function = TypeVar("Function", bound=Callable[..., Any])

_FEWEST_TILED = 6
"""Fewer episodes are faster one by one than in a tile that is mostly empty."""
_MOST_CACHED = 40_000
"""Entries of a matrix that is still read quickly down its columns."""


class Tiling:
    """How a batch of episodes is split into tiles. Spare lanes of the last are never read."""

    def __init__(self, episodes: int) -> None:
        self.episodes = episodes
        self.has_lanes = episodes >= _FEWEST_TILED and not numba.config.DISABLE_JIT
        self._lanes = (WIDTH,) if self.has_lanes else ()
        self._width = math.prod(self._lanes)
        self._tiles = -(-episodes // self._width)

    def scratch(self, *shape: int) -> Floats:
        """Zeros for one tile, starting on a cache line."""
        size = math.prod(shape) * self._width
        memory = np.zeros(size + 8)
        first = -memory.ctypes.data % 64 // 8
        return memory[first : first + size].reshape(*shape, *self._lanes)

    def zeros(self, *shape: int) -> Floats:
        return self.scratch(self._tiles, *shape)

    def read(self, tiled: Floats) -> Floats:
        """With the episodes along the first axis. It may be a view."""
        if not self.has_lanes:
            return tiled
        by_lane = tiled.transpose(0, -1, *range(1, tiled.ndim - 1))
        return by_lane.reshape(self._tiles * WIDTH, *tiled.shape[1:-1])[: self.episodes]

    def write(self, tiled: Floats, by_episode: Floats) -> None:
        if not self.has_lanes:
            tiled[:] = by_episode
            return
        for tile, first in zip(tiled, range(0, self.episodes, WIDTH), strict=True):
            part = by_episode[first : first + WIDTH].transpose(*range(1, by_episode.ndim), 0)
            tile[..., : part.shape[-1]] = part


def _for_lanes(tiled: Callable[..., Any], is_view: bool = False) -> Callable[[Function], Function]:
    """Let compiled code call a function of one episode, which for a tile becomes `tiled`."""

    def register(alone: Function) -> Function:
        def choose(*kinds):  # type: ignore[no-untyped-def]  # numba compares the signatures
            is_tiled = LANES in kinds or getattr(kinds[0], "ndim", 1) == 2
            return tiled if is_tiled else alone

        # Without reference counts, numba lets no function return a view.
        options, inline = ({"_nrt": True}, "always") if is_view else (INLINED, "never")
        overload(alone, jit_options=options, strict=False, inline=inline)(choose)
        return alone

    return register


@_for_lanes(lambda rows, row: load_row(rows, row))
def load(rows: Floats, row: int) -> Any:
    return rows[np.uint64(row)]


@_for_lanes(lambda rows, row, value: store_row(rows, row, value))
def store(rows: Floats, row: int | np.uint64, value: float) -> None:
    rows[np.uint64(row)] = value


@_for_lanes(lambda rows: WIDTH)
def width(rows: Floats) -> int:
    return 1


@_for_lanes(lambda rows, lane: rows[:, lane], is_view=True)
def episode(rows: Floats, lane: int) -> Floats:
    """A view of one episode's entry in each row."""
    return rows


@_for_lanes(lambda value: square_roots(value))
def sqrt(value: float) -> float:
    return math.sqrt(value)


@_for_lanes(lambda table, position: neighbours(table, position))
def look_up(table: Floats, position: float) -> tuple[float, float, float]:
    """The position rounded down, the table's entry there, and the next. Both must exist."""
    cell = int(position)
    return float(cell), table[np.uint64(cell)], table[np.uint64(cell + 1)]


@compiled
def _multiply_by_blas(rows: Floats, matrix: Floats, result: Floats) -> None:
    np.dot(matrix.T, rows, result)


@helper
def _multiply_tile(rows: Floats, matrix: Floats, result: Floats) -> None:
    """Two columns at a time fill AVX2's registers. BLAS would first copy both factors."""
    if matrix.size > _MOST_CACHED:
        _multiply_by_blas(rows, matrix, result)
        return
    for first in range(0, len(result), 2):
        left, right = np.uint64(first), np.uint64(min(first + 1, len(result) - 1))
        a, b = 0.0, 0.0
        for row in range(len(rows)):
            value, factors = load(rows, row), matrix[row]
            a, b = a + factors[left] * value, b + factors[right] * value
        store(result, left, a)
        store(result, right, b)


@_for_lanes(lambda rows, matrix, result: _multiply_tile(rows, matrix, result))
def multiply(rows: Floats, matrix: Floats, result: Floats) -> None:
    """result = rows @ matrix for each episode. For one, BLAS would first wake its threads."""
    for column in range(len(result)):
        result[column] = 0.0
    in_fours = len(rows) // 4 * 4
    for first in range(0, in_fours, 4):
        a, b, c, d = rows[first], rows[first + 1], rows[first + 2], rows[first + 3]
        A, B, C, D = matrix[first], matrix[first + 1], matrix[first + 2], matrix[first + 3]
        for column in range(len(result)):
            result[column] += a * A[column] + b * B[column] + c * C[column] + d * D[column]
    for row in range(in_fours, len(rows)):
        a, A = rows[row], matrix[row]
        for column in range(len(result)):
            result[column] += a * A[column]


@helper
def _unload_tile(rows: Floats, target: Floats32, first: int) -> None:
    count = min(WIDTH, len(target) - first)
    if count == WIDTH and len(rows) >= SIDE:
        for start in range(0, len(rows), SIDE):
            row = min(start, len(rows) - SIDE)  # the last square overlaps
            transpose_rows(rows[row:], target, first, row)
    else:
        for lane in range(count):
            unload(rows[:, lane], target, first + lane)


@_for_lanes(lambda rows, target, first: _unload_tile(rows, target, first))
def unload(rows: Floats, target: Floats32, first: int) -> None:
    """Write each episode's entries along its own line of the target, from line `first` on."""
    line = target[first]
    for row in range(len(rows)):
        line[row] = rows[row]
