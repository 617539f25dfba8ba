"""The density of states, and everything that follows from it at any temperature."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import Groups
from gpu_fold.analysis.jackknife import jackknife_error, with_errors
from gpu_fold.analysis.support import Support
from gpu_fold.analysis.temperature_grids import curve_temperatures
from gpu_fold.results import Estimate, Table


@dataclass(frozen=True, kw_only=True)
class Density(ABC):
    """A density of states with its jackknife estimates. The suffix of an array names its axes.

    Index l is a level, which is a row of the histogram and has one energy. Index r is an estimate,
    and `unit_sizes` are the `sizes` that go with it in the module `jackknife`. `mean_rl` holds the
    mean of each observable on each level, and `level_l` the level's number in the samples.

    `support` tells at which temperatures the samples can be trusted. Without it they can at none,
    unless the density is `exact`.
    """

    level_l: NDArray[np.int64]
    energy_l: NDArray[np.float64]
    ln_g_rl: NDArray[np.float64]
    mean_rl: dict[str, NDArray[np.float64]]
    unit_sizes: NDArray[np.float64]
    exact: bool = False
    support: Support | None = None

    @property
    def _sizes(self) -> NDArray[np.float64] | None:
        return None if self.exact else self.unit_sizes

    def estimate(self, values: NDArray[np.float64]) -> Estimate:
        return Estimate(float(values[0]), float(jackknife_error(values, self._sizes)))

    def with_errors(self, columns: dict[str, NDArray[np.float64]]) -> Table:
        return with_errors(columns, self._sizes)

    @cached_property
    def _energy_groups(self) -> Groups:
        return Groups(self.energy_l)

    @cached_property
    def by_energy(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The distinct energies, and ln g `[r, energy]`."""
        return self._energy_groups.keys, self._energy_groups.ln_sums(self.ln_g_rl)

    @abstractmethod
    def curves(self, temperatures: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """The canonical averages of the thermodynamic table, each as `[r, temperature]`."""

    def supported(self, temperatures: NDArray[np.float64]) -> NDArray[np.int64]:
        """1 for each temperature that the samples support, and 0 for any other."""
        if self.support is None:
            return np.full(len(temperatures), self.exact, dtype=np.int64)
        energy, ln_g = self.by_energy
        return self.support.covers(energy, ln_g[0], temperatures).astype(np.int64)

    def unsupported(self, temperature_of: Mapping[str, float]) -> dict[str, list[str]]:
        """The diagnostic that names the estimates whose temperatures lack support, if any do."""
        known = {name: at for name, at in temperature_of.items() if math.isfinite(at)}
        marks = self.supported(np.array([*known.values()])) if known else ()
        names = [name for name, mark in zip(known, marks, strict=True) if not mark]
        return {"unsupported": names} if names else {}

    def curve_temperatures(self, grid: NDArray[np.float64]) -> NDArray[np.float64]:
        """The `grid`, with more points wherever it is too coarse for the heat capacity."""
        energy, ln_g = self.by_energy
        return curve_temperatures(energy, ln_g[0], grid)

    def tabulate(
        self, temperatures: NDArray[np.float64], curves: dict[str, NDArray[np.float64]]
    ) -> Table:
        """The thermodynamic table, from the `curves` at these temperatures."""
        return {
            "temperature": temperatures,
            **self.with_errors(curves),
            "supported": self.supported(temperatures),
        }

    def thermodynamics(self, temperatures: NDArray[np.float64]) -> Table:
        return self.tabulate(temperatures, self.curves(temperatures))

    def density_of_states(self) -> Table:
        energy, ln_g = self.by_energy
        known = np.isfinite(ln_g[0])
        return {"energy": energy[known], **self.with_errors({"ln_g": ln_g[:, known]})}
