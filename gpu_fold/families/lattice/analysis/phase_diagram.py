"""Reweighting to other wall strengths, from the joint density of the contact counts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import merge, normalise
from gpu_fold.errors import InputError
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.samples import AT_WALLS, COUNT_NAMES, WALL_COUNTS, DensitySamples
from gpu_fold.results import Table

TEMPERATURES, STRENGTHS = 48, 41
MIN_EFFECTIVE_SAMPLES = 1000
MAX_RELATIVE_ERROR = 0.2
MAX_MISSED_SHARE = 0.05
# This many successive samples are taken to be worth one independent sample.
CORRELATED = 10
_AVERAGES = ("pairs", "wall_h", "wall_p", "radius_of_gyration")


@dataclass(frozen=True)
class _Sums:
    """Canonical sums over each group of levels with the same wall contacts.

    The arrays are `[..., temperature, walls]`. A change of the wall strengths multiplies all
    Boltzmann weights of a group by one factor. The `moments`, `[r, ...]`, are divided by the
    group's partition function from all the samples, and those of the energy are taken about its
    mean, `centre`.
    """

    temperatures: NDArray[np.float64]
    walls: NDArray[np.float64]  # [walls, 2]
    ln_z: NDArray[np.float64]
    centre: NDArray[np.float64]
    inverse_samples: NDArray[np.float64]
    moments: dict[str, NDArray[np.float64]]
    hidden_walls: NDArray[np.float64]
    ln_heaviest_hidden: NDArray[np.float64]


def _distinct(counts: NDArray[Any], forms: NDArray[np.int64]) -> NDArray[np.float64]:
    """One row of `counts` for each distinct combination of the values of the linear `forms`."""
    return np.asarray(counts[np.unique(_label(counts, forms), return_index=True)[1]])


def _label(counts: NDArray[Any], forms: NDArray[np.int64]) -> NDArray[np.int64]:
    """A label for each row of `counts`, which is equal where all the linear `forms` are equal."""
    values = np.rint(counts @ forms.T).astype(np.int64)
    values -= values.min(axis=0)
    return np.asarray(np.ravel_multi_index(tuple(values.T), values.max(axis=0) + 1))


@dataclass(frozen=True)
class Reweighting:
    samples: DensitySamples
    density: LatticeDensity

    @cached_property
    def _beads(self) -> NDArray[np.int64]:
        """The numbers of H beads and of P beads."""
        return np.bincount(~self.samples.hydrophobic, minlength=2)

    @property
    def _direction(self) -> NDArray[np.float64]:
        walls = self.density.strengths[WALL_COUNTS]
        return walls / np.abs(walls).max() if walls.any() else np.ones(2)

    @property
    def possible(self) -> bool:
        """Whether the samples can be reweighted to other strengths in the same ratio."""
        return self._resolves(self._direction)

    def _resolves(self, change: NDArray[np.float64]) -> bool:
        """Whether this change of the wall strengths shifts all samples of a level alike."""
        forms, present = self.samples.level_forms, self._beads > 0
        own = np.delete(forms, WALL_COUNTS, axis=1).any(axis=1)
        if forms[own][:, WALL_COUNTS].any() or np.isnan(self.density.ln_g_rl).all():
            return False
        known, wanted = forms[:, WALL_COUNTS].T[present], change[present]
        return np.allclose(known @ np.linalg.lstsq(known, wanted)[0], wanted, atol=1e-9, rtol=0)

    @cached_property
    def _counts_l(self) -> NDArray[np.float64]:
        """The mean counts `[level, count]`. Each of `level_forms` gives an exact value on them."""
        unused = np.zeros((1, len(self.density.energy_l)))
        return np.stack([self.density.mean_rl.get(name, unused)[0] for name in COUNT_NAMES], axis=1)

    @cached_property
    def _samples_l(self) -> NDArray[np.float64]:
        return self.density.samples_on_levels(self.samples)

    def _hidden(
        self, temperatures: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The possible wall contacts, and for each ln of the largest weight of an unsampled level.

        A level that was missed in a class with n independent samples cannot hold much more than 1 /
        n of the class's g. Classes without samples were sought by the walkers, and are taken not to
        exist.
        """
        samples, seen, forms = self.samples, self._counts_l, self.samples.level_forms
        own = _distinct(seen * ~AT_WALLS, forms)
        sizes = np.ones(len(COUNT_NAMES), dtype=np.int64)
        sizes[WALL_COUNTS] += self._beads
        walls = _distinct(np.indices(sizes.tolist()).reshape(len(sizes), -1).T, forms)
        cells = (own[:, None] + walls).reshape(-1, len(sizes))
        of_level, of_cell = (
            np.rint(counts @ samples.class_strides).astype(np.int64) >> samples.band_bits
            for counts in (seen, cells)
        )
        classes, ln_g = merge(self.density.ln_g_rl[0], of_level)
        taken = np.bincount(np.searchsorted(classes, of_level), self._samples_l)
        bounds = ln_g - np.log(np.maximum(taken / CORRELATED, 1))
        label = _label(np.vstack([seen, cells]), forms)
        hidden = np.isin(of_cell, classes) & ~np.isin(label[len(seen) :], label[: len(seen)])
        bound = np.full(len(cells), -np.inf)
        bound[hidden] = bounds[np.searchsorted(classes, of_cell[hidden])]
        bound_ow, depth = bound.reshape(len(own), -1), own @ self.density.strengths
        heaviest = [(bound_ow + depth[:, None] / t).max(axis=0) for t in temperatures]
        return walls[:, WALL_COUNTS], np.reshape(heaviest, (-1, len(walls)))

    def _group_sums(
        self, levels: NDArray[np.int64], temperatures: NDArray[np.float64]
    ) -> dict[str, NDArray[np.float64]]:
        density = self.density
        ln_g_rl, energy = density.ln_g_rl[:, levels], density.energy_l[levels]
        p_tl, ln_z = normalise(ln_g_rl[0] - energy / temperatures[:, None])
        # Each jackknife estimate is the full estimate times a ratio, which saves taking its
        # exponentials at every temperature.
        ratio_rl, p_lt, centre = np.exp(ln_g_rl - ln_g_rl[0]), p_tl.T, p_tl @ energy
        deviation = energy[:, None] - centre
        return {
            "ln_z": ln_z,
            "centre": centre,
            "inverse_samples": 1 / self._samples_l[levels] @ p_lt**2,
            "total": ratio_rl @ p_lt,
            "shift": ratio_rl @ (p_lt * deviation),
            "square": ratio_rl @ (p_lt * deviation**2),
            **{name: ratio_rl * density.mean_rl[name][:, levels] @ p_lt for name in _AVERAGES},
        }

    def _sums(self, temperatures: NDArray[np.float64]) -> _Sums:
        label = _label(self._counts_l * AT_WALLS, self.samples.level_forms)
        order = np.argsort(label, kind="stable")
        starts = np.unique(label[order], return_index=True)[1]
        groups = [self._group_sums(levels, temperatures) for levels in np.split(order, starts[1:])]
        sums = {name: np.stack([group[name] for group in groups], axis=-1) for name in groups[0]}
        ln_z, centre, inverse = map(sums.pop, ("ln_z", "centre", "inverse_samples"))
        walls = self._counts_l[order[starts], WALL_COUNTS]
        return _Sums(temperatures, walls, ln_z, centre, inverse, sums, *self._hidden(temperatures))

    def at(self, temperatures: NDArray[np.float64], attract_h: float, attract_p: float) -> Table:
        strengths = np.array([attract_h, attract_p], dtype=np.float64)
        if not self._resolves(strengths - self.density.strengths[WALL_COUNTS]):
            kept = "only in the sampled ratio" if self.possible else "not at all"
            raise InputError(f"these samples can be reweighted to other wall strengths {kept}.")
        return self._table(self._sums(temperatures), strengths)

    def _table(self, sums: _Sums, strengths: NDArray[np.float64]) -> Table:
        """The averages at the wall `strengths`, with a row for each temperature.

        A row is `supported` if it has enough effective samples, the error of C_V is small, and
        unsampled levels could carry little of the weight.
        """
        density, temperatures = self.density, sums.temperatures
        gain = sums.walls @ (strengths - density.strengths[WALL_COUNTS])
        p_tw, ln_z = normalise(sums.ln_z + gain / temperatures[:, None])
        hidden = sums.ln_heaviest_hidden + sums.hidden_walls @ strengths / temperatures[:, None]
        missed = np.exp(hidden.max(axis=1) - np.logaddexp(hidden.max(axis=1), ln_z))
        centre = (p_tw * (sums.centre - gain)).sum(axis=1)
        offset = sums.centre - gain - centre[:, None]

        def weighed(name: str, factor: Any = 1) -> NDArray[np.float64]:
            return np.asarray(np.einsum("rtw,tw->rt", sums.moments[name], p_tw * factor))

        with np.errstate(divide="ignore", invalid="ignore"):
            total = weighed("total")
            shift = (weighed("shift") + weighed("total", offset)) / total
            square = weighed("square") + weighed("shift", 2 * offset) + weighed("total", offset**2)
            heat_capacity = (square / total - shift**2) / temperatures**2
            means = {name: weighed(name) / total for name in _AVERAGES}
            effective = 1 / (p_tw**2 * sums.inverse_samples).sum(axis=1)  # Kish (1965)
        table = density.with_errors(
            {"energy": centre + shift, "heat_capacity": heat_capacity, **means}
        )
        # Near 0, as in a frozen chain, C_V is held to an absolute error instead.
        agreed = table["heat_capacity_err"] <= MAX_RELATIVE_ERROR * np.maximum(heat_capacity[0], 1)
        enough = (effective >= MIN_EFFECTIVE_SAMPLES) & (missed <= MAX_MISSED_SHARE)
        return {
            "temperature": temperatures,
            "attract_h": np.full(len(temperatures), strengths[0]),
            "attract_p": np.full(len(temperatures), strengths[1]),
            **table,
            "effective_samples": effective,
            "missed_share": missed,
            "supported": (agreed & enough).astype(np.int64),
        }

    def diagram(self, coldest: float, warmest: float) -> Table:
        """The phase diagram over temperature and wall strength.

        The strength runs from 0 to twice the sampled one, or to that of a contact if that is more.
        """
        contact = self.density.strengths[COUNT_NAMES.index("pairs")]
        walls = self.density.strengths[WALL_COUNTS]
        strongest = np.abs(walls).max()
        scales = np.linspace(0, max(2 * strongest, contact) or 1, STRENGTHS)
        temperatures = np.geomspace(coldest, max(warmest, 3 * scales[-1]), TEMPERATURES)
        sums = self._sums(temperatures)
        rows = [self._table(sums, (scale * self._direction).round(12)) for scale in scales]
        return {name: np.concatenate([row[name] for row in rows]) for name in rows[0]}
