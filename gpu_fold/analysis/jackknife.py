"""Standard errors by leaving out one independent unit at a time."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import NDArray

from gpu_fold.results import Table


def jackknife_error(values: NDArray[np.float64], sizes: NDArray[np.float64]) -> NDArray[np.float64]:
    """The error of `values[0]`, where `values[1 + j]` is the estimate without unit j.

    Units may differ in size (Busing, Meijer and van der Leeden 1999). The error is NaN if there are
    fewer than two units, and wherever leaving out a unit makes the estimate undefined.
    """
    if len(sizes) < 2:
        return np.full(values.shape[1:], np.nan)
    share = sizes / sizes.sum()
    factor, flat = 1 / share - 1, values.reshape(len(values), -1)
    with np.errstate(invalid="ignore"):
        pseudo = flat[0] - flat[1:]
        pseudo *= factor[:, None]
        pseudo -= np.einsum("j,jn->n", share, pseudo)
        variance = np.einsum("j,jn,jn->n", 1 / (factor * len(sizes)), pseudo, pseudo)
    return np.asarray(np.sqrt(variance).reshape(values.shape[1:]))


def with_errors(
    columns: Mapping[str, NDArray[np.float64]],
    error_of: Callable[[NDArray[np.float64]], NDArray[np.float64]],
) -> Table:
    """A table with each column's estimate from all the samples, and its error as `<name>_err`."""
    if not columns:
        return {}
    values = np.array([*columns.values()], dtype=np.float64).swapaxes(0, 1)
    both = np.array([values[0], error_of(values)])
    both[~np.isfinite(both)] = np.nan
    table: Table = {}
    for name, value, error in zip(columns, *both, strict=True):
        table[name], table[f"{name}_err"] = value, error
    return table
