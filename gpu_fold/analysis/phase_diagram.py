"""Reweighting to other wall strengths, from the joint density of the contact counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.density import Density, merge
from gpu_fold.analysis.wham import normalise
from gpu_fold.errors import InputError
from gpu_fold.results import Table
from gpu_fold.samples import COUNT_NAMES, DensitySamples

TEMPERATURES, STRENGTHS = 48, 41
MIN_EFFECTIVE_SAMPLES = 1000
MAX_RELATIVE_ERROR = 0.2
MAX_MISSED_SHARE = 0.05
# How many samples in a row are taken to be worth one.
CORRELATED = 10
_AVERAGES = ("pairs", "wall_h", "wall_p", "radius_of_gyration")


@dataclass(frozen=True)
class Reweighting:
    samples: DensitySamples
    density: Density

    @property
    def possible(self) -> bool:
        return len(self.density.count_l) == len(COUNT_NAMES)

    @cached_property
    def _samples_l(self) -> NDArray[np.float64]:
        counted = np.bincount(self.samples.cell[:, 2], self.samples.cell_samples)
        counted = counted[np.unique(self.samples.cell[:, 2])]
        return np.asarray(counted + (np.inf if self.density.exact else 0.0))

    @cached_property
    def _unseen(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The counts `[cell, count]` that the samples could have missed, and a bound on their ln g.

        A class with n samples hides no part much above 1 / n of itself. Other classes were sought
        by the walkers, and are taken not to exist.
        """
        seen = np.stack([self.density.count_l[name] for name in COUNT_NAMES], axis=1)
        own = np.unique(seen * [1, 0, 0, 1], axis=0)
        beads_h = int(self.samples.hydrophobic.sum())
        walls = np.indices((1, beads_h + 1, len(self.samples.hydrophobic) - beads_h + 1, 1))
        cells = (own[:, None] + walls.reshape(4, -1).T).reshape(-1, 4)
        of_level, of_cell = (counts @ self.samples.class_strides for counts in (seen, cells))
        classes, ln_g = merge(self.density.ln_g_rl[0], of_level)
        taken = np.bincount(np.searchsorted(classes, of_level), self._samples_l)
        radix = np.cumprod([1, *(np.ptp(cells, axis=0) + 1)[:-1]])
        hidden = np.isin(of_cell, classes) & ~np.isin(cells @ radix, seen @ radix)
        hidden &= not self.density.exact
        place = np.searchsorted(classes, of_cell[hidden])
        return cells[hidden].astype(np.int64), ln_g[place] - np.log(
            np.maximum(taken[place] / CORRELATED, 1)
        )

    def _missed_share(
        self,
        temperatures: NDArray[np.float64],
        binding: NDArray[np.float64],
        ln_z: NDArray[np.float64],
    ) -> NDArray[np.float64]:
        cells, ln_g = self._unseen
        heaviest = (ln_g + cells @ binding / temperatures[:, None]).max(axis=1, initial=-np.inf)
        return np.asarray(np.exp(heaviest - np.logaddexp(heaviest, ln_z)))

    def at(self, temperatures: NDArray[np.float64], attract_h: float, attract_p: float) -> Table:
        """A row is supported by enough samples, on which the repeats agree, with little missing."""
        if not self.possible:
            raise InputError("these samples do not keep the wall contacts of H and P beads apart.")
        density = self.density
        change_h, change_p = np.array([attract_h, attract_p]) - density.binding[1:3]
        energy = density.energy_l - change_h * density.count_l["wall_h"]
        energy -= change_p * density.count_l["wall_p"]
        # Each other estimate is the whole one times a ratio, which spares its own exponentials.
        ratio_rl = np.exp(density.ln_g_rl - density.ln_g_rl[0])
        p_tl, ln_z = normalise(density.ln_g_rl[0] - energy / temperatures[:, None])
        p_lt, binding = p_tl.T, density.binding + np.array([0, change_h, change_p, 0])
        missed = self._missed_share(temperatures, binding, ln_z)
        centre = energy @ p_lt
        deviation = energy[:, None] - centre
        with np.errstate(divide="ignore", invalid="ignore"):
            total = ratio_rl @ p_lt
            shift = ratio_rl @ (p_lt * deviation) / total
            variance = ratio_rl @ (p_lt * deviation**2) / total - shift**2
            means = {name: ratio_rl * density.mean_rl[name] @ p_lt / total for name in _AVERAGES}
            effective = 1 / (1 / self._samples_l @ p_lt**2)  # Kish (1965)
        heat_capacity = variance / temperatures**2
        table = density.with_errors(
            {"energy": centre + shift, "heat_capacity": heat_capacity, **means}
        )
        # Near 0, as in a frozen chain, C_V is held to an absolute error instead.
        agreed = table["heat_capacity_err"] <= MAX_RELATIVE_ERROR * np.maximum(heat_capacity[0], 1)
        enough = (effective >= MIN_EFFECTIVE_SAMPLES) & (missed <= MAX_MISSED_SHARE)
        return {
            "temperature": temperatures,
            "attract_h": np.full(len(temperatures), float(attract_h)),
            "attract_p": np.full(len(temperatures), float(attract_p)),
            **table,
            "effective_samples": effective,
            "missed_share": missed,
            "supported": (agreed & enough).astype(np.int64),
        }

    def diagram(self, coldest: float, warmest: float) -> Table:
        """From no attraction to twice the sampled one, or to that of a contact if that is more."""
        contact, *walls = self.density.binding[:3]
        strongest = np.abs(walls).max()
        direction = np.array(walls) / strongest if strongest else np.ones(2)
        scales = np.linspace(0, max(2 * strongest, contact) or 1, STRENGTHS)
        temperatures = np.geomspace(coldest, max(warmest, 3 * scales[-1]), TEMPERATURES)
        rows = [self.at(temperatures, *(scale * direction).round(12)) for scale in scales]
        return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
