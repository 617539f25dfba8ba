"""Single-precision lanes. Each operation rounds as IEEE 754 says, and none is fused unasked.

So they have the bits of CUDA's `float` under `--fmad=false`. A scalar is first rounded to single
precision, and so arithmetic between two scalars must be avoided. There are WIDTH lanes or FEW,
as the operands have.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import types
from numba.extending import lower_builtin, register_model, type_callable

from gpu_fold.backends.cpu.lane_types import (
    FEW,
    FEW_FLAGS,
    FEW_WORDS,
    MASK,
    WIDE,
    LanesType,
    LlvmModel,
    as_flags,
    as_mask,
    broadcast,
    call_llvm,
    convert,
)
from gpu_fold.backends.cpu.lanes import WIDTH, primitive

Real: TypeAlias = Any


class _RealType(types.Type):  # type: ignore[misc]
    def __init__(self, width: int, mask: LanesType, words: LanesType) -> None:
        self.llvm, self.mask, self.words = ir.VectorType(ir.FloatType(), width), mask, words
        super().__init__(f"Reals{width}")


register_model(_RealType)(LlvmModel)
REAL, FEW_REALS = _RealType(WIDTH, MASK, WIDE), _RealType(FEW, FEW_FLAGS, FEW_WORDS)


def _result(*kinds: Any) -> _RealType:
    return FEW_REALS if {FEW_REALS, FEW_FLAGS, FEW_WORDS} & set(kinds) else REAL


def _converted(context: Any, builder: Any, value: Any, kind: Any, target: _RealType) -> Any:
    if kind in (target, target.mask):
        return value
    if isinstance(kind, LanesType):
        value = convert(context, builder, value, kind, target.words)
        return builder.sitofp(value, target.llvm)
    return broadcast(builder, context.cast(builder, value, kind, types.float32), target.llvm)


def _on_reals(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        target = _result(signature.return_type, *signature.args)
        return emit(builder, *(_converted(context, builder, *pair, target) for pair in pairs))

    return lower


def _named(name: str) -> Callable[..., Any]:
    return _on_reals(lambda builder, *values: call_llvm(builder, name, values[0].type, *values))


def _define(function: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    def typer(x: Any, y: Any) -> Any:
        if not (isinstance(x, _RealType) or isinstance(y, _RealType)):
            return None
        return _result(x, y).mask if compares else _result(x, y)

    type_callable(function)(lambda _: typer)
    for operands in (_RealType, _RealType), (_RealType, types.Number), (types.Number, _RealType):
        lower_builtin(function, *operands)(_on_reals(emit))


for _function, _emit in {
    operator.add: ir.IRBuilder.fadd,
    operator.iadd: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.imul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
}.items():
    _define(_function, _emit)
_define(operator.lt, lambda b, x, y: as_mask(b, b.fcmp_ordered("<", x, y)), compares=True)
for _unary, _lower in (operator.neg, _on_reals(ir.IRBuilder.fneg)), (abs, _named("llvm.fabs.{}")):
    type_callable(_unary)(lambda _: lambda x: x if isinstance(x, _RealType) else None)
    lower_builtin(_unary, _RealType)(_lower)


@primitive
def real(_: Any, value: Any) -> Any:
    """A scalar in every lane, or signed integer lanes."""
    return _result(value)(value), _on_reals(lambda _, x: x)


@primitive
def few(_: Any, value: Any) -> Any:
    """A scalar in FEW lanes."""
    return FEW_REALS(value), _on_reals(lambda _, x: x)


@primitive
def rounded(_: Any, x: Any) -> Any:
    """To the nearest integer, as CUDA's `__float2int_rn`."""

    words = _result(x).words

    def emit(builder: Any, x: Any) -> Any:
        return builder.fptosi(call_llvm(builder, "llvm.rint.{}", x.type, x), words.llvm)

    return words(x), _on_reals(emit)


@primitive
def reinterpreted(_: Any, x: Any) -> Any:
    """The words of reals, or the reals of words, as `__float_as_uint` and `__uint_as_float`."""
    kind = x.words if isinstance(x, _RealType) else _result(x)
    return kind(x), lambda _, builder, __, values: builder.bitcast(values[0], kind.llvm)


@primitive
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    return _result(x, y, z)(x, y, z), _named("llvm.fma.{}")


@primitive
def root(_: Any, x: Any) -> Any:
    return _result(x)(x), _named("llvm.sqrt.{}")


@primitive
def lesser(_: Any, x: Any, y: Any) -> Any:
    return _result(x, y)(x, y), _on_reals(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@primitive
def greater(_: Any, x: Any, y: Any) -> Any:
    return _result(x, y)(x, y), _on_reals(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@primitive
def choose(_: Any, mask: Any, x: Any, y: Any) -> Any:
    """C's `mask ? x : y`."""
    lower = _on_reals(lambda b, mask, x, y: b.select(as_flags(b, mask), x, y))
    return _result(mask)(mask, x, y), lower
