"""The value types of a study, and the base of its sections."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from gpu_fold.errors import InputError, suggest
from gpu_fold.readers.numbers import lone_number

MAX_RANGE_COUNT = 100_000
# The significant digits of a geometric range, unless its values lie too close together for that.
GEOMETRIC_DIGITS = 6


class KeyedError(InputError):
    """An error in one key of a study, named by its dotted path."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(f"{key}: {cause}")
        self.key, self.cause = key, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.key, self.cause), {**vars(self), "args": self.args}


def _explain(error: ValidationError, parent: list[str]) -> KeyedError:
    first = error.errors()[0]
    path = [*parent, *(part for part in first["loc"] if isinstance(part, str))]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, KeyedError):
        return KeyedError(".".join([*path, cause.key]), cause.cause)
    if first["type"] == "missing":
        cause = "this key is required."
    elif cause is None:
        cause = f"{first['msg'].removeprefix('Input ')}, not {first['input']!r:.60}."
    return KeyedError(".".join(path), str(cause))


@contextmanager
def at_key(*path: str) -> Iterator[None]:
    """Name the key in any input error raised within."""
    try:
        yield
    except ValidationError as error:
        raise _explain(error, list(path)) from None
    except KeyedError as error:
        raise KeyedError(".".join([*path, error.key]), error.cause) from None
    except InputError as error:
        raise KeyedError(".".join(path), str(error)) from None


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)
    # The keys whose default holds for most systems, but not for all. It matters if they are given.
    _usual_defaults: ClassVar[tuple[str, ...]] = ()

    if not TYPE_CHECKING:  # type checkers keep the signature that the fields give

        def __init__(self, /, **values: Any) -> None:
            with at_key():
                super().__init__(**values)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise KeyedError(str(key), f"unknown key. {suggest(str(key), known)}")
        return data


def kind_of(section: type[Section]) -> str:
    return str(section.model_fields["kind"].default)


def choice(*options: str) -> BeforeValidator:
    def check(value: Any) -> Any:
        if (chosen := str(value).strip().lower()) not in options:
            raise InputError(f"{value!r:.60} is not known. {suggest(chosen, options)}")
        return chosen

    return BeforeValidator(check)


def _number(value: Any) -> Any:
    """Also takes text, such as "1/12" or "0,5"."""
    if isinstance(value, str) and (read := lone_number(value)) is not None:
        return read
    if isinstance(value, Real) and not isinstance(value, bool):
        with suppress(ArithmeticError):
            return float(value)
    raise InputError(f"should be a number, not {value!r:.60}.")


def _whole(value: Any) -> Any:
    """Also takes 2e8, which TOML reads as a float."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    if not _number(value).is_integer():
        raise InputError(f"should be a whole number, not {value!r:.60}.")
    return int(_number(value))


def _text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def as_list(value: Any) -> list[Any]:
    """A lone value is a list of one."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return list(value) if isinstance(value, list | tuple) else [value]


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Text = Annotated[str, BeforeValidator(_text)]
Strength = Annotated[Number, Field(ge=-1000, le=1000)]


def _geometric(first: float, to: float, count: int) -> list[float]:
    """Numbers in a constant ratio. Decimal arithmetic gives the same ones on every machine.

    The ends are not rounded, nor is a number that is exact in 15 digits, such as a power of 2.
    """
    with localcontext(Context(prec=40)):
        value = Decimal(repr(first))
        ln_ratio = (Decimal(repr(to)) / value).ln() / (count - 1)
        rounded = Context(prec=max(GEOMETRIC_DIGITS, 3 - ln_ratio.adjusted())).plus
        short, long, ratio = Context(prec=15).plus, Context(prec=30).plus, ln_ratio.exp()
        inner = []
        for _ in range(count - 2):
            value *= ratio
            inner.append(float(short(value) if short(value) == long(value) else rounded(value)))
    return [first, *inner, to]


class Range(Section):
    first: Number = Field(alias="from")
    to: Number
    count: Whole = Field(ge=1, le=MAX_RANGE_COUNT)
    spacing: Annotated[str, choice("linear", "geometric")] = "linear"

    def values(self) -> list[float]:
        if self.count == 1 and self.first != self.to:
            raise KeyedError("count", "one value cannot reach from `from` to `to`.")
        if self.spacing == "geometric":
            if min(self.first, self.to) <= 0 <= max(self.first, self.to):
                raise KeyedError(
                    "spacing",
                    "a geometric range needs `from` and `to` both above 0 or both below 0, "
                    f"not {self.first:g} and {self.to:g}.",
                )
            if self.first != self.to:
                return _geometric(self.first, self.to, self.count)
        # In fractions, so that the fourth of 0 to 1 in eleven is 0.3 as a user would type it.
        first, to = Fraction(repr(self.first)), Fraction(repr(self.to))
        return [float(first + (to - first) * k / max(self.count - 1, 1)) for k in range(self.count)]


def count_listed(values: Any) -> int:
    """Without making the list."""
    return (
        Range.model_validate(values).count if isinstance(values, Mapping) else len(listed(values))
    )


def listed(values: Any) -> list[Any]:
    """A list, or a table of `from`, `to`, `count` and perhaps `spacing` for a range."""
    if isinstance(values, Mapping):
        return Range.model_validate(values).values()
    if isinstance(values, list | tuple | range | np.ndarray):
        return list(values)
    raise InputError(f"should be a list, or a table of from, to and count, not {values!r:.60}.")
