"""How this processor holds lanes and masks in LLVM vectors, and converts one kind to another."""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils, config, types
from numba.core.codegen import get_host_cpu_features
from numba.extending import models, register_model

WIDTH = 32
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# Without AVX-512's registers for masks, a mask is short lanes of all ones or all zeros.
MASK_REGISTERS = "+avx512bw" in _FEATURES
ONLY_AVX2 = "+avx2" in _FEATURES and not MASK_REGISTERS
# Dynamics uses only the lanes of one register. With more, its forces would not fit the registers.
FEW = 16 if MASK_REGISTERS else 8


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int, width: int = WIDTH) -> None:
        self.bits, plain = bits, bits > 1 or MASK_REGISTERS or width == FEW
        self.llvm = ir.VectorType(ir.IntType(bits if plain else 16), width)
        super().__init__(f"Lanes{bits}x{width}")


@register_model(LanesType)
class LlvmModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.llvm)


MASK, SHORT, WIDE = LanesType(1), LanesType(16), LanesType(32)
FEW_FLAGS, FEW_WORDS = LanesType(1, FEW), LanesType(32, FEW)
FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


def call_llvm(builder: Any, name: str, result: ir.Type, *arguments: Any) -> Any:
    """Call an LLVM intrinsic. `{}` in the name stands for its first vector type."""
    kinds = [result, *(argument.type for argument in arguments)]
    vector = next(kind for kind in kinds if isinstance(kind, ir.VectorType))
    name = name.format(f"v{vector.count}{vector.element.intrinsic_name}")
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(result, kinds[1:]), name
    )
    return builder.call(function, arguments)


def broadcast(builder: Any, scalar: Any, vector: ir.VectorType) -> Any:
    first = builder.insert_element(vector(None), scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, vector.count)(None))


def place_of(index: Any) -> Any:
    """Where short lanes and masks keep lane `index`, and also the lane that they keep there.

    AVX2 widens and narrows quickly only within each half of a register. So with it, the second and
    the third quarter of a short register trade places.
    """
    return index ^ 12 * ((index >> 2 ^ index >> 3) & ONLY_AVX2)


def shuffled(builder: Any, order: Sequence[int], *vectors: Any) -> Any:
    places = ir.VectorType(cgutils.int32_t, len(order))(list(order))
    return builder.shuffle_vector(vectors[0], vectors[-1], places)


def reordered(builder: Any, vector: Any) -> Any:
    """A vector in the order of short lanes from one in the order of wide lanes, or the reverse."""
    return shuffled(builder, [*map(place_of, range(WIDTH))], vector)


def place_in(builder: Any, vector: ir.VectorType, index: Any) -> Any:
    """`place_of`, for a vector of any type and an index that is not known yet."""
    if not ONLY_AVX2 or vector != SHORT.llvm:
        return index
    differ = builder.xor(*(builder.lshr(index, index.type(bit)) for bit in (2, 3)))
    return builder.xor(index, builder.mul(builder.and_(differ, index.type(1)), index.type(12)))


def doubled(builder: Any, lanes: Any) -> Any:
    """Wide lanes that hold the short ones in both halves."""
    order = [place_of(index // 2) for index in range(2 * WIDTH)]
    return builder.bitcast(shuffled(builder, order, lanes), WIDE.llvm)


def _widened(builder: Any, lanes: Any) -> Any:
    if not ONLY_AVX2:
        return builder.sext(lanes, WIDE.llvm)
    return builder.ashr(doubled(builder, lanes), WIDE.llvm([16] * WIDTH))


def narrowed(builder: Any, lanes: Any) -> Any:
    return reordered(builder, builder.trunc(lanes, SHORT.llvm))


def saturate(builder: Any, lanes: Any) -> Any:
    if not ONLY_AVX2:
        for name, limit in ("llvm.smin.{}", 0x7FFF), ("llvm.smax.{}", -0x8000):
            lanes = call_llvm(builder, name, lanes.type, lanes, lanes.type([limit] * WIDTH))
        return narrowed(builder, lanes)
    a, b, c, d = (shuffled(builder, range(at, at + 8), lanes) for at in range(0, WIDTH, 8))
    register, pack = ir.VectorType(SHORT.llvm.element, 16), "llvm.x86.avx2.packssdw"
    halves = call_llvm(builder, pack, register, a, b), call_llvm(builder, pack, register, c, d)
    return shuffled(builder, range(WIDTH), *halves)


def convert(context: Any, builder: Any, value: Any, kind: Any, target: LanesType) -> Any:
    """Broadcast a scalar, or widen lanes."""
    if kind == target:
        return value
    if isinstance(kind, LanesType):
        if (kind, target) != (SHORT, WIDE):
            raise TypeError(f"{kind} does not convert to {target}")
        return _widened(builder, value)
    element = types.boolean if target == MASK else types.Integer.from_bitwidth(target.bits)
    scalar = context.cast(builder, value, kind, element)
    return broadcast(builder, builder.sext(scalar, target.llvm.element), target.llvm)


def fenced(builder: Any, lanes: Any) -> Any:
    """The same short lanes, of which the optimiser then knows nothing. It costs no instruction."""
    floats = builder.bitcast(lanes, ir.VectorType(ir.FloatType(), WIDTH // 2))
    behind = call_llvm(builder, "llvm.arithmetic.fence.{}", floats.type, floats)
    return builder.bitcast(behind, lanes.type)


def as_mask(builder: Any, flags: Any, of_short_lanes: bool = False) -> Any:
    """Make a mask opaque, or LLVM would pack combined masks into bytes and unpack them again."""
    if MASK_REGISTERS or flags.type.count == FEW:
        return flags
    if of_short_lanes or not ONLY_AVX2:
        return fenced(builder, builder.sext(flags, MASK.llvm))
    return fenced(builder, saturate(builder, builder.sext(flags, WIDE.llvm)))


def as_flags(builder: Any, mask: Any) -> Any:
    """A mask as a bit for each lane, in the order of the lanes."""
    plain = mask.type.element.width == 1
    return mask if plain else builder.icmp_signed("<", reordered(builder, mask), mask.type(None))
