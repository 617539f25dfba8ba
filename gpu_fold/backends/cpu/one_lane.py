"""A twin that is written for lanes, compiled for one chain at a time.

`Lanes` are then plain integers of 64 bits, a `Mask` is a bool, and a `Column` is a pointer. So code
that branches on a chain's own values, or indexes by them, can share functions with lockstep code.
Only `wide` wraps around, and `>>` keeps the sign.
"""

import operator
from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.dispatcher import Dispatcher
from numba.extending import lower_builtin, register_model, type_callable

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu import lanes
from gpu_fold.backends.cpu.lane_types import LlvmModel
from gpu_fold.backends.cpu.lanes import device, primitive
from gpu_fold.backends.twins import memory, random
from gpu_fold.backends.twins.random import budget_from
from gpu_fold.compiling import kernel

_LONG, _WORD = ir.IntType(64), ir.IntType(32)


class _RowsType(types.Type):  # type: ignore[misc]
    """A pointer to integers. Its index may be negative, and is never checked."""

    def __init__(self, row: types.Integer) -> None:
        self.row, self.llvm = row, ir.IntType(row.bitwidth).as_pointer()
        super().__init__(f"Rows{row}")


register_model(_RowsType)(LlvmModel)


@type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _type_read(_: Any) -> Any:
    return lambda rows, index: types.int64 if isinstance(rows, _RowsType) else None


@type_callable(operator.setitem)  # type: ignore[untyped-decorator]
def _type_write(_: Any) -> Any:
    return lambda rows, index, value: types.none if isinstance(rows, _RowsType) else None


@lower_builtin(operator.getitem, _RowsType, types.Integer)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = builder.load(memory.row_address(context, builder, signature, arguments))
    return context.cast(builder, value, signature.args[0].row, types.int64)


@lower_builtin(operator.setitem, _RowsType, types.Integer, types.Any)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[2], signature.args[2], signature.args[0].row)
    builder.store(value, memory.row_address(context, builder, signature, arguments))
    return context.get_dummy_value()


@primitive
def rows_of(_: Any, array: Any, dtype: Any, first: Any) -> Any:
    """The memory of a contiguous array, read as integers of `dtype` from the `first` of them on."""
    kind = _RowsType(dtype.dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.gep(builder.bitcast(data, kind.llvm), [arguments[2]])

    return kind(array, dtype, types.intp), lower


@primitive
def local_rows(_: Any, rows: Any, dtype: Any) -> Any:
    """A constant number of uninitialised integers on the stack, as `column` has lanes."""
    if not isinstance(rows, types.IntegerLiteral):
        return None
    kind = _RowsType(getattr(dtype, "dtype", types.int64))

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            space = builder.alloca(ir.ArrayType(ir.IntType(kind.row.bitwidth), rows.literal_value))
            return builder.bitcast(space, kind.llvm)

    return kind(rows, dtype), lower


def _on_integers(operands: int, emit: Callable[..., Any], result: Any = types.int64) -> Any:
    """A primitive that takes so many integers, as 64 bits each."""
    typed = (
        result(*[types.int64] * operands),
        lambda _, builder, __, arguments: emit(builder, *arguments),
    )
    definitions: list[Callable[..., Any]] = [
        lambda _: typed,
        lambda _, x: typed,
        lambda _, x, y: typed,
        lambda _, x, y, z: typed,
    ]
    return primitive(definitions[operands])


def _wrapped(builder: Any, x: Any) -> Any:
    return builder.sext(builder.trunc(x, _WORD), _LONG)


def _chosen(builder: Any, flag: Any, x: Any, y: Any) -> Any:
    """A chain's own values are random, so a choice by them must not be compiled to a branch."""
    chosen = builder.select(builder.icmp_signed("!=", flag, flag.type(0)), x, y)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


def _extreme(sign: str) -> Any:
    return _on_integers(2, lambda b, x, y: b.select(b.icmp_signed(sign, x, y), x, y))


def _leading_zeros(builder: Any, x: Any) -> Any:
    return builder.zext(builder.ctlz(builder.trunc(x, _WORD), cgutils.false_bit), _LONG)


@device
def _gather(array: Array, index: int) -> Any:
    return rows_of(array, array.dtype, 0)[index]


@device
def _gather_high(array: Array, index: int) -> Any:
    return _gather(array, index) >> 32


@device
def _load(array: Array, start: int, mask: bool) -> Any:
    return _gather(array, start)


@device
def _store(array: Array, start: int, value: int, mask: bool) -> None:
    if mask:
        rows_of(array, array.dtype, 0)[start] = value


@device
def _same(rows: Any) -> Any:
    return rows


@device
def _covers(word: int, cost: int, coarseness: int, allowed: bool, log_table: Array) -> Any:
    return allowed & (cost <= budget_from(word, log_table) >> coarseness)


_MEANINGS = {
    lanes.short: _on_integers(1, lambda _, x: x),
    lanes.wide: _on_integers(1, _wrapped),
    lanes.lane_numbers: _on_integers(0, lambda _: _LONG(0)),
    lanes.lane: _on_integers(2, lambda _, x, __: x),
    lanes.any_lane: _on_integers(1, lambda b, x: b.icmp_signed("!=", x, _LONG(0)), types.boolean),
    lanes.where: _on_integers(3, _chosen),
    lanes.count_up: _on_integers(2, ir.IRBuilder.add),
    lanes.minimum: _extreme("<"),
    lanes.maximum: _extreme(">"),
    lanes.unsigned_at_most: _on_integers(
        2, lambda b, x, y: b.icmp_unsigned("<=", x, y), types.boolean
    ),
    lanes.multiply_high: _on_integers(2, lambda b, x, y: b.lshr(b.mul(x, y), _LONG(32))),
    lanes.multiply_shift: _on_integers(3, lambda b, x, y, n: _wrapped(b, b.ashr(b.mul(x, y), n))),
    lanes.leading_zeros: _on_integers(1, _leading_zeros),
    memory.column: local_rows,
    memory.pinned: _same,
    memory.gather: _gather,
    memory.gather_high: _gather_high,
    memory.load: _load,
    memory.store: _store,
    random.covers: _covers,
}


class OneLane:
    """Copies of twins, in which each call to a key of `substitutes` goes to its value."""

    def __init__(self, substitutes: Mapping[Any, Any]) -> None:
        self._substitutes = {id(old): new for old, new in {**_MEANINGS, **substitutes}.items()}
        self._copies: dict[Dispatcher, Any] = {}

    def kernel(self, twin: Dispatcher) -> Any:
        if twin not in self._copies:
            self._copies[twin] = kernel(self._copy(twin.py_func))
        return self._copies[twin]

    def meaning(self, value: Any) -> Any:
        """What a global name with this value stands for in the copies."""
        value = self._substitutes.get(id(value), value)
        if not isinstance(value, Dispatcher):
            return value
        if value not in self._copies:
            options = value.targetoptions
            self._copies[value] = type(value)(self._copy(value.py_func), targetoptions=options)
        return self._copies[value]

    def _copy(self, function: Any) -> Any:
        known, used = function.__globals__, function.__code__.co_names
        scope = known | {name: self.meaning(known[name]) for name in used if name in known}
        copy = FunctionType(function.__code__, scope | {"WIDTH": 1})
        copy.__qualname__ += "_in_one_lane"
        return copy
