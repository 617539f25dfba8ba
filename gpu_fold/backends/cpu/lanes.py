"""Explicit SIMD for Numba: integer types that lower to LLVM vectors, one chain a lane.

Numba does not vectorise lockstep code unaided. With these types a CPU kernel reads like its CUDA
original: `Lanes` stands for a thread's integer, `Mask` for its `bool` and `Column` for its array.

Lanes are short (16 bits) or wide (32). A scalar takes the width of the lanes that it meets, and is
short if it meets none; short meeting wide is sign-extended. Arithmetic wraps, comparisons are
signed and `>>` is a logical shift.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

from llvmlite import ir
from numba import njit
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, type_callable

from gpu_fold.backends.cpu.lane_types import (
    MASK,
    MASK_REGISTERS,
    SHORT,
    WIDE,
    LanesType,
    as_flags,
    as_mask,
    call_llvm,
    convert,
    doubled,
    fenced,
    narrowed,
    place_in,
    place_of,
    saturate,
)
from gpu_fold.backends.cpu.lane_types import WIDTH as WIDTH

# These values exist only inside compiled code, where Numba checks them.
Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Column: TypeAlias = Any

_Function = TypeVar("_Function", bound=Callable[..., Any])


def device(function: _Function) -> _Function:
    """Mark a function as part of a kernel, as `__device__ __forceinline__` does."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(_Function, njit(forceinline=True, error_model="numpy", **options)(function))


def pasted(function: _Function) -> _Function:
    """Mark a function that Numba inlines, so that the columns which it makes outlive its return."""
    return cast(_Function, njit(inline="always")(function))


def primitive(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(definition))


def _common(*kinds: Any) -> LanesType:
    vectors = [kind for kind in kinds if isinstance(kind, LanesType)]
    return max(vectors, key=lambda kind: kind.bits, default=SHORT)


def _lanewise(emit: Callable[..., Any], width: LanesType | None = None) -> Callable[..., Any]:
    """Turn `emit(builder, *vectors)` into a Numba lowering that first makes its operands alike."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target = width or _common(*signature.args)
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(convert(context, builder, *pair, target) for pair in pairs))

    return lower


def _named(name: str, *flags: Any) -> Callable[..., Any]:
    return lambda builder, *operands: call_llvm(builder, name, operands[0].type, *operands, *flags)


def _inverted(builder: Any, x: Any) -> Any:
    return builder.xor(x, x.type([-1] * WIDTH))


def _compare(sign: str) -> Callable[..., Any]:
    """Vector units compare natively by ==, < and >. A later step can often absorb the inversion."""
    if opposite := {"!=": "==", "<=": ">", ">=": "<"}.get(sign):
        return lambda builder, x, y: _inverted(builder, _compare(opposite)(builder, x, y))
    return lambda builder, x, y: as_mask(
        builder, builder.icmp_signed(sign, x, y), x.type == SHORT.llvm
    )


def _define_binary(function: Any, emit: Callable[..., Any], result: Any = None) -> None:
    # Lowered directly: `overload` would compile a function for each use, several times slower.
    def typer(x: Any, y: Any) -> Any:
        ours = isinstance(x, LanesType) or isinstance(y, LanesType)
        return (result or _common(x, y)) if ours else None

    type_callable(function)(lambda _: typer)
    lower_builtin(function, LanesType, LanesType)(_lanewise(emit))
    for scalar in (types.Integer, types.Boolean):
        lower_builtin(function, LanesType, scalar)(_lanewise(emit))
        lower_builtin(function, scalar, LanesType)(_lanewise(emit))


def _define_unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _: lambda x: x if isinstance(x, LanesType) else None)
    lower_builtin(function, LanesType)(_lanewise(emit))


for _plain, _in_place, _emit in (
    (operator.add, operator.iadd, ir.IRBuilder.add),
    (operator.sub, operator.isub, ir.IRBuilder.sub),
    (operator.mul, operator.imul, ir.IRBuilder.mul),
    (operator.and_, operator.iand, ir.IRBuilder.and_),
    (operator.or_, operator.ior, ir.IRBuilder.or_),
    (operator.xor, operator.ixor, ir.IRBuilder.xor),
    (operator.lshift, operator.ilshift, ir.IRBuilder.shl),
    (operator.rshift, operator.irshift, ir.IRBuilder.lshr),
):
    _define_binary(_plain, _emit)
    _define_binary(_in_place, _emit)
for _name, _sign in {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define_binary(getattr(operator, _name), _compare(_sign), MASK)
_define_unary(operator.neg, lambda builder, x: builder.sub(x.type(None), x))
_define_unary(operator.invert, _inverted)
_define_unary(abs, _named("llvm.abs.{}", cgutils.false_bit))


@primitive
def short(_: Any, value: Any) -> Any:
    """A scalar in every lane, or the low halves of wide lanes."""
    if value == WIDE:
        return SHORT(value), _lanewise(narrowed)
    return SHORT(value), _lanewise(lambda _, x: x)


@primitive
def saturated(_: Any, value: Any) -> Any:
    """The short lanes that are nearest to wide ones."""

    return SHORT(WIDE), _lanewise(saturate)


@primitive
def wide(_: Any, value: Any) -> Any:
    return WIDE(value), _lanewise(lambda _, x: x, WIDE)


@primitive
def opaque(_: Any, value: Any) -> Any:
    """Short lanes, whose sum the optimiser may not take apart again."""
    return SHORT(SHORT), _lanewise(fenced)


@primitive
def no_unrolling(_: Any) -> Any:
    """As `#pragma unroll 1`, for a loop whose values only just fit 16 registers.

    Numba cannot mark a loop, but LLVM does not unroll around a convergent call.
    """

    def emit(builder: Any) -> None:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        if not MASK_REGISTERS:
            builder.call(nothing, [], attrs=("convergent", "nounwind", "readnone"))

    return types.none(), _lanewise(emit)


@primitive
def lane_numbers(_: Any) -> Any:
    return SHORT(), _lanewise(lambda _: SHORT.llvm([*map(place_of, range(WIDTH))]))


@primitive
def lane(_: Any, values: Any, index: Any) -> Any:
    """The value in one lane."""
    integer = isinstance(values, LanesType)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, index = arguments
        value = builder.extract_element(vector, place_in(builder, vector.type, index))
        return builder.sext(value, ir.IntType(64)) if integer else value

    return (types.int64 if integer else types.float32)(values, types.int32), lower


@primitive
def where(_: Any, mask: Any, x: Any, y: Any) -> Any:
    """C's `mask ? x : y`."""
    kind, blends = _common(x, y), isinstance(x, LanesType) and isinstance(y, LanesType)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        triples = zip(arguments, signature.args, (MASK, kind, kind), strict=True)
        mask, x, y = (convert(context, builder, *triple) for triple in triples)
        if MASK_REGISTERS:
            return builder.select(mask, x, y)
        mask = doubled(builder, mask) if kind == WIDE else mask
        if not blends:  # a constant often reduces this to one step
            return builder.xor(y, builder.and_(builder.xor(x, y), mask))
        octets = ir.VectorType(ir.IntType(8), WIDTH * kind.bits // 8)
        mask, x, y = (builder.bitcast(operand, octets) for operand in (mask, x, y))
        flags = builder.icmp_signed("<", mask, octets(None))
        return builder.bitcast(builder.select(flags, x, y), kind.llvm)

    return kind(mask, x, y), lower


@primitive
def count_up(_: Any, count: Any, mask: Any) -> Any:
    """`count + where(mask, 1, 0)` in one instruction, for short lanes."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        count, mask = arguments
        if not MASK_REGISTERS:
            return builder.sub(count, mask)
        one = fenced(builder, SHORT.llvm([1] * WIDTH))
        return builder.select(mask, builder.add(count, one), count)

    return SHORT(SHORT, MASK), lower


# `count_up` of an inverted mask is an instruction shorter if this is taken off each time.
INVERSION = int(not MASK_REGISTERS)


@primitive
def minimum(_: Any, x: Any, y: Any) -> Any:
    return _common(x, y)(x, y), _lanewise(_named("llvm.smin.{}"))


@primitive
def maximum(_: Any, x: Any, y: Any) -> Any:
    return _common(x, y)(x, y), _lanewise(_named("llvm.smax.{}"))


@primitive
def unsigned_minimum(_: Any, x: Any, y: Any) -> Any:
    return _common(x, y)(x, y), _lanewise(_named("llvm.umin.{}"))


@primitive
def unsigned_at_most(_: Any, x: Any, y: Any) -> Any:
    return MASK(x, y), _lanewise(
        lambda b, x, y: as_mask(b, b.icmp_unsigned("<=", x, y), x.type == SHORT.llvm)
    )


@primitive
def multiply_high(_: Any, x: Any, y: Any) -> Any:
    """The upper word of the unsigned product, as CUDA's `__umulhi`."""
    pairs = LanesType(64, WIDTH // 2).llvm

    def emit(builder: Any, x: Any, y: Any) -> Any:
        """The even lanes and the odd ones are multiplied where they lie, which moves no lane."""
        x, y = builder.bitcast(x, pairs), builder.bitcast(y, pairs)
        low, high = pairs([(1 << 32) - 1] * pairs.count), pairs([32] * pairs.count)
        even = builder.mul(builder.and_(x, low), builder.and_(y, low))
        odd = builder.mul(builder.lshr(x, high), builder.lshr(y, high))
        upper = builder.or_(builder.lshr(even, high), builder.and_(odd, builder.not_(low)))
        return builder.bitcast(upper, WIDE.llvm)

    return WIDE(x, y), _lanewise(emit, WIDE)


@primitive
def multiply_shift(_: Any, x: Any, y: Any, bits: Any) -> Any:
    """`int(int64(x) * y >> bits)`, signed."""
    longs = LanesType(64).llvm

    def emit(builder: Any, *operands: Any) -> Any:
        x, y, bits = (builder.sext(operand, longs) for operand in operands)
        return builder.trunc(builder.ashr(builder.mul(x, y), bits), WIDE.llvm)

    return WIDE(x, y, bits), _lanewise(emit, WIDE)


@primitive
def leading_zeros(_: Any, x: Any) -> Any:
    """The number of leading zeros in 32 bits, as CUDA's `__clz`."""
    return WIDE(x), _lanewise(_named("llvm.ctlz.{}", cgutils.false_bit), WIDE)


@primitive
def float_bits(_: Any, x: Any) -> Any:
    """The bits of an unsigned integer rounded to single precision."""
    floats = ir.VectorType(ir.FloatType(), WIDTH)
    return WIDE(x), _lanewise(lambda b, x: b.bitcast(b.uitofp(x, floats), WIDE.llvm), WIDE)


@primitive
def lane_bits(_: Any, mask: Any) -> Any:
    """A bit for each lane, the first lowest."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = as_flags(builder, arguments[0])
        return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), ir.IntType(64))

    return types.int64(mask), lower


@primitive
def any_lane(_: Any, mask: Any) -> Any:
    def emit(builder: Any, mask: Any) -> Any:
        joined = call_llvm(builder, "llvm.vector.reduce.or.{}", mask.type.element, mask)
        return builder.icmp_unsigned("!=", joined, joined.type(0))

    return types.boolean(mask), _lanewise(emit)


@primitive
def first_lane(_: Any, mask: Any) -> Any:
    """The number of the first lane that is set."""

    def emit(builder: Any, mask: Any) -> Any:
        bits = builder.zext(
            builder.bitcast(as_flags(builder, mask), ir.IntType(WIDTH)), ir.IntType(64)
        )
        return builder.cttz(bits, cgutils.false_bit)

    return types.int64(mask), _lanewise(emit)
