"""Lanes: one number from each episode of a tile, which compiled code treats as a single float.

An array of rows is (rows, WIDTH) for a tile, and (rows,) for one episode alone. A loop written
with the functions here serves both: numba compiles it once for vectors and once for floats. A plain
loop over the episodes would spend more on the compiler's checks than on its sums.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numba.extending import overload

from itoagc_gym.common.arrays import Floats, Floats32
from itoagc_gym.common.compiled.decorators import COUNTED, INLINED, UNCOUNTED, compiled, helper
from itoagc_gym.common.compiled.lane_type import (
    LANES,
    SIDE,
    WIDTH,
    load_lanes,
    neighbours,
    square_roots,
    store_lanes,
    transpose_rows,
)

Function = TypeVar("Function", bound=Callable[..., Any])

_MOST_CACHED = 40_000
"""Entries of a matrix that is still read quickly down its columns."""


def _for_lanes(
    tiled: Callable[..., Any], options: dict[str, Any] = INLINED, inline: str = "never"
) -> Callable[[Function], Function]:
    """Let compiled code call a function of one episode, which for a tile becomes `tiled`."""

    def register(alone: Function) -> Function:
        def choose(*kinds):  # type: ignore[no-untyped-def]  # numba compares the signatures
            is_tiled = LANES in kinds or getattr(kinds[0], "ndim", 1) == 2
            return tiled if is_tiled else alone

        overload(alone, jit_options=options, strict=False, inline=inline)(choose)
        return alone

    return register


@_for_lanes(lambda rows, row: load_lanes(rows, np.intp(row) * WIDTH))
def load(rows: Floats, row: int) -> Any:
    return rows[np.uint64(row)]


@_for_lanes(lambda rows, row, value: store_lanes(rows, np.intp(row) * WIDTH, value))
def store(rows: Floats, row: int | np.uint64, value: float) -> None:
    rows[np.uint64(row)] = value


@helper
def copy(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        store(target, row, load(source, row))


@helper
def fill(rows: Floats, value: float) -> None:
    for row in range(len(rows)):
        store(rows, row, value)


@helper
def clip(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@_for_lanes(lambda rows: WIDTH)
def width(rows: Floats) -> int:
    return 1


# Without reference counts, numba lets no function return a view.
@_for_lanes(lambda rows, lane: rows[:, lane], COUNTED, inline="always")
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


def _multiply_alone(rows: Floats, matrix: Floats, result: Floats) -> None:
    """Here the lanes run along the columns, two sets at a time. The last ones overlap."""
    columns = len(result)
    if columns < WIDTH:
        for column in range(columns):
            total = 0.0
            for row in range(len(rows)):
                total += rows[row] * matrix[row, column]
            result[column] = total
        return
    for first in range(0, columns, 2 * WIDTH):
        left, right = min(first, columns - WIDTH), min(first + WIDTH, columns - WIDTH)
        a, b = 0.0, 0.0
        for row in range(len(rows)):
            a += rows[row] * load_lanes(matrix, row * columns + left)
            b += rows[row] * load_lanes(matrix, row * columns + right)
        store_lanes(result, left, a)
        store_lanes(result, right, b)


def multiply(rows: Floats, matrix: Floats, result: Floats) -> None:
    """result = rows @ matrix for each episode. BLAS would first wake its threads."""
    result[:] = rows @ matrix


overload(multiply, jit_options=UNCOUNTED, strict=False)(
    lambda rows, matrix, result: _multiply_tile if rows.ndim == 2 else _multiply_alone
)


@helper
def from_episodes(source: Floats, tile: int, rows: Floats) -> None:
    """Fill a tile's rows from an array that has a line for each episode."""
    lines = source[tile * width(rows) :][: width(rows)]
    for lane in range(len(lines)):
        copy(lines[lane], episode(rows, lane))


@helper
def to_episodes(rows: Floats, tile: int, target: Floats | Floats32) -> None:
    """The reverse of `from_episodes`."""
    lines = target[tile * width(rows) :][: width(rows)]
    for lane in range(len(lines)):
        copy(episode(rows, lane), lines[lane])


def _tile_to_singles(rows: Floats, tile: int, target: Floats32) -> None:
    if (tile + 1) * WIDTH > len(target) or len(rows) < SIDE:
        to_episodes(rows, tile, target)
        return
    for start in range(0, len(rows), SIDE):
        row = min(start, len(rows) - SIDE)  # the last square overlaps
        transpose_rows(rows[row:], target, tile * WIDTH, row)


@_for_lanes(_tile_to_singles)
def to_singles(rows: Floats, tile: int, target: Floats32) -> None:
    """`to_episodes` for a target in single precision, where whole squares can be transposed."""
    to_episodes(rows, tile, target)
