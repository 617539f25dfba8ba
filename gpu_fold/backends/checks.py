"""Neither CuPy nor the CPU lanes check a kernel's arguments, so this does before every launch."""

from collections.abc import Iterator
from typing import Any, TypeAlias, get_args, get_type_hints

import numpy as np

from gpu_fold.backends.arguments import SITE
from gpu_fold.families.backbone.arguments import BackboneArguments
from gpu_fold.families.binding.arguments import FlexibleArguments, RigidArguments
from gpu_fold.families.calpha.arguments import LangevinArguments
from gpu_fold.families.lattice.arguments import ChainArguments, EnumerationArguments, KnotArguments

Stepped: TypeAlias = LangevinArguments | RigidArguments | FlexibleArguments
_Unpacked: TypeAlias = EnumerationArguments | BackboneArguments | Stepped
Arguments: TypeAlias = ChainArguments | KnotArguments | _Unpacked

_LAYOUTS: dict[type, dict[str, Any]] = {
    group: {
        name: hint.__metadata__ for name, hint in get_type_hints(group, include_extras=True).items()
    }
    for kernel in get_args(Arguments)
    for group in get_type_hints(kernel).values()
}


def flatten(arguments: Arguments) -> Iterator[tuple[str, Any, Any]]:
    """The name, layout (type and axes) and value of every kernel parameter."""
    for group in arguments:
        layouts = _LAYOUTS[type(group)]
        yield from zip(layouts, layouts.values(), group, strict=True)


def is_narrow(arguments: Arguments) -> bool:
    if isinstance(arguments, _Unpacked):
        return False
    return bool(arguments.chains.site.dtype == np.int16)


def check_arguments(arguments: Arguments, array_type: Any) -> None:
    """Raise TypeError unless every value is exactly what the kernel will take it for."""
    sizes: dict[str, int] = {}
    for name, (dtype, *axes), value in flatten(arguments):
        if not axes:
            if type(value) is not dtype:
                raise TypeError(f"{name} must be {dtype.__name__}, not {type(value).__name__}")
            sizes[name] = int(value)
            continue
        if dtype == SITE:
            dtype = np.int16 if is_narrow(arguments) else np.int32
        shape = tuple(sizes[axis] if isinstance(axis, str) else axis for axis in axes)
        if not isinstance(value, array_type):
            raise TypeError(f"{name} is not an array of this backend")
        if value.dtype != dtype or value.shape != shape:
            found = f"{value.dtype}{list(value.shape)}"
            raise TypeError(f"{name} must be {np.dtype(dtype)}{list(shape)}, not {found}")
        if not value.flags.c_contiguous:
            raise TypeError(f"{name} must be contiguous")
