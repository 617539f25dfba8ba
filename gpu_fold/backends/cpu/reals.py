"""Single-precision lanes. Each operation rounds as IEEE 754 says, and none is fused unasked.

So they have the bits of CUDA's `float` under `--fmad=false`. A scalar is first rounded to single
precision, and so arithmetic between two scalars must be avoided.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, register_model, type_callable

from gpu_fold.backends.cpu.lanes import (
    MASK,
    WIDE,
    WIDTH,
    LanesType,
    LlvmModel,
    as_flags,
    as_mask,
    call_llvm,
    primitive,
)

Real: TypeAlias = Any


class _RealType(types.Type):  # type: ignore[misc]
    llvm = ir.VectorType(ir.FloatType(), WIDTH)


register_model(_RealType)(LlvmModel)
REAL = _RealType("Reals")


def _converted(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind in (REAL, MASK):
        return value
    if isinstance(kind, LanesType):
        return builder.sitofp(value, REAL.llvm)
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(REAL.llvm(None), scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, WIDE.llvm([0] * WIDTH))


def _on_reals(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_converted(context, builder, *pair) for pair in pairs))

    return lower


def _define(function: Any, emit: Callable[..., Any], result: Any = REAL) -> None:
    type_callable(function)(lambda _: lambda x, y: result if REAL in (x, y) else None)
    for operands in (REAL, REAL), (REAL, types.Number), (types.Number, REAL):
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
_define(operator.lt, lambda b, x, y: as_mask(b, b.fcmp_ordered("<", x, y)), MASK)


@primitive
def real(_: Any, value: Any) -> Any:
    """A scalar in every lane, or signed integer lanes."""
    return REAL(value), _on_reals(lambda _, x: x)


@primitive
def rounded(_: Any, x: Any) -> Any:
    """To the nearest integer, as CUDA's `__float2int_rn`."""

    def emit(builder: Any, x: Any) -> Any:
        return builder.fptosi(call_llvm(builder, "llvm.rint.{}", x.type, x), WIDE.llvm)

    return WIDE(x), _on_reals(emit)


@primitive
def fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    return REAL(x, y, z), _on_reals(lambda b, *xyz: call_llvm(b, "llvm.fma.{}", REAL.llvm, *xyz))


@primitive
def root(_: Any, x: Any) -> Any:
    return REAL(x), _on_reals(lambda b, x: call_llvm(b, "llvm.sqrt.{}", REAL.llvm, x))


@primitive
def lesser(_: Any, x: Any, y: Any) -> Any:
    return REAL(x, y), _on_reals(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))


@primitive
def greater(_: Any, x: Any, y: Any) -> Any:
    return REAL(x, y), _on_reals(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@primitive
def choose(_: Any, mask: Any, x: Any, y: Any) -> Any:
    """C's `mask ? x : y`."""
    return REAL(MASK, x, y), _on_reals(lambda b, mask, x, y: b.select(as_flags(b, mask), x, y))
