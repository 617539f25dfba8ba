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
    share = (sizes / sizes.sum()).reshape(-1, *[1] * (values.ndim - 1))
    with np.errstate(invalid="ignore"):
        pseudo = (1 / share - 1) * (values[0] - values[1:])
        deviation = pseudo - (share * pseudo).sum(axis=0)
        return np.asarray(np.sqrt((deviation**2 / (1 / share - 1)).mean(axis=0)))


def with_errors(
    columns: Mapping[str, NDArray[np.float64]],
    error_of: Callable[[NDArray[np.float64]], NDArray[np.float64]],
) -> Table:
    """A table with each column's estimate from all the samples, and its error as `<name>_err`."""
    table: Table = {}
    for name, values in columns.items():
        table[name] = np.where(np.isfinite(values[0]), values[0], np.nan)
        error = error_of(values)
        table[f"{name}_err"] = np.where(np.isfinite(error), error, np.nan)
    return table
