"""The density of states of a lattice chain, with its contacts, wall contacts and knots."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.density import Density, leave_one_out, merge
from gpu_fold.analysis.error_blocks import Units, block_samples
from gpu_fold.analysis.wham import normalise, solve_wham
from gpu_fold.families.lattice.samples import (
    COUNT_NAMES,
    OBSERVABLES,
    VERDICT_NAMES,
    ExchangeSamples,
    LatticeSamples,
)
from gpu_fold.results import Table

# The averages whose temperature derivatives are tabulated too.
ORDER_PARAMETERS = ("pairs", "wall_h", "wall_p", *OBSERVABLES)
# The verdicts of the knot test that count towards each probability. Every verdict counts as a test.
KNOT_SHARES = {"p_knot": ("knotted", "tangled"), "p_kmt": ("unknotted", "knotted", "tangled")}


def _knot_shares(sums: Mapping[str, NDArray[np.float64]]) -> dict[str, NDArray[np.float64]]:
    """The probabilities of KNOT_SHARES, or NaN where no sample was tested.

    Only some samples are tested, so each probability is a ratio of two averages.
    """
    if "tested" not in sums:
        return {}
    tested = np.where(sums["tested"] > 0, sums["tested"], np.nan)
    return {name: sums[name] / tested for name in KNOT_SHARES}


@dataclass(frozen=True, kw_only=True)
class LatticeDensity(Density):
    """The density of states of a lattice chain, with the means of its observables on each level.

    `mean_rl` has the counts, the observables and `p_native`. If knots were tested, it also has the
    fractions of the samples that were `tested` and that count towards each of KNOT_SHARES.

    `count_l` holds those counts that have one value on each level. `contacts` is the number of
    native contacts, which is 0 except in a Gō model.
    """

    count_l: dict[str, NDArray[np.int64]]
    strengths: NDArray[np.float64]
    contacts: int

    @cached_property
    def _means_by_energy(self) -> NDArray[np.float64]:
        """The microcanonical means `[r, energy, observable]`, from which canonical ones follow."""
        energy, ln_g = self.by_energy
        order = np.argsort(self.energy_l, kind="stable")
        total = np.where(np.isfinite(ln_g), ln_g, 0)[:, np.searchsorted(energy, self.energy_l)]
        parts = np.exp(self.ln_g_rl - total)[..., None] * np.stack([*self.mean_rl.values()], -1)
        starts = np.searchsorted(self.energy_l[order], energy)
        return np.add.reduceat(parts[:, order], starts, axis=1)

    def ln_p_pairs(self, temperature: float, estimates: slice = slice(None)) -> NDArray[np.float64]:
        """ln P `[r, pairs]` of each number of pairs in contact, or -inf where it has no samples."""
        ln_x = self.ln_g_rl[estimates] - self.energy_l / temperature
        pairs_l = self.count_l.get("pairs", np.zeros(0, dtype=np.int64))
        ln_p = np.full((len(ln_x), pairs_l.max(initial=self.contacts) + 1), -np.inf)
        if len(pairs_l):
            pairs, merged = merge(ln_x, pairs_l)
            ln_p[:, pairs] = merged - normalise(ln_x)[1][:, None]
        return ln_p

    def _averages(self, temperature: float) -> dict[str, NDArray[np.float64]]:
        """The canonical averages at one temperature (Especial 2018, equations 3.83 to 3.91).

        Since g is normalised to sum to 1, the entropy is 0 at infinite T.
        """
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
            for strength, name in zip(self.strengths, COUNT_NAMES, strict=True)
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
        """The free energy F = -T ln P of each sampled number of pairs in contact.

        This is equation 3.113 of Especial (2018), less the total free energy.
        """
        return self._by_pairs(temperature, "free_energy", lambda ln_p: -temperature * ln_p)

    def distribution(self, temperature: float) -> Table:
        return self._by_pairs(temperature, "probability", np.exp)


def density_from_cells(
    samples: LatticeSamples,
    unit_of_cell: NDArray[np.int64],
    unit_sizes: NDArray[np.float64],
    weigh: Callable[[NDArray[np.int64], NDArray[np.float64]], NDArray[np.float64]],
) -> LatticeDensity:
    """The density of states and its jackknife estimates, from the cells of the histogram.

    Cells whose jackknife unit is -1 are left out. `weigh` takes the levels and their numbers of
    samples `[r, l]`, and returns ln g.
    """
    kept = unit_of_cell >= 0
    levels, column = np.unique(samples.cell[kept, 2], return_inverse=True)
    flat = unit_of_cell[kept] * len(levels) + column

    def estimates(values: NDArray[Any]) -> NDArray[np.float64]:
        sums = np.bincount(flat, values[kept], len(unit_sizes) * len(levels))
        return leave_one_out(sums.reshape(len(unit_sizes), -1).astype(np.float64))

    count_rl = estimates(samples.cell_samples)
    sums: dict[str, NDArray[Any]] = {
        **dict(zip(COUNT_NAMES, samples.cell_counts.T, strict=True)),
        **samples.observed,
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
    return LatticeDensity(
        level_l=levels.astype(np.int64),
        energy_l=samples.level_energy[levels],
        count_l={name: np.rint(mean_rl[name][0]).astype(np.int64) for name in resolved},
        ln_g_rl=ln_g_rl - normalise(ln_g_rl)[1][:, None],
        mean_rl=mean_rl,
        unit_sizes=unit_sizes,
        strengths=samples.strengths,
        contacts=len(samples.native_contacts),
    )


def unknown_density(samples: LatticeSamples) -> LatticeDensity:
    """A density of NaNs for a point without samples, so that its tables keep their columns."""
    unknown = np.full((1, 1), np.nan)
    knots = ("tested", *KNOT_SHARES) if samples.knot_interval else ()
    means = dict.fromkeys((*COUNT_NAMES, *OBSERVABLES, "p_native", *knots), unknown)
    return LatticeDensity(
        level_l=np.zeros(1, dtype=np.int64),
        energy_l=np.zeros(1),
        count_l={},
        ln_g_rl=unknown,
        mean_rl=means,
        unit_sizes=np.zeros(0),
        strengths=samples.strengths,
        contacts=len(samples.native_contacts),
    )


def estimate_density(samples: ExchangeSamples, units: Units) -> tuple[LatticeDensity, bool]:
    """The density of states with its jackknife estimates, and whether WHAM converged for all."""
    solutions = []

    def weigh(levels: NDArray[np.int64], count_rl: NDArray[np.float64]) -> NDArray[np.float64]:
        energies, energy_of_level = np.unique(samples.level_energy[levels], return_inverse=True)
        whole, *others = (np.bincount(energy_of_level, n).astype(np.float64) for n in count_rl)
        beta_k = 1 / samples.temperatures
        solutions.append(solve_wham(energies, whole, beta_k))
        solutions.extend(solve_wham(energies, h, beta_k, solutions[0].f_k) for h in others)
        return np.asarray(np.log(count_rl) + [s.ln_weight_l[energy_of_level] for s in solutions])

    pool, block, _ = samples.cell.T
    sizes = units.total(block_samples(samples))
    density = density_from_cells(samples, units.label[pool, block], sizes, weigh)
    return density, all(solution.converged for solution in solutions)
