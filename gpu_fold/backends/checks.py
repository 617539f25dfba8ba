"""Neither CuPy nor the CPU lanes check a kernel's arguments, so this module does at each launch."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from gpu_fold.backends.arguments import SITE, Qualifier

_SITE_TYPES: dict[Any, type] = {np.dtype(kind): kind for kind in (np.int16, np.int64)}


class Parameter(NamedTuple):
    """What its annotation says of one field in a group of arguments. A scalar has no axes."""

    name: str
    dtype: Any
    axes: tuple[str | int, ...]
    qualifiers: frozenset[Qualifier]


@cache
def parameters_of(group: type) -> tuple[Parameter, ...]:
    parameters = []
    for name, hint in get_type_hints(group, include_extras=True).items():
        qualifiers = frozenset(each for each in hint.__metadata__ if isinstance(each, Qualifier))
        dtype, *axes = (each for each in hint.__metadata__ if not isinstance(each, Qualifier))
        parameters.append(Parameter(name, dtype, tuple(axes), qualifiers))
    return tuple(parameters)


@cache
def groups_of(arguments: type) -> tuple[type, ...]:
    """The type of each group in a kernel's arguments, in launch order."""
    return tuple(get_type_hints(arguments).values())


def named_values(arguments: tuple[Any, ...]) -> Iterator[tuple[str, Any]]:
    """The name and the value of every parameter of a kernel, in launch order."""
    for group in arguments:
        yield from zip(group._fields, group, strict=True)


def check_arguments(arguments: tuple[Any, ...], wanted: type, array_type: Any) -> None:
    """Raise TypeError unless every value is exactly what the kernel will take it for."""
    if type(arguments) is not wanted or tuple(map(type, arguments)) != groups_of(wanted):
        raise TypeError(f"this kernel takes {wanted.__name__}, with each group in its place")
    sizes: dict[str, int] = {}
    site_type = None
    for group in arguments:
        kind: type = type(group)
        for (name, dtype, axes, _), value in zip(parameters_of(kind), group, strict=True):
            if not axes:
                if type(value) is not dtype:
                    raise TypeError(f"{name} must be {dtype.__name__}, not {type(value).__name__}")
                sizes[name] = int(value)
                continue
            if not isinstance(value, array_type):
                raise TypeError(f"{name} is not an array of this backend")
            if dtype is SITE:  # the first array of sites decides for the others
                dtype = site_type = site_type or _SITE_TYPES.get(value.dtype, np.int32)
            shape = tuple([sizes[axis] if isinstance(axis, str) else axis for axis in axes])
            if value.dtype != dtype or value.shape != shape:
                found = f"{value.dtype}{list(value.shape)}"
                raise TypeError(f"{name} must be {np.dtype(dtype)}{list(shape)}, not {found}")
            if not value.flags.c_contiguous:
                raise TypeError(f"{name} must be contiguous")
