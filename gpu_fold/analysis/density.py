"""The density of states, and everything that follows from it at any temperature."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.jackknife import jackknife_error, with_errors
from gpu_fold.analysis.vectorised import pieces
from gpu_fold.results import Estimate, Table


class Groups:
    """The places with equal keys. `order` sorts them by key, and `keys` are the distinct ones."""

    def __init__(self, keys: NDArray[Any]) -> None:
        self.order = np.argsort(keys, kind="stable")
        ordered, is_first = keys[self.order], np.ones(len(keys), dtype=bool)
        is_first[1:] = ordered[1:] != ordered[:-1]
        self.starts, self.keys = is_first.nonzero()[0], ordered[is_first]
        self.of_ordered = is_first.cumsum() - 1

    def sums(self, ordered: NDArray[np.float64]) -> NDArray[np.float64]:
        """The sum over each group of values whose last axis is already in `order`."""
        return np.add.reduceat(ordered, self.starts, axis=-1)

    def scaled(self, ln_x: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """exp(ln_x) in `order`, divided by the largest of its group; and ln of those largest."""
        x = ln_x.take(self.order, axis=-1)
        top = np.maximum.reduceat(x, self.starts, axis=-1)
        top[np.isinf(top)] = 0
        x -= top.take(self.of_ordered, axis=-1)
        return np.exp(x, out=x), top

    def ln_sums(self, ln_x: NDArray[np.float64]) -> NDArray[np.float64]:
        """ln sum exp(ln_x) over each group, along the last axis."""
        if len(self.keys) == len(self.order):
            return ln_x.take(self.order, axis=-1)
        x, top = self.scaled(ln_x)
        with np.errstate(divide="ignore"):
            return np.asarray(top + np.log(self.sums(x)))


def merge(
    ln_x: NDArray[np.float64], keys: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """The distinct keys, and ln sum exp(ln_x) for each, along the last axis."""
    groups = Groups(keys)
    return groups.keys, groups.ln_sums(ln_x)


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
    def _energy_groups(self) -> Groups:
        return Groups(self.energy_l)

    @cached_property
    def by_energy(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The distinct energies, and ln g `[r, energy]`."""
        return self._energy_groups.keys, self._energy_groups.ln_sums(self.ln_g_rl)

    @abstractmethod
    def _averages(self, temperatures: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """The columns of the thermodynamic table, each as `[r, temperature]`."""

    def curves(self, temperatures: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """Each canonical average, as `[r, temperature]`."""
        parts = pieces(len(temperatures), self.by_energy[1].size)
        first, *more = found = [self._averages(temperatures[part]) for part in parts]
        return {n: np.hstack([each[n] for each in found]) for n in first} if more else first

    def thermodynamics(self, temperatures: NDArray[np.float64]) -> Table:
        return {"temperature": temperatures, **self.with_errors(self.curves(temperatures))}

    def density_of_states(self) -> Table:
        energy, ln_g = self.by_energy
        known = np.isfinite(ln_g[0])
        return {"energy": energy[known], **self.with_errors({"ln_g": ln_g[:, known]})}


def leave_one_out(per_unit: NDArray[np.float64]) -> NDArray[np.float64]:
    total = per_unit.sum(axis=0, keepdims=True)
    return np.concatenate([total, total - per_unit]) if len(per_unit) > 1 else total
