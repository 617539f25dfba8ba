"""The density of states, and everything that follows from it at any temperature."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.jackknife import jackknife_error, with_errors
from gpu_fold.analysis.wham import normalise
from gpu_fold.results import Estimate, Table
from gpu_fold.samples import COUNT_NAMES, LENGTH_NAMES, VERDICT_NAMES, LatticeSamples

# These get a temperature derivative.
ORDER_PARAMETERS = (*COUNT_NAMES[:3], *LENGTH_NAMES)
# The verdicts that count towards each. All count as tested.
KNOT_SHARES = {"p_knot": ("knotted", "tangled"), "p_kmt": ("unknotted", "knotted", "tangled")}


def _knot_shares(sums: Mapping[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
    """Only some samples are tested, so each is a ratio of two averages. NaN without a test."""
    if "tested" not in sums:
        return {}
    tested = np.where(sums["tested"] > 0, sums["tested"], np.nan)
    return {name: sums[name] / tested for name in KNOT_SHARES}


def merge(
    ln_x: NDArray[np.float64], keys: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """The distinct keys, and ln sum exp(ln_x) for each, along the last axis."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return distinct, np.logaddexp.reduceat(ln_x[..., order], starts, axis=-1)


@dataclass(frozen=True)
class Density:
    """Index l is a level, and r an estimate: 0 from all the samples, 1 + j without unit j.

    `mean_rl` holds the mean on each level of the counts, the lengths, `p_native`, and if
    knots were tested, the shares of the samples that were `tested` and in KNOT_SHARES. `count_l`
    holds those counts that have one value on each level, and `level_l` its number in the samples.
    `contacts` is 0 but in a Gō model.
    """

    level_l: NDArray[np.int64]
    energy_l: NDArray[np.float64]
    count_l: dict[str, NDArray[np.int64]]
    ln_g_rl: NDArray[np.float64]
    mean_rl: dict[str, NDArray[np.float64]]
    unit_sizes: NDArray[np.float64]
    binding: NDArray[np.float64]
    contacts: int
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

    @cached_property
    def _means_by_energy(self) -> NDArray[np.float64]:
        """`[r, energy, mean]`, which is all that an average over temperature needs."""
        energy, ln_g = self.by_energy
        order = np.argsort(self.energy_l, kind="stable")
        total = np.where(np.isfinite(ln_g), ln_g, 0)[:, np.searchsorted(energy, self.energy_l)]
        parts = np.exp(self.ln_g_rl - total)[..., None] * np.stack([*self.mean_rl.values()], -1)
        starts = np.searchsorted(self.energy_l[order], energy)
        return np.add.reduceat(parts[:, order], starts, axis=1)

    def ln_p_pairs(self, temperature: float, estimates: slice = slice(None)) -> NDArray[np.float64]:
        """ln P `[r, pairs]` from 0 to all native contacts: -inf where there were no samples."""
        ln_x = self.ln_g_rl[estimates] - self.energy_l / temperature
        pairs_l = self.count_l.get("pairs", np.zeros(0, dtype=np.int64))
        ln_p = np.full((len(ln_x), pairs_l.max(initial=self.contacts) + 1), -np.inf)
        if len(pairs_l):
            pairs, merged = merge(ln_x, pairs_l)
            ln_p[:, pairs] = merged - normalise(ln_x)[1][:, None]
        return ln_p

    def _averages(self, temperature: float) -> dict[str, NDArray[np.float64]]:
        """Especial (2018), equations 3.83 to 3.91. With g summing to 1, S is 0 at infinite T."""
        energies, ln_g = self.by_energy
        p_re, ln_z = normalise(ln_g - energies / temperature)
        energy = p_re @ energies
        deviation = energies - energy[:, None]
        weights = np.stack([p_re, p_re * deviation / temperature**2], axis=1)
        means, slopes = (
            dict(zip(self.mean_rl, values, strict=True))
            for values in (weights @ self._means_by_energy).transpose(1, 2, 0)
        )
        pairs, wall_h, wall_p, weighted = (
            0 - strength * means[name]
            for strength, name in zip(self.binding, COUNT_NAMES, strict=True)
        )
        native = (
            {"q": means["pairs"] / self.contacts, "p_native": means["p_native"]}
            if self.contacts
            else {}
        )
        return {
            "energy": energy,
            "heat_capacity": (weights[:, 1] * deviation).sum(axis=1),
            "contact_energy": pairs + weighted,
            "wall_energy": wall_h + wall_p,
            "free_energy": -temperature * ln_z,
            "entropy": ln_z + energy / temperature,
            **native,
            **_knot_shares(means),
            **{name: means[name] for name in ORDER_PARAMETERS},
            **{f"d_{name}_dT": slopes[name] for name in ORDER_PARAMETERS},
        }

    def curves(self, temperatures: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """Each average, `[r, temperature]`."""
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

    def _knots_given_pairs(self, temperature: float) -> dict[str, NDArray[np.float64]]:
        if "tested" not in self.mean_rl or "pairs" not in self.count_l:
            return {}
        ln_x, pairs_l = self.ln_g_rl - self.energy_l / temperature, self.count_l["pairs"]
        with np.errstate(divide="ignore", invalid="ignore"):
            tested, *parts = (
                merge(ln_x + np.log(self.mean_rl[name]), pairs_l)[1]
                for name in ("tested", *KNOT_SHARES)
            )
            return {
                name: np.exp(part - tested) for name, part in zip(KNOT_SHARES, parts, strict=True)
            }

    def _by_pairs(self, temperature: float, name: str, of_ln_p: Callable[[Any], Any]) -> Table:
        ln_p = self.ln_p_pairs(temperature)
        pairs = np.flatnonzero(np.isfinite(ln_p[0]))
        columns = {name: of_ln_p(ln_p[:, pairs]), **self._knots_given_pairs(temperature)}
        return {
            "temperature": np.full(len(pairs), temperature),
            "pairs": pairs,
            **({"q": pairs / self.contacts} if self.contacts else {}),
            **self.with_errors(columns),
        }

    def profile(self, temperature: float) -> Table:
        """F = -T ln P over the sampled pairs: Especial's equation 3.113, less the total F."""
        return self._by_pairs(temperature, "free_energy", lambda ln_p: -temperature * ln_p)

    def distribution(self, temperature: float) -> Table:
        return self._by_pairs(temperature, "probability", np.exp)


def leave_one_out(per_unit: NDArray[np.float64]) -> NDArray[np.float64]:
    total = per_unit.sum(axis=0, keepdims=True)
    return np.vstack([total, total - per_unit]) if len(per_unit) > 1 else total


def density_from_cells(
    samples: LatticeSamples,
    unit_of_cell: NDArray[np.int64],
    unit_sizes: NDArray[np.float64],
    weigh: Callable[[NDArray[np.int64], NDArray[np.float64]], NDArray[np.float64]],
) -> Density:
    """Cells of unit -1 are left out. `weigh` turns levels and their samples `[r, l]` into ln g."""
    kept = unit_of_cell >= 0
    levels, column = np.unique(samples.cell[kept, 2], return_inverse=True)
    flat = unit_of_cell[kept] * len(levels) + column

    def estimates(values: NDArray[Any]) -> NDArray[np.float64]:
        sums = np.bincount(flat, values[kept], len(unit_sizes) * len(levels))
        return leave_one_out(sums.reshape(len(unit_sizes), -1).astype(np.float64))

    count_rl = estimates(samples.cell_samples)
    sums: dict[str, NDArray[Any]] = {
        **dict(zip(COUNT_NAMES, samples.cell_counts.T, strict=True)),
        **dict(zip(LENGTH_NAMES, (samples.cell_gyration, samples.cell_end_to_end), strict=True)),
        "p_native": samples.cell_native,
    }
    if samples.knot_interval:
        verdicts = dict(zip(VERDICT_NAMES, samples.cell_verdicts.T, strict=True))
        for name, kinds in {"tested": VERDICT_NAMES, **KNOT_SHARES}.items():
            sums[name] = np.sum([verdicts[kind] for kind in kinds], axis=0)
    mean_rl = {name: estimates(cells) / np.maximum(count_rl, 1) for name, cells in sums.items()}
    resolved = (name for name, is_so in zip(COUNT_NAMES, samples.resolved, strict=True) if is_so)
    with np.errstate(divide="ignore"):
        ln_g_rl = weigh(levels.astype(np.int64), count_rl)
    return Density(
        level_l=levels.astype(np.int64),
        energy_l=samples.level_energy[levels],
        count_l={name: np.rint(mean_rl[name][0]).astype(np.int64) for name in resolved},
        ln_g_rl=ln_g_rl - normalise(ln_g_rl)[1][:, None],
        mean_rl=mean_rl,
        unit_sizes=unit_sizes,
        binding=samples.binding,
        contacts=len(samples.native_contacts),
    )


def unknown_density(samples: LatticeSamples) -> Density:
    """Its tables have their usual columns, and no values."""
    unknown = np.full((1, 1), np.nan)
    knots = ("tested", *KNOT_SHARES) if samples.knot_interval else ()
    means = dict.fromkeys((*COUNT_NAMES, *LENGTH_NAMES, "p_native", *knots), unknown)
    contacts = len(samples.native_contacts)
    level = np.zeros(1, dtype=np.int64)
    return Density(level, np.zeros(1), {}, unknown, means, np.zeros(0), samples.binding, contacts)
