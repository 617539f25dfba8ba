"""Standard errors by leaving out one independent unit at a time."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.compiling import compiled, floats, require_fit
from gpu_fold.results import Table


def leave_one_out(per_unit: NDArray[np.float64]) -> NDArray[np.float64]:
    """The sum over all units, and then that without each, unless there is only one."""
    total = per_unit.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - per_unit]) if len(per_unit) > 1 else total


@compiled
def _add_up(
    unit_n: NDArray[np.int64],
    column_n: NDArray[np.int64],
    value_n: NDArray[np.float64],
    sum_rc: NDArray[np.float64],
) -> None:
    rows, columns = sum_rc.shape
    for n in range(len(unit_n)):
        if unit_n[n] >= 0:
            row = unit_n[n] + (rows > 1)
            if row >= rows or not 0 <= column_n[n] < columns:
                raise IndexError("an entry lies outside its histogram")
            sum_rc[row, column_n[n]] += value_n[n]
    for row in range(1, rows):
        for column in range(columns):
            sum_rc[0, column] += sum_rc[row, column]
    for row in range(1, rows):
        for column in range(columns):
            sum_rc[row, column] = sum_rc[0, column] - sum_rc[row, column]


def tally(
    unit_n: NDArray[Any], units: int, column_n: NDArray[Any], columns: int, *values: NDArray[Any]
) -> NDArray[np.float64]:
    """Histograms `[value, r, column]` of entries n, with the rows r of `leave_one_out`.

    Entries whose unit is -1 are left out.
    """
    require_fit(*map(len, (unit_n, column_n, *values)))
    places = np.array([unit_n, column_n], np.int64)
    found = np.zeros((len(values), units + 1 if units > 1 else 1, columns))
    for value_n, sum_rc in zip(values, found, strict=True):
        _add_up(places[0], places[1], floats(value_n), sum_rc)
    return found


@compiled
def _fill_errors(
    value_crn: NDArray[np.float64], sizes: NDArray[np.float64], error_cn: NDArray[np.float64]
) -> None:
    """By the pseudo-values of Busing, Meijer and van der Leeden (1999), for unequal units."""
    total, mean = 0.0, np.empty(error_cn.shape[1])
    for size in sizes:
        total += size
    for c in range(len(error_cn)):
        for n in range(len(mean)):
            mean[n] = error_cn[c, n] = 0.0
        for j in range(len(sizes)):
            for n in range(len(mean)):
                mean[n] += (1 - sizes[j] / total) * (value_crn[c, 0, n] - value_crn[c, 1 + j, n])
        for j in range(len(sizes)):
            factor = total / sizes[j] - 1
            weight = 1 / (factor * len(sizes))
            for n in range(len(mean)):
                pseudo = factor * (value_crn[c, 0, n] - value_crn[c, 1 + j, n]) - mean[n]
                error_cn[c, n] += weight * pseudo * pseudo
        for n in range(len(mean)):
            error_cn[c, n] = np.sqrt(error_cn[c, n]) if error_cn[c, n] < math.inf else math.nan


def _errors(
    value_crn: NDArray[np.float64], sizes: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    if sizes is None:
        return np.where(np.isfinite(value_crn[:, 0]), 0.0, np.nan)
    if len(sizes) < 2:
        return np.full_like(value_crn[:, 0], np.nan)
    require_fit(value_crn.shape[1], 1 + len(sizes))
    _fill_errors(value_crn, floats(sizes), error_cn := np.empty(value_crn.shape[::2]))
    return error_cn


def jackknife_error(
    values: NDArray[np.float64], sizes: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    """The error of `values[0]`, where `values[1 + j]` is the estimate without unit j.

    The error is NaN if there are fewer than two units, and wherever leaving out a unit makes the
    estimate undefined. `sizes` are those of the units, or None if the values are exact.
    """
    return _errors(floats(values).reshape(1, len(values), -1), sizes).reshape(values.shape[1:])


def with_errors(
    columns: Mapping[str, NDArray[np.float64]], sizes: NDArray[np.float64] | None
) -> Table:
    """A table with each column's estimate from all the samples, and its error as `<name>_err`."""
    if not columns:
        return {}
    value_crn = floats([*columns.values()])
    values = np.where(np.isfinite(value_crn[:, 0]), value_crn[:, 0], np.nan)
    table: Table = {}
    for name, value, error in zip(columns, values, _errors(value_crn, sizes), strict=True):
        table[name], table[f"{name}_err"] = value, error
    return table
