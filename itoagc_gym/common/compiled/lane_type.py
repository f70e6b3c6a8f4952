"""Teach numba a vector of floats, with a float's arithmetic. `lanes.py` says what it is for.

LLVM splits the vector into whatever registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import (
    intrinsic,
    lower_cast,
    models,
    overload,
    register_jitable,
    register_model,
)

from itoagc_gym.common.compiled.decorators import INLINED

WIDTH = 16
SIDE = 8
"""Of the squares in which rows are transposed."""

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(32)
_VECTOR, _INDICES = ir.VectorType(_DOUBLE, WIDTH), ir.VectorType(_INDEX, WIDTH)
_FUSED = ("contract",)


class _LanesType(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        """A sum may start as a float."""
        return self if other == types.float64 else None


LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@lower_cast(types.float64, LANES)
def _repeat(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _extend(*functions: Any) -> Callable[[Any], None]:
    """Extend functions of two floats to lanes. Either argument may still be a float."""

    def register(emit: Callable[[Any, Any, Any], Any]) -> None:
        @intrinsic
        def lowered(typing: Any, a: Any, b: Any) -> Any:
            def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                pairs = zip(values, signature.args, strict=True)
                return emit(builder, *(context.cast(builder, *pair, LANES) for pair in pairs))

            return LANES(a, b), generate

        def choose(a, b):  # type: ignore[no-untyped-def]  # numba compares the signatures
            return (lambda a, b: lowered(a, b)) if LANES in (a, b) else None

        for function in functions:
            overload(function, jit_options=INLINED)(choose)

    return register


@_extend(operator.add, operator.iadd)
def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.fadd(a, b, flags=_FUSED)


@_extend(operator.sub)
def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return builder.fsub(a, b, flags=_FUSED)


@_extend(operator.mul)
def _multiply(builder: Any, a: Any, b: Any) -> Any:
    return builder.fmul(a, b, flags=_FUSED)


@_extend(min)
def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_extend(max)
def _most(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def above(a: float, b: float) -> float:
    """One where a > b, and otherwise zero."""
    return 1.0 if a > b else 0.0


register_jitable(**INLINED)(above)


@_extend(above)
def _above(builder: Any, a: Any, b: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered(">", a, b), _VECTOR)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _address(context: Any, builder: Any, kind: Any, array: Any, first: Any) -> Any:
    place = builder.gep(_data(context, builder, kind, array), [first])
    return builder.bitcast(place, _VECTOR.as_pointer())


@intrinsic
def load_lanes(typing: Any, rows: Any, first: Any) -> Any:
    """From this entry on, counted as in a flat array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, rows, *values), align=8)

    return (LANES(rows, types.intp), generate) if rows.layout == "C" else None


@intrinsic
def store_lanes(typing: Any, rows: Any, first: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = context.cast(builder, values[2], value, LANES)
        builder.store(lanes, _address(context, builder, rows, *values[:2]), align=8)

    return (types.void(rows, types.intp, value), generate) if rows.layout == "C" else None


@intrinsic
def square_roots(typing: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return LANES(LANES), generate


@intrinsic
def neighbours(typing: Any, table: Any, positions: Any) -> Any:
    """The positions rounded down, the table's entries there, and the entries after those."""
    result = types.UniTuple(LANES, 3)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = _data(context, builder, table, values[0])
        cells = builder.fptosi(values[1], _INDICES)
        pair = ir.VectorType(_DOUBLE, 2).as_pointer()
        lanes = (builder.extract_element(cells, _INDEX(lane)) for lane in range(WIDTH))
        places = (builder.gep(data, [builder.zext(cell, ir.IntType(64))]) for cell in lanes)
        parts = [builder.load(builder.bitcast(place, pair), align=8) for place in places]
        while len(parts) > 2:
            count = 2 * parts[0].type.count
            joined = ir.VectorType(_INDEX, count)(list(range(count)))
            twos = zip(parts[::2], parts[1::2], strict=True)
            parts = [builder.shuffle_vector(*two, joined) for two in twos]
        left, right = (
            builder.shuffle_vector(*parts, _INDICES(list(range(side, 2 * WIDTH, 2))))
            for side in (0, 1)
        )
        return context.make_tuple(builder, result, [builder.sitofp(cells, _VECTOR), left, right])

    return (result(table, LANES), generate) if table.layout == "C" else None


@intrinsic
def transpose_rows(typing: Any, rows: Any, target: Any, episode: Any, column: Any) -> Any:
    """target[episode + lane, column + row] = rows[row, lane], in float32, for `SIDE` rows."""
    wide, narrow = ir.VectorType(_DOUBLE, SIDE), ir.VectorType(ir.FloatType(), SIDE)
    zipped = [index // 2 + index % 2 * SIDE for index in range(2 * SIDE)]
    halves = [ir.VectorType(_INDEX, SIDE)(half) for half in (zipped[:SIDE], zipped[SIDE:])]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        source = builder.bitcast(_data(context, builder, rows, values[0]), wide.as_pointer())
        array = context.make_array(target)(context, builder, values[1])
        for part in range(WIDTH // SIDE):
            places = (_INDEX(row * WIDTH // SIDE + part) for row in range(SIDE))
            square = [builder.load(builder.gep(source, [place]), align=8) for place in places]
            square = [builder.fptrunc(line, narrow) for line in square]
            for _ in range(SIDE.bit_length() - 1):  # so many perfect shuffles transpose it
                pairs = zip(square[: SIDE // 2], square[SIDE // 2 :], strict=True)
                square = [builder.shuffle_vector(*pair, half) for pair in pairs for half in halves]
            for lane, line in enumerate(square, part * SIDE):
                place = [builder.add(values[2], values[2].type(lane)), values[3]]
                address = cgutils.get_item_pointer(context, builder, target, array, place)
                builder.store(line, builder.bitcast(address, narrow.as_pointer()), align=4)

    fits = rows.layout == target.layout == "C" and target.dtype == types.float32
    return (types.void(rows, target, types.intp, types.intp), generate) if fits else None
