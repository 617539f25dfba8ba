"""Moving lanes to and from memory: NumPy arrays, and columns of lanes on the stack."""

import operator
import sys
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, register_model, type_callable

from gpu_fold.backends.cpu.lane_types import (
    FEW,
    FEW_WORDS,
    FLAGS,
    MASK,
    MASK_REGISTERS,
    ONLY_AVX2,
    SHORT,
    WIDE,
    LanesType,
    LlvmModel,
    as_flags,
    call_llvm,
    convert,
    narrowed,
    place_in,
    place_of,
    reordered,
    shuffled,
)
from gpu_fold.backends.cpu.lanes import WIDTH, primitive
from gpu_fold.backends.cpu.reals import FEW_REALS

_UNALIGNED = cgutils.int32_t(1)


class _ColumnType(types.Type):  # type: ignore[misc]
    def __init__(self, row: LanesType, pinned: bool = False) -> None:
        self.row, self.pinned = row, pinned
        self.llvm = row.llvm.as_pointer()
        super().__init__(f"{'Pinned' * pinned}Column{row}")


register_model(_ColumnType)(LlvmModel)


def _lanes_of(array: Any) -> LanesType:
    if array.layout != "C":
        raise TypeError(f"lanes need a contiguous array, not {array}")
    return {types.int16: SHORT, types.int32: WIDE}[array.dtype]


def _element(context: Any, builder: Any, array: Any, kind: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _gather_words(builder: Any, base: Any, index: Any) -> Any:
    """The 32 bits at `base + index`, with an index for each lane."""
    if ONLY_AVX2:  # LLVM shuns this instruction on AMD's processors, and takes twice as long
        indices = [shuffled(builder, range(at, at + FEW), index) for at in range(0, WIDTH, FEW)]
        words, name = FEW_WORDS.llvm, "llvm.x86.avx2.gather.d.d.256"
        start = builder.bitcast(base, cgutils.voidptr_t)
        rest = words([-1] * FEW), cgutils.int8_t(base.type.pointee.width // 8)
        a, b, c, d = (
            call_llvm(builder, name, words, words(None), start, i, *rest) for i in indices
        )
        halves = shuffled(builder, range(2 * FEW), a, b), shuffled(builder, range(2 * FEW), c, d)
        return shuffled(builder, range(WIDTH), *halves)
    addresses = builder.gep(base, [index], source_etype=base.type.pointee)
    addresses.type = ir.VectorType(base.type, WIDTH)  # llvmlite does not infer a vector result
    name = f"llvm.masked.gather.{{}}.v{WIDTH}p0"
    every_lane = FLAGS([1] * WIDTH)
    return call_llvm(builder, name, WIDE.llvm, addresses, _UNALIGNED, every_lane, WIDE.llvm(None))


@primitive
def gather(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]` of an int32 array, with an index for each lane."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        base = _element(context, builder, arguments[0], array, cgutils.intp_t(0))
        return _gather_words(builder, base, arguments[1])

    return (WIDE(array, WIDE), lower) if _lanes_of(array) == WIDE else None


@primitive
def gather_high(_: Any, array: Any, index: Any) -> Any:
    """`int(array.flat[index] >> 32)` of an int64 array, with an index for each lane."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        base = _element(context, builder, arguments[0], array, cgutils.intp_t(0))
        words = builder.bitcast(base, cgutils.int32_t.as_pointer())
        upper = builder.gep(words, [cgutils.intp_t(int(sys.byteorder == "little"))])
        return _gather_words(builder, upper, builder.add(arguments[1], arguments[1]))

    return (WIDE(array, WIDE), lower) if array.dtype == types.int64 else None


@primitive
def load(_: Any, array: Any, start: Any, mask: Any) -> Any:
    """`array.flat[start:start + WIDTH]`. Lanes outside `mask` get a copy of the first."""
    kind = _lanes_of(array)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _element(context, builder, arguments[0], array, arguments[1])
        spare = convert(context, builder, builder.load(first), array.dtype, kind)
        operands = (
            builder.bitcast(first, kind.llvm.as_pointer()),
            _UNALIGNED,
            as_flags(builder, arguments[2]),
            spare,
        )
        loaded = call_llvm(builder, "llvm.masked.load.{}.p0", kind.llvm, *operands)
        return reordered(builder, loaded) if kind == SHORT else loaded

    return kind(array, types.intp, MASK), lower


@primitive
def store(_: Any, array: Any, start: Any, values: Any, mask: Any) -> Any:
    """Write the lanes under `mask` to `array.flat[start:start + WIDTH]`."""
    kind = _lanes_of(array)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _element(context, builder, arguments[0], array, arguments[1])
        values = reordered(builder, arguments[2]) if kind == SHORT else arguments[2]
        operands = values, builder.bitcast(first, kind.llvm.as_pointer()), _UNALIGNED
        call_llvm(
            builder,
            "llvm.masked.store.{}.p0",
            ir.VoidType(),
            *operands,
            as_flags(builder, arguments[3]),
        )
        return context.get_dummy_value()

    return types.none(array, types.intp, kind, MASK), lower


@primitive
def atomic_add(_: Any, array: Any, index: Any, amount: Any) -> Any:
    """`array.flat[index] += amount` for one int64, safely between threads."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _element(context, builder, arguments[0], array, arguments[1])
        builder.atomic_rmw("add", address, arguments[2], "monotonic")
        return context.get_dummy_value()

    return types.none(array, types.intp, types.int64), lower


@primitive
def column(_: Any, rows: Any, like: Any) -> Any:
    """A column of `rows` uninitialised lanes of the kind of `like`. `rows` must be a constant.

    The column lies on the stack, and lasts until the caller returns.
    """
    if not isinstance(rows, types.IntegerLiteral):
        return None
    kind = _ColumnType(_lanes_of(like) if isinstance(like, types.Array) else like)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            # Spare rows let a gather read 32 bits at the last 16-bit value, and let a loop look
            # ahead.
            space = builder.alloca(ir.ArrayType(kind.row.llvm, rows.literal_value + 2))
            return builder.bitcast(space, kind.llvm)

    return kind(rows, like), lower


@primitive
def pinned(_: Any, rows: Any) -> Any:
    """The same column, whose rows then stay in memory unless AVX-512's 32 registers hold them.

    LLVM would make variables of them, run out of registers, and copy them about the stack.
    """
    return _ColumnType(rows.row, not MASK_REGISTERS)(rows), lambda _, __, ___, given: given[0]


@primitive
def rows_from(_: Any, array: Any, first: Any) -> Any:
    """`array[first:]` as a column. Each row is FEW floats or words, and must be aligned as one."""
    rows: dict[Any, Any] = {types.float32: FEW_REALS, types.int32: FEW_WORDS}
    kind = _ColumnType(rows[array.dtype])

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        base = _element(context, builder, arguments[0], array, cgutils.intp_t(0))
        return builder.gep(builder.bitcast(base, kind.llvm), [arguments[1]], inbounds=True)

    return kind(array, types.intp), lower


def _cell(builder: Any, rows: Any, row: Any, at: Any) -> Any:
    first = builder.bitcast(builder.gep(rows, [row]), rows.type.pointee.element.as_pointer())
    return builder.gep(first, [place_in(builder, rows.type.pointee, at)])


@primitive
def copy_lane(_: Any, target: Any, target_row: Any, source: Any, source_row: Any, at: Any) -> Any:
    """`target[target_row] = source[source_row]`, in one lane only."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_cell(builder, *arguments[2:]))
        builder.store(value, _cell(builder, arguments[0], arguments[1], arguments[4]))
        return context.get_dummy_value()

    return types.none(target, types.intp, target, types.intp, types.intp), lower


@primitive
def put_lane(_: Any, rows: Any, row: Any, at: Any, value: Any) -> Any:
    """`rows[row] = value`, in one lane only. The value has the type of the lanes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _cell(builder, *arguments[:3]))
        return context.get_dummy_value()

    return types.none(rows, types.intp, types.intp, value), lower


@type_callable(operator.getitem)  # type: ignore[untyped-decorator]
def _type_read(_: Any) -> Any:
    return lambda rows, index: rows.row if isinstance(rows, _ColumnType) else None


@type_callable(operator.setitem)  # type: ignore[untyped-decorator]
def _type_write(_: Any) -> Any:
    return lambda rows, index, value: types.none if isinstance(rows, _ColumnType) else None


def row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(arguments[0], [index], inbounds=True)


def _in_place(access: Any, rows: _ColumnType) -> Any:
    """Make a load or store volatile if the column is pinned, which llvmlite has no means for."""
    if rows.pinned:
        words: list[str] = []
        access.descr(words)
        text = "".join(words).replace(access.opname, f"{access.opname} volatile", 1)
        access.descr = lambda line: line.append(text)
    return access


def _read_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    address = row_address(context, builder, signature, arguments)
    return _in_place(builder.load(address), signature.args[0])


def _read_own_rows(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = signature.args[0].row.llvm
    rows = convert(context, builder, arguments[1], signature.args[1], WIDE)
    places = [place_of(at) if row == SHORT.llvm else at for at in range(WIDTH)]
    index = builder.add(builder.mul(rows, WIDE.llvm([WIDTH] * WIDTH)), WIDE.llvm(places))
    base = builder.bitcast(arguments[0], row.element.as_pointer())
    words = _gather_words(builder, base, index)
    return narrowed(builder, words) if row == SHORT.llvm else words


def _write_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = convert(context, builder, arguments[2], signature.args[2], signature.args[0].row)
    address = row_address(context, builder, signature, arguments)
    _in_place(builder.store(value, address), signature.args[0])
    return context.get_dummy_value()


lower_builtin(operator.getitem, _ColumnType, types.Integer)(_read_row)
lower_builtin(operator.getitem, _ColumnType, LanesType)(_read_own_rows)
lower_builtin(operator.setitem, _ColumnType, types.Integer, types.Any)(_write_row)
