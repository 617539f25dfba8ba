"""Standard errors by leaving out one independent unit at a time.

Index r is an estimate: r = 0 uses all the samples, and r = 1 + j leaves out unit j. The `sizes` are
the numbers of samples that these rows leave out.

A few units may agree closely by chance, and then give an error that is far too small. So they can
be split in time. Further rows then leave out only the later part of each unit, and `sizes` is
`[whole or later, unit]`. Samples are labelled j in the earlier part of unit j, and units + j in the
later one.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.compiling import compiled, floats, require_fit
from gpu_fold.results import Table
from gpu_fold.samples import MAX_SPLIT_UNITS


def split_units(
    unit: NDArray[np.int64], later: NDArray[np.bool_], size: NDArray[Any]
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The labels and the `sizes`, for groups of samples that each have a `size` and a `unit`."""
    whole = np.bincount(unit.ravel(), size.ravel()).astype(np.float64)
    late = np.bincount(unit.ravel(), (size * later).ravel())
    if 1 < len(whole) <= MAX_SPLIT_UNITS and ((late > 0) & (late < whole)).all():
        return unit + len(whole) * later, np.array([whole, late])
    return unit, whole


def _join_parts(sum_r: NDArray[np.float64]) -> None:
    """Make the rows that lack an earlier part lack the whole unit."""
    units = len(sum_r) // 2
    sum_r[1 : 1 + units] += sum_r[1 + units :] - sum_r[0]


def leave_one_out(per_label: NDArray[np.float64], split: bool = False) -> NDArray[np.float64]:
    """The rows r of a sum. A lone unit has only the first."""
    total = per_label.sum(axis=0, keepdims=True)
    sum_r = np.concatenate([total, total - per_label]) if len(per_label) > 1 else total
    if split:
        _join_parts(sum_r)
    return sum_r


def of_each_unit(mean_r: NDArray[np.float64], sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each whole unit's own mean, from the rows r of a mean."""
    without = mean_r[1 : 1 + len(sizes)]
    return np.asarray(mean_r[0] + (mean_r[0] - without) * (sizes.sum() / sizes - 1))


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
    unit_n: NDArray[Any],
    units: int | tuple[int, ...],
    column_n: NDArray[Any],
    columns: int,
    *values: NDArray[Any],
) -> NDArray[np.float64]:
    """Histograms `[value, r, column]` of entries n, with the rows r of `leave_one_out`.

    `units` is their number, or the shape of their `sizes`. Entries labelled -1 are left out.
    """
    require_fit(*map(len, (unit_n, column_n, *values)))
    places = np.array([unit_n, column_n], np.int64)
    shape = (units,) if isinstance(units, int) else units
    found = np.zeros((len(values), labels + 1 if (labels := math.prod(shape)) > 1 else 1, columns))
    for value_n, sum_rc in zip(values, found, strict=True):
        _add_up(places[0], places[1], floats(value_n), sum_rc)
        if len(shape) > 1:
            _join_parts(sum_rc)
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


@compiled
def _raise_errors(
    value_crn: NDArray[np.float64], sizes: NDArray[np.float64], error_cn: NDArray[np.float64]
) -> None:
    """Units cannot truly scatter less than their own parts imply.

    Where they seem to, both scatters are pooled, as in the analysis of variance of a nested design
    (Thompson 1962).
    """
    units, total, within = sizes.shape[1], 0.0, np.empty(error_cn.shape[1])
    for size in sizes[0]:
        total += size
    for c in range(len(error_cn)):
        for n in range(len(within)):
            within[n] = 0.0
        for j in range(units):
            whole, later = total / sizes[0, j] - 1, total / sizes[1, j] - 1
            weight = 1 / (later - whole)
            for n in range(len(within)):
                part = later * (value_crn[c, 0, n] - value_crn[c, 1 + units + j, n])
                part -= whole * (value_crn[c, 0, n] - value_crn[c, 1 + j, n])
                within[n] += weight * part * part
        for n in range(len(within)):
            pooled = np.sqrt(((units - 1) * error_cn[c, n] ** 2 + within[n]) / (2 * units - 1))
            if error_cn[c, n] < pooled < math.inf:
                error_cn[c, n] = pooled


def _errors(
    value_crn: NDArray[np.float64], sizes: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    if sizes is None:
        return np.where(np.isfinite(value_crn[:, 0]), 0.0, np.nan)
    if len(sizes) < 2:
        return np.full_like(value_crn[:, 0], np.nan)
    require_fit(value_crn.shape[1], 1 + sizes.size)
    error_cn = np.empty(value_crn.shape[::2])
    _fill_errors(value_crn, floats(sizes[0] if sizes.ndim > 1 else sizes), error_cn)
    if sizes.ndim > 1:
        _raise_errors(value_crn, floats(sizes), error_cn)
    return error_cn


def jackknife_error(
    values: NDArray[np.float64], sizes: NDArray[np.float64] | None
) -> NDArray[np.float64]:
    """The error of `values[0]`, from the other rows r.

    The error is NaN if there are fewer than two units, and wherever leaving out a unit makes the
    estimate undefined. `sizes` is None if the values are exact.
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
