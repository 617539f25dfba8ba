"""The keys that say how long a point is sampled: `steps`, `precision`, or both."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from gpu_fold.errors import InputError
from gpu_fold.keys.fields import KeyedError, Section, Whole
from gpu_fold.readers.numbers import lone_number

# What a study gets if it names neither a sampler nor its steps.
USUAL_PRECISION = {"melting_temperature": "1%"}


def _error(name: str, given: Any) -> float | str:
    share = re.fullmatch(r"(.*?)\s*%", given.strip()) if isinstance(given, str) else None
    text = share[1] if share else str(given)
    number = None if isinstance(given, bool) else lone_number(text)
    if number is None or not 0 < number < float("inf"):
        cause = f'should be a positive error, such as 0.002 or "1%", not {given!r:.60}.'
        raise KeyedError(name, cause)
    return f"{number:.12g}%" if share else number


def _errors(given: Any) -> dict[str, float | str]:
    """An empty table asks for nothing, so that `--set` can take a precision away."""
    if not isinstance(given, Mapping):
        raise InputError(
            "should be a table of estimates and their errors, such as "
            f"{{ melting_temperature = 0.002 }}, not {given!r:.60}."
        )
    return {str(name): _error(str(name), error) for name, error in given.items()}


Precision = Annotated[Mapping[str, float | str], BeforeValidator(_errors)]


def error_wanted(precision: float | str, value: float) -> float:
    """The standard error that an entry of `precision` asks of an estimate with this value."""
    return float(precision[:-1]) / 100 * abs(value) if isinstance(precision, str) else precision


class LengthKeys(Section):
    """With `precision`, the run goes on until the named estimates have those standard errors."""

    steps: Whole | None = Field(default=None, ge=1, le=10**15)
    precision: Precision | None = None

    @model_validator(mode="after")
    def _require_an_end(self) -> Self:
        if self.steps is None and not self.precision:
            raise KeyedError("steps", "this key is required, unless `precision` is given.")
        return self

    @property
    def _steps(self) -> int:
        """A job is built from a section whose steps are set, also where the study has none."""
        assert self.steps
        return self.steps
