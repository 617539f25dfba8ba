"""The conversion of arrays that an earlier version stored to the columns of this version.

Results and checkpoints are both read through it, so a new move, count or observable needs no new
format.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import LaterVersionError
from gpu_fold.samples import Columns


@lru_cache(maxsize=1024)
def _general(array: str) -> str:
    return re.sub(r"\d+", "N", array)


@dataclass(frozen=True)
class Naming:
    """The column names of stored arrays: `columns` now, and `format_1` in format version 1."""

    columns: Mapping[str, Columns]
    format_1: Mapping[str, Sequence[str]]

    def of(self, array: str) -> Columns | None:
        return self.columns.get(array) or self.columns.get(_general(array))

    def names(self, array: str, values: Any) -> tuple[str, ...] | None:
        """The names of an array's columns, if it has any. A narrower array has the first names."""
        columns = self.of(array)
        return _first(columns.names, values, columns.axis) if columns else None

    def attributes(self, array: str, values: Any) -> dict[str, str]:
        names = self.names(array, values)
        return {} if names is None else {"columns": json.dumps(names)}


def _first(names: Sequence[str], values: Any, axis: int | None) -> tuple[str, ...]:
    return tuple(names if axis is None else names[: np.shape(values)[axis]])


def stored_names(attributes: Mapping[str, Any]) -> tuple[str, ...] | None:
    return tuple(json.loads(attributes["columns"])) if "columns" in attributes else None


def _matched(values: NDArray[Any], names: Sequence[str], columns: Columns) -> NDArray[Any]:
    """Rearrange stored columns, called `names`, into the present `columns`.

    A stored column that this version does not know may be dropped only if it holds nothing.
    """
    place = {name: number for number, name in enumerate(columns.names)}
    for number, name in enumerate(names):
        held = values == number if columns.axis is None else values.take(number, columns.axis)
        if name not in place and (held != columns.missing).any():
            raise LaterVersionError(f"the column {name!r:.60}")
    if columns.axis is None:
        return np.array([place.get(name, -1) for name in names], values.dtype).take(values)
    stored = np.moveaxis(values, columns.axis, 0)
    matched = np.full((len(place), *stored.shape[1:]), columns.missing, dtype=values.dtype)
    for name, column in zip(names, stored, strict=True):
        if name in place:
            matched[place[name]] = column
    return np.ascontiguousarray(np.moveaxis(matched, 0, columns.axis))


def upgrade(
    arrays: Mapping[str, Any], stored: Mapping[str, Sequence[str] | None], naming: Naming
) -> tuple[dict[str, Any], set[str]]:
    """The arrays with the present columns, and the names of the observables that they lack.

    `stored` has the column names that each array was stored with. An array without any is of format
    1.
    """
    upgraded, unknown = dict(arrays), set[str]()
    for array, values in arrays.items():
        if not (columns := naming.of(array)):
            continue
        if (names := stored.get(array)) is None:
            names = _first(naming.format_1[_general(array)], values, columns.axis)
        if names != columns.names:
            upgraded[array] = _matched(values, names, columns)
            unknown |= set(columns.observables) - set(names)
    return upgraded, unknown
