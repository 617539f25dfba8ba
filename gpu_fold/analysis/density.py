"""The density of states, and everything that follows from it at any temperature."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.jackknife import jackknife_error, with_errors
from gpu_fold.results import Estimate, Table


def merge(
    ln_x: NDArray[np.float64], keys: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """The distinct keys, and ln sum exp(ln_x) for each, along the last axis."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return distinct, np.logaddexp.reduceat(ln_x[..., order], starts, axis=-1)


@dataclass(frozen=True, kw_only=True)
class Density(ABC):
    """A density of states with its jackknife estimates. The suffix of an array names its axes.

    Index l is a level, which is a row of the histogram and has one energy. Index r is an estimate:
    r = 0 uses all the samples, and r = 1 + j leaves out the independent unit j. `mean_rl` holds the
    mean of each observable on each level, and `level_l` the level's number in the samples.
    """

    level_l: NDArray[np.int64]
    energy_l: NDArray[np.float64]
    ln_g_rl: NDArray[np.float64]
    mean_rl: dict[str, NDArray[np.float64]]
    unit_sizes: NDArray[np.float64]
    exact: bool = False

    def _error(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        if self.exact:
            return np.where(np.isfinite(values[0]), 0.0, np.nan)
        return jackknife_error(values, self.unit_sizes)

    def estimate(self, values: NDArray[np.float64]) -> Estimate:
        return Estimate(float(values[0]), float(self._error(values)))

    def with_errors(self, columns: dict[str, NDArray[np.float64]]) -> Table:
        return with_errors(columns, self._error)

    @cached_property
    def by_energy(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The distinct energies, and ln g `[r, energy]`."""
        return merge(self.ln_g_rl, self.energy_l)

    @abstractmethod
    def _averages(self, temperature: float) -> dict[str, NDArray[np.float64]]:
        """The columns of the thermodynamic table, each with a value for every estimate."""

    def curves(self, temperatures: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """Each canonical average, as `[r, temperature]`."""
        names = self._averages(1.0)
        columns = {name: np.empty((len(self.ln_g_rl), len(temperatures))) for name in names}
        for index, temperature in enumerate(temperatures):
            for name, values in self._averages(temperature).items():
                columns[name][:, index] = values
        return columns

    def thermodynamics(self, temperatures: NDArray[np.float64]) -> Table:
        return {"temperature": temperatures, **self.with_errors(self.curves(temperatures))}

    def density_of_states(self) -> Table:
        energy, ln_g = self.by_energy
        known = np.isfinite(ln_g[0])
        return {"energy": energy[known], **self.with_errors({"ln_g": ln_g[:, known]})}


def leave_one_out(per_unit: NDArray[np.float64]) -> NDArray[np.float64]:
    total = per_unit.sum(axis=0, keepdims=True)
    return np.vstack([total, total - per_unit]) if len(per_unit) > 1 else total
