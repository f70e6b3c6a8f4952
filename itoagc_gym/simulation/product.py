"""Rows that are weighted sums of other rows, as when outputs are read from the state."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from itoagc_gym.common.arrays import Floats, Ints, transposed
from itoagc_gym.common.compiled.decorators import subroutine
from itoagc_gym.common.compiled.lanes import load, multiply, store
from itoagc_gym.simulation.rows import ZERO, RowPlan

_DENSE_FROM = 0.4
"""The share of factors that are not zero, from which skipping the others no longer pays."""


class Product(NamedTuple):
    """Sparse, with each result's terms from `starts` on in `sources` and `factors`. Or dense,
    with the `sources` first copied to `gathered`."""

    result: slice
    starts: NDArray[np.uint64]
    sources: NDArray[np.uint64]
    factors: Floats
    gathered: slice
    matrix: Floats


def build_product(matrix: Floats, sources: Ints, result: slice, plan: RowPlan) -> Product:
    """rows[result] = matrix @ rows[sources]. The result's rows must not be among the sources."""
    matrix = matrix * (sources != ZERO)
    used = np.flatnonzero(matrix.any(axis=0))
    lines, columns = np.nonzero(matrix)
    is_dense = len(matrix) > 8 and len(lines) > _DENSE_FROM * len(matrix) * len(used)
    return Product(
        result=result,
        starts=np.searchsorted(lines, np.arange(len(matrix) + 1)).astype(np.uint64),
        sources=sources[used if is_dense else columns].astype(np.uint64),
        factors=np.empty(0) if is_dense else matrix[lines, columns],
        gathered=plan.scratch(len(used) * is_dense),
        matrix=transposed(matrix[:, used]) if is_dense else np.empty((0, 0)),
    )


@subroutine
def compute(product: Product, rows: Floats) -> None:
    result = rows[product.result]
    if len(product.matrix):
        gathered = rows[product.gathered]
        for index in range(len(gathered)):
            store(gathered, index, load(rows, product.sources[index]))
        multiply(gathered, product.matrix, result)
        return
    term = product.starts[0]
    for index in range(len(result)):
        total, end = 0.0, product.starts[index + 1]
        while term < end:
            total += product.factors[term] * load(rows, product.sources[term])
            term += np.uint64(1)
        store(result, index, total)
