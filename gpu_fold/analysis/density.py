"""The density of states, and everything that follows from it at any temperature."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.wham import normalise
from gpu_fold.results import Table


def _merge(ln_x: NDArray[np.float64], keys: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
    """The distinct keys, and ln sum exp(ln_x) for each, along the last axis."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return distinct, np.logaddexp.reduceat(ln_x[..., order], starts, axis=-1)


@dataclass(frozen=True)
class Density:
    """Index l is a level, and r an estimate: 0 from all the samples, 1 + j without unit j.

    `mean_rl` holds the mean on each level of `pairs`, `p_native`, `radius_of_gyration` and
    `end_to_end_distance`. `pairs_l` is None if a level may mix several values.
    """

    energy_l: NDArray[np.float64]
    pairs_l: NDArray[np.int64] | None
    ln_g_rl: NDArray[np.float64]
    mean_rl: dict[str, NDArray[np.float64]]
    unit_sizes: NDArray[np.float64]
    contact: float
    contacts: int

    def with_errors(self, columns: dict[str, NDArray[np.float64]]) -> Table:
        table: Table = {}
        for name, values in columns.items():
            table[name] = np.where(np.isfinite(values[0]), values[0], np.nan)
            error = jackknife_error(values, self.unit_sizes)
            table[f"{name}_err"] = np.where(np.isfinite(error), error, np.nan)
        return table

    def by_energy(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The distinct energies, and ln g `[r, energy]`."""
        energy, ln_g = _merge(self.ln_g_rl, self.energy_l)
        return energy, ln_g

    def ln_p_pairs(self, temperature: float, estimates: slice = slice(None)) -> NDArray[np.float64]:
        """ln P `[r, pairs]` for 0 to all native contacts: -inf where there were no samples."""
        ln_x = self.ln_g_rl[estimates] - self.energy_l / temperature
        ln_p = np.full((len(ln_x), self.contacts + 1), -np.inf)
        if self.pairs_l is not None:
            pairs, merged = _merge(ln_x, self.pairs_l.astype(np.float64))
            ln_p[:, pairs.astype(np.intp)] = merged - normalise(ln_x)[1][:, None]
        return ln_p

    def _averages(self, temperature: float) -> dict[str, NDArray[np.float64]]:
        """Especial (2018), equations 3.83 to 3.91. With g summing to 1, S is 0 at infinite T."""
        p_rl, ln_z = normalise(self.ln_g_rl - self.energy_l / temperature)
        energy = p_rl @ self.energy_l
        variance = (p_rl * (self.energy_l - energy[:, None]) ** 2).sum(axis=1)
        means = {name: (p_rl * mean).sum(axis=1) for name, mean in self.mean_rl.items()}
        pairs = means.pop("pairs")
        wall_rl = self.energy_l + self.contact * self.mean_rl["pairs"]
        return {
            "energy": energy,
            "heat_capacity": variance / temperature**2,
            "contact_energy": -self.contact * pairs,
            "wall_energy": (p_rl * wall_rl.round(9)).sum(axis=1),  # rounded, so that none reads 0
            "free_energy": -temperature * ln_z,
            "entropy": ln_z + energy / temperature,
            "q": pairs / self.contacts,
            **means,
        }

    def thermodynamics(self, temperatures: NDArray[np.float64]) -> Table:
        names = self._averages(1.0)
        columns = {name: np.empty((len(self.ln_g_rl), len(temperatures))) for name in names}
        for index, temperature in enumerate(temperatures):
            for name, values in self._averages(temperature).items():
                columns[name][:, index] = values
        return {"temperature": temperatures, **self.with_errors(columns)}

    def density_of_states(self) -> Table:
        energy, ln_g = self.by_energy()
        return {"energy": energy, **self.with_errors({"ln_g": ln_g})}

    def profile(self, temperature: float) -> Table:
        """F(Q) = -T ln P(Q) on the sampled Q: Especial's equation 3.113, less the total F."""
        ln_p = self.ln_p_pairs(temperature)
        pairs = np.flatnonzero(np.isfinite(ln_p[0]))
        return {
            "temperature": np.full(len(pairs), temperature),
            "q": pairs / self.contacts,
            **self.with_errors({"free_energy": -temperature * ln_p[:, pairs]}),
        }
