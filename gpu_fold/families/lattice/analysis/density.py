"""The density of states of a lattice chain, with its contacts, wall contacts and knots."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.density import Density
from gpu_fold.analysis.error_blocks import Units
from gpu_fold.analysis.exponentials import Groups, normalise
from gpu_fold.analysis.jackknife import tally
from gpu_fold.analysis.vectorised import pieces, split_like
from gpu_fold.analysis.wham import solve_wham
from gpu_fold.families.lattice.samples import (
    CONTACT_COUNTS,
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
    native contacts, or 0 without a native. `terms` names the counts of the optional terms in use.
    """

    count_l: dict[str, NDArray[np.int64]]
    strengths: NDArray[np.float64]
    contacts: int
    terms: Sequence[str] = ()

    @cached_property
    def _means_by_energy(self) -> NDArray[np.float64]:
        """The microcanonical means `[observable, r, energy]`, from which canonical ones follow."""
        return self._energy_groups.means(self.ln_g_rl, [*self.mean_rl.values()])[1:]

    def by_energy_mean(self, name: str) -> NDArray[np.float64]:
        return np.asarray(self._means_by_energy[[*self.mean_rl].index(name)])

    def samples_on_levels(self, samples: LatticeSamples) -> NDArray[np.float64]:
        """The number of samples on each level, which is infinite for exact counts."""
        counted = np.bincount(samples.cell[:, 2], samples.cell_samples)[self.level_l]
        return np.asarray(counted + (np.inf if self.exact else 0.0))

    @cached_property
    def pair_groups(self) -> Groups:
        """The levels, by their number of pairs in contact. That must be in `count_l`."""
        return Groups(self.count_l["pairs"])

    def ln_p_pairs(self, temperature_r: NDArray[np.float64]) -> NDArray[np.float64]:
        """ln P `[r, pairs]` of each number of pairs in contact, or -inf where it has no samples.

        Each estimate is taken at its own temperature.
        """
        groups = self.pair_groups
        ln_z = groups.ln_sums(self.ln_g_rl - self.energy_l / temperature_r[:, None])
        ln_p = np.full((len(ln_z), max(groups.keys[-1], self.contacts) + 1), -np.inf)
        ln_p[:, groups.keys] = ln_z - normalise(ln_z)[1][:, None]
        return ln_p

    def native_share(self, temperature: float) -> NDArray[np.float64]:
        """P(native) of each estimate."""
        at, native = np.array([temperature]), [self.mean_rl["p_native"]]
        return np.asarray(canonical(self.energy_l, self.ln_g_rl, at, native).means[0, :, 0])

    def curves(self, temperatures: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
        """The canonical averages (Especial 2018, equations 3.83 to 3.91).

        Since g is normalised to sum to 1, the entropy is 0 at infinite T.
        """
        found = canonical(*self.by_energy, temperatures, self._means_by_energy)
        ln_z, energy, variance = found[:3]
        means = dict(zip(self.mean_rl, found.means, strict=True))
        slopes = dict(zip(self.mean_rl, found.covariances / temperatures**2, strict=True))
        pairs, wall_h, wall_p, weighted = (
            0 - strength * means[name]
            for strength, name in zip(self.strengths, CONTACT_COUNTS, strict=False)
        )
        native = (
            {"q": means["pairs"] / self.contacts, "p_native": means["p_native"]}
            if self.contacts
            else {}
        )
        ordering = (*ORDER_PARAMETERS, *self.terms)
        return {
            "energy": energy,
            "heat_capacity": variance / temperatures**2,
            "contact_energy": pairs + weighted,
            "wall_energy": wall_h + wall_p,
            "free_energy": -temperatures * ln_z,
            "entropy": ln_z + energy / temperatures,
            **native,
            **_knot_shares(means),
            **{name: means[name] for name in ordering},
            **{f"d_{name}_dT": slopes[name] for name in ordering},
        }

    @cached_property
    def _zero_supported(self) -> bool:
        energy, ln_g = self.by_energy
        return self.support.covers_total(energy, ln_g[0]) if self.support else self.exact

    def tabulate(
        self, temperatures: NDArray[np.float64], curves: dict[str, NDArray[np.float64]]
    ) -> Table:
        """Add `zero_supported`: F and S rest on the sum of g, which a cold ladder does not know."""
        table = super().tabulate(temperatures, curves)
        zero = np.full(len(temperatures), self._zero_supported, dtype=np.int64)
        marks = {"zero_supported": zero, "supported": table.pop("supported")}
        return table | marks

    def _given_pairs(self, temperatures: NDArray[np.float64]) -> NDArray[np.float64]:
        """ln P and then any KNOT_SHARES, as `[quantity, r, temperature, pairs]`."""
        groups, tested = self.pair_groups, self.mean_rl.get("tested")
        ln_x = self.ln_g_rl[:, None] - self.energy_l / temperatures[:, None]
        ln_z = groups.ln_sums(ln_x)
        found = np.full((1 if tested is None else 1 + len(KNOT_SHARES), *ln_z.shape), np.nan)
        found[0] = ln_z - normalise(ln_z)[1][..., None]
        if tested is not None and tested.any():
            shares = [self.mean_rl[name] for name in ("tested", *KNOT_SHARES)]
            _, total, *parts = groups.means(np.where(tested[:, None] > 0, ln_x, -np.inf), shares)
            with np.errstate(invalid="ignore"):
                found[1:] = np.array(parts) / total
        return found

    def _by_pairs(
        self, temperatures: NDArray[np.float64], name: str, of_ln_p: Callable[[Any], Any]
    ) -> Table:
        """A row for each temperature and each sampled number of pairs in contact."""
        if "pairs" in self.count_l:
            parts = pieces(len(temperatures), self.ln_g_rl.size)
            found = np.concatenate([self._given_pairs(temperatures[p]) for p in parts], axis=2)
            sampled = self.pair_groups.keys
        else:
            found, sampled = np.zeros((1, len(self.ln_g_rl), 0, 0)), np.zeros(0, dtype=np.int64)
        row, column = np.isfinite(found[0, 0]).nonzero()
        flat = found.reshape(*found.shape[:2], -1)
        (ln_p, *knots), pairs = flat.take(row * len(sampled) + column, axis=2), sampled[column]
        return {
            "temperature": temperatures[row],
            "pairs": pairs,
            **({"q": pairs / self.contacts} if self.contacts else {}),
            **self.with_errors(
                {name: of_ln_p(ln_p), **dict(zip(KNOT_SHARES, knots, strict=False))}
            ),
            "supported": self.supported(temperatures)[row],
        }

    def profile(self, temperature: float) -> Table:
        """The free energy F = -T ln P of each sampled number of pairs in contact.

        This is equation 3.113 of Especial (2018), less the total free energy.
        """
        at = np.array([temperature], dtype=np.float64)
        return self._by_pairs(at, "free_energy", lambda ln_p: -temperature * ln_p)

    def distributions(self, temperatures: NDArray[np.float64]) -> Table:
        return self._by_pairs(temperatures, "probability", np.exp)


def density_from_cells(
    samples: LatticeSamples,
    unit_of_cell: NDArray[np.int64],
    unit_sizes: NDArray[np.float64],
    weigh: Callable[[NDArray[np.int64], NDArray[np.float64]], NDArray[np.float64]],
) -> LatticeDensity:
    """The density of states and its jackknife estimates, from the cells of the histogram.

    Cells whose jackknife label is -1 are left out. `weigh` takes the levels and their numbers of
    samples `[r, l]`, and returns ln g.
    """
    counts = {name: COUNT_NAMES.index(name) for name in (*CONTACT_COUNTS, *samples.term_counts)}
    sums: dict[str, Any] = {
        **{name: samples.cell_counts[:, place] for name, place in counts.items()},
        **samples.observed,
        "p_native": samples.cell_native,
    }
    if samples.knot_interval:
        verdicts = dict(zip(VERDICT_NAMES, samples.cell_verdicts.T, strict=True))
        for name, kinds in {"tested": VERDICT_NAMES, **KNOT_SHARES}.items():
            sums[name] = sum(verdicts[kind] for kind in kinds)
    level = samples.cell[:, 2]
    levels = np.bincount(level[unit_of_cell >= 0]).nonzero()[0]
    histograms = unit_of_cell, unit_sizes.shape, levels.searchsorted(level), len(levels)
    found = tally(*histograms, samples.cell_samples, *sums.values())
    count_rl = found[0]
    mean_rl = dict(zip(sums, found[1:] / np.maximum(count_rl, 1), strict=True))
    resolved = (name for name, place in counts.items() if samples.resolved[place])
    with np.errstate(divide="ignore"):
        ln_g_rl = weigh(levels, count_rl)
    return LatticeDensity(
        level_l=levels,
        energy_l=samples.level_energy[levels],
        count_l={name: np.rint(mean_rl[name][0]).astype(np.int64) for name in resolved},
        ln_g_rl=ln_g_rl - normalise(ln_g_rl)[1][:, None],
        mean_rl=mean_rl,
        unit_sizes=unit_sizes,
        strengths=samples.strengths,
        contacts=len(samples.native_contacts),
        terms=samples.term_counts,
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
        terms=samples.term_counts,
    )


def _ladder_weights(
    energies: NDArray[np.float64],
    counts: Sequence[NDArray[np.float64]],
    temperatures: NDArray[np.float64],
) -> tuple[NDArray[np.float64], bool]:
    """WHAM's ln weights for the rows of several histograms `[r, energy]`, and if all converged.

    The jackknife estimates of a histogram start from the solution for all of its samples.
    """
    wholes = solve_wham(energies, np.array([each[0] for each in counts]), 1 / temperatures)
    starts = wholes.f_k.repeat([len(each) for each in counts], axis=0)
    solution = solve_wham(energies, np.concatenate(counts), 1 / temperatures, starts)
    return solution.ln_weight_l, wholes.converged and solution.converged


def estimate_density(
    samples: ExchangeSamples, units: Units, parts: Sequence[Units] = ()
) -> tuple[LatticeDensity, bool, list[NDArray[np.float64]]]:
    """The density of states with its jackknife estimates, and whether WHAM converged for all.

    Last comes ln g `[r, energy]` from each of the `parts` of the same blocks, on the energies of
    the density and not normalised.
    """
    pool, block, level = samples.cell.T
    labels, sizes = zip(units.split, *((part.label, part.sizes) for part in parts), strict=True)
    of_cell = [label.take(pool * samples.rounds.shape[1] + block) for label in labels]
    sampled = np.bincount(level[of_cell[0] >= 0], minlength=len(samples.level_energy)) > 0
    energies = np.unique(samples.level_energy[sampled])
    energy_of_level = energies.searchsorted(samples.level_energy)
    entries = energy_of_level.take(level), len(energies), samples.cell_samples
    counts = [tally(unit, own.shape, *entries)[0] for unit, own in zip(of_cell, sizes, strict=True)]
    ln_weights, converged = _ladder_weights(energies, counts, samples.temperatures)
    whole, *others = split_like(ln_weights, counts)
    density = density_from_cells(
        samples,
        of_cell[0],
        sizes[0],
        lambda levels, count_rl: np.log(count_rl) + whole[:, energy_of_level[levels]],
    )
    with np.errstate(divide="ignore"):
        return density, converged, [np.log(n) + w for n, w in zip(counts[1:], others, strict=True)]
