"""The test of backends/number_sets.py, on short lanes."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import types

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lane_types import ONLY_AVX2, SHORT, call_llvm, place_of, shuffled
from gpu_fold.backends.cpu.lanes import (
    WIDTH,
    Lanes,
    Mask,
    device,
    lane_numbers,
    opaque,
    primitive,
    short,
)
from gpu_fold.backends.number_sets import BYTES, MULTIPLIER, OFFSET, SET_SHAPE
from gpu_fold.backends.twins.memory import load

_ROW, _REGISTER = SET_SHAPE[1], 16
assert WIDTH <= _ROW


class LaneSet(NamedTuple):
    offset: Lanes
    multiplier: Lanes
    table: Lanes


@device
def load_set(rows: Array) -> LaneSet:
    every = lane_numbers() >= 0
    return LaneSet(
        load(rows, OFFSET * _ROW, every),
        load(rows, MULTIPLIER * _ROW, every),
        load(rows, BYTES * _ROW, every),
    )


@primitive
def set_pays(_: Any, values: Any) -> Any:
    """Whether `gap_in_set` may be used on such lanes. AVX-512 compares as fast one by one."""
    return types.boolean(values), lambda *_: ir.IntType(1)(ONLY_AVX2 and values == SHORT)


@primitive
def _looked_up(_: Any, numbers: Any, multiplier: Any, table: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not ONLY_AVX2:
            return SHORT.llvm(None)  # no call is reached
        octets, found = ir.VectorType(ir.IntType(8), 2 * _REGISTER), []
        order = [place_of(at % 8) for at in range(_REGISTER)]  # each half has the whole table
        multiplier, table = (shuffled(builder, order, each) for each in arguments[1:])
        for first in range(0, WIDTH, _REGISTER):
            part = shuffled(builder, range(first, first + _REGISTER), arguments[0])
            index = call_llvm(builder, "llvm.x86.avx2.pmulhu.w", part.type, part, multiplier)
            operands = (builder.bitcast(each, octets) for each in (table, index))
            looked_up = call_llvm(builder, "llvm.x86.avx2.pshuf.b", octets, *operands)
            found.append(builder.bitcast(looked_up, part.type))
        return shuffled(builder, range(WIDTH), *found)

    return SHORT(SHORT, SHORT, SHORT), lower


@device
def gap_in_set(members: LaneSet, a: Lanes, b: Lanes) -> Mask:
    """Whether `a - b` is a member. A loop should vary `b`, so that `a` is offset only once."""
    gap = opaque(short(a) + members.offset) - short(b)
    return _looked_up(gap, members.multiplier, members.table) == gap
