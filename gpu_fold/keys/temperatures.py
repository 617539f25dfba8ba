"""The key `temperatures`: a list, a range, a file or text."""

import os
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from gpu_fold.errors import InputError
from gpu_fold.keys.fields import Number, at_key, listed
from gpu_fold.keys.files import read_named_file
from gpu_fold.readers.temperatures import parse_temperatures

MAX_TEMPERATURES = 10_000


Temperature = Annotated[Number, Field(ge=0.001, le=1_000_000)]


def _expand(temperatures: Any) -> list[Any]:
    values = [temperatures] if isinstance(temperatures, Real) else listed(temperatures)
    if not 1 <= len(values) <= MAX_TEMPERATURES:
        raise InputError(f"give 1 to {MAX_TEMPERATURES:,} temperatures, not {len(values):,}.")
    return values


def _order(temperatures: Sequence[float]) -> list[float]:
    ordered = sorted(temperatures)
    for colder, warmer in pairwise(ordered):
        if colder == warmer:
            raise InputError(f"{colder:g} is given twice.")
    return ordered


def _or_text(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    return os.fspath(value) if isinstance(value, str | os.PathLike) else check(value)


_Values = Annotated[
    Sequence[Temperature],
    BeforeValidator(_expand),
    AfterValidator(_order),
]
if TYPE_CHECKING:
    Temperatures = Sequence[float] | Mapping[str, float | str] | str | os.PathLike[str]
else:
    Temperatures = Annotated[_Values, WrapValidator(_or_text)]


def read_temperatures(given: Any, folder: Path, most: int = MAX_TEMPERATURES) -> tuple[float, ...]:
    """The temperatures of a sampler. A string either names a file of temperatures or lists them."""
    with at_key("sampler", "temperatures"):
        if isinstance(given, str):
            read = read_named_file(given, folder, parse_temperatures) or parse_temperatures(given)
            given = _checker().validate_python(read)
        if len(given or ()) > most:
            raise InputError(f"a ladder has 1 to {most} temperatures, not {len(given):,}.")
    return tuple(given or ())


@cache
def _checker() -> TypeAdapter[Any]:
    return TypeAdapter(_Values)
