"""Kept conformations, weighted so that they give the average of any function at any temperature.

A conformation counts by its Boltzmann factor over its chance of being kept. That chance follows
from the run's density of states, and each jackknife estimate leaves one unit out of both.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.error_blocks import Units
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.jackknife import leave_one_out, with_errors
from gpu_fold.analysis.kept_ensembles import Source, only
from gpu_fold.errors import InputError
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.model.geometry import symmetries
from gpu_fold.families.lattice.model.walks import kept_energies, sites_of
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.families.lattice.samples import (
    DensitySamples,
    ExchangeSamples,
    KeptWalks,
    LatticeSamples,
)
from gpu_fold.results import Table
from gpu_fold.samples import MAX_POOLS

# An average is supported if it rests on this many effective samples.
MIN_EFFECTIVE = 100
# A function gets the conformations in pieces, with about this many pairs of beads in each.
PAIRS_AT_ONCE = 1 << 24

# Takes conformations `[conformation, bead, 3]`, and gives a number or an array for each.
Observable: TypeAlias = Callable[[NDArray[np.int64]], Any]


def class_source(samples: DensitySamples, ln_g_c: NDArray[np.float64]) -> Source | None:
    kept = samples.kept
    if kept is None or not len(ln_g_c) or not (known := np.isfinite(ln_g_c[kept.ensemble])).any():
        return None
    return Source(only(kept, known), np.zeros(0), ln_g_c, samples.class_energy, samples.band_bits)


def _checked(values: Any, conformations: int) -> NDArray[np.float64]:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.shape[:1] != (conformations,):
        raise InputError(
            f"the function was given {conformations:,} conformations and must return a real number "
            f"or an array for each, but it returned {array.dtype} of the shape {array.shape}."
        )
    if not np.isfinite(array).all():
        raise InputError("the function returned NaN or infinity for some conformation.")
    return array.astype(np.float64, copy=False)


@dataclass(frozen=True)
class KeptEnsemble:
    """Index n is a conformation, and r an estimate of the jackknife with these `sizes`.

    `ln_weight_rn` is ln of the number of conformations that one stands for, up to a constant. If
    the run is an enumeration, each also stands for its images under the symmetries of the system.
    """

    samples: LatticeSamples
    density: LatticeDensity
    source: Source
    ln_weight_rn: NDArray[np.float64]
    sizes: NDArray[np.float64] | None

    @property
    def kept(self) -> KeptWalks:
        assert isinstance(self.source.kept, KeptWalks)
        return self.source.kept

    @cached_property
    def energy_n(self) -> NDArray[np.float64]:
        return kept_energies(self.kept)

    @cached_property
    def walls(self) -> Walls | None:
        return Walls.neutral(self.kept.walls, self.kept.size, self.kept.dimension)

    @property
    def free_axes(self) -> tuple[int, ...]:
        """The axes that a symmetry of the system may mirror and exchange."""
        fixed = {*self.kept.fixed_axes.tolist(), *(self.walls.axes if self.walls else ())}
        return tuple(axis for axis in range(self.kept.dimension) if axis not in fixed)

    @property
    def images(self) -> NDArray[np.int64]:
        """The symmetries under which a conformation stands for its images too."""
        return symmetries(self.free_axes if self.density.exact else ())

    def pieces(self) -> Iterator[tuple[slice, NDArray[np.int64]]]:
        kept, size = self.kept, max(PAIRS_AT_ONCE // len(self.kept.sequence) ** 2, 1)
        for own in (slice(first, first + size) for first in range(0, len(kept.shape), size)):
            yield own, sites_of(kept.origin[own], kept.shape[own]).astype(np.int64)

    def given(self, chosen: NDArray[np.bool_]) -> "KeptEnsemble":
        """The ensemble of the chosen conformations alone."""
        source = replace(self.source, kept=only(self.kept, chosen), class_ln_g=np.zeros(0))
        return replace(self, source=source, ln_weight_rn=self.ln_weight_rn[:, chosen])

    def weights(self, temperature: float) -> NDArray[np.float64]:
        """The weights `[r, n]`. Those of an estimate sum to 1, or are NaN if it has none."""
        with np.errstate(invalid="ignore"):
            return normalise(self.ln_weight_rn - self.energy_n / temperature)[0]

    def is_sound_at(self, temperature: float) -> bool:
        known = self.density.supported(np.array([temperature]))[0]
        return bool(known and self.source.is_sound_at(temperature))

    def average(
        self, function: Observable, temperatures: NDArray[np.float64], symmetric: bool = False
    ) -> Table:
        """The table of `PointResult.average`. A `symmetric` function is the same on all images."""
        if not len(temperatures):
            raise InputError("give at least one temperature.")
        images, rows = self.images[: 1 if symmetric else None], len(self.ln_weight_rn)
        ln_z, kish = np.zeros((2, len(temperatures), rows))
        for t, temperature in enumerate(temperatures):
            with np.errstate(invalid="ignore"):
                weight, ln_z[t] = normalise(self.ln_weight_rn - self.energy_n / temperature)
            kish[t] = 1 / (weight[0] @ weight[0])
        mean: Any = 0
        square: Any = 0
        for own, sites in self.pieces():
            values = [_checked(function(sites @ image), len(sites)) for image in images]
            shape, flat = values[0].shape[1:], np.reshape(values, (len(images), len(sites), -1))
            ln_factor = np.outer(-1 / temperatures, self.energy_n[own])[:, None] - ln_z[..., None]
            with np.errstate(invalid="ignore"):
                weight = np.exp(self.ln_weight_rn[:, own] + ln_factor)
            mean = mean + weight @ flat.mean(axis=0)
            square = square + weight[:, 0] @ (flat**2).mean(axis=0)
        value, error = with_errors(
            {"": np.swapaxes(mean, 0, 1).reshape(rows, -1)}, self.sizes
        ).values()
        value, error = (each.reshape(len(temperatures), -1) for each in (value, error))
        # Correlated samples scatter as fewer independent ones would.
        variance, scatter = (square - value**2).sum(axis=1), (error**2).sum(axis=1)
        varies = variance > 1e-12 * square.sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            effective = np.fmin(kish[:, 0], np.where(varies, variance / scatter, np.inf))
        effective = effective if self.sizes is not None else np.full(len(temperatures), np.inf)
        sound = np.array([self.is_sound_at(each) for each in temperatures]) & np.isfinite(scatter)
        return {
            "temperature": temperatures,
            "value": value.reshape(-1, *shape),
            "value_err": error.reshape(-1, *shape),
            "effective_samples": effective,
            "supported": (sound & (effective >= MIN_EFFECTIVE)).astype(np.int64),
        }


def _membership(label_n: NDArray[np.int64], sizes: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether each estimate uses each conformation, as `[r, n]`."""
    return np.asarray((leave_one_out(np.eye(sizes.size), sizes.ndim > 1) > 0)[:, label_n])


def _tallies(used_rn: NDArray[np.bool_], ensemble_n: NDArray[np.int64], count: int) -> Any:
    return np.array([np.bincount(ensemble_n[used], minlength=count) for used in used_rn])


def from_ladder(
    samples: ExchangeSamples, density: LatticeDensity, units: Units
) -> KeptEnsemble | None:
    """The conformations come from a mixture of the rungs' canonical ensembles."""
    if not isinstance(kept := samples.kept, KeptWalks):
        return None
    ends, (label, sizes) = samples.rounds.max(axis=0).cumsum() * samples.swap_interval, units.split
    label_n = np.pad(label, ((0, 0), (0, 1)), constant_values=-1)[
        kept.repeat % MAX_POOLS, ends.searchsorted(kept.step)
    ]
    if not (settled := label_n >= 0).any():
        return None
    source, used = (
        Source(only(kept, settled), samples.temperatures),
        _membership(label_n[settled], sizes),
    )
    ensemble = KeptEnsemble(samples, density, source, np.zeros(used.shape), sizes)
    drawn_rk = _tallies(used, source.kept.ensemble, len(samples.temperatures))
    ln_z = canonical(*density.by_energy, samples.temperatures).ln_z
    share_nk, ln_scale = normalise(-ensemble.energy_n[:, None] / samples.temperatures - ln_z[0])
    with np.errstate(divide="ignore"):
        ln_chance = np.log((drawn_rk * np.exp(ln_z[0] - ln_z)) @ share_nk.T) + ln_scale
    ensemble.ln_weight_rn[:] = np.where(used, -ln_chance, -np.inf)
    return ensemble


def from_classes(
    samples: DensitySamples,
    density: LatticeDensity,
    ln_g_rc: NDArray[np.float64],
    label_of: Callable[[KeptWalks], NDArray[np.int64]] | None,
) -> KeptEnsemble | None:
    """The conformations of a class share its g. `label_of` gives each its jackknife label.

    An enumeration has no such labels. Unless it kept all conformations, its units are their groups.
    """
    if not (source := class_source(samples, ln_g_rc[0])):
        return None
    kept = source.kept
    assert isinstance(kept, KeptWalks)
    if len(kept.copies):
        return KeptEnsemble(samples, density, source, np.log(kept.copies)[None], None)
    if label_of:
        label_n, sizes = label_of(kept), density.unit_sizes
    else:
        _, label_n, counts = np.unique(kept.repeat, return_inverse=True, return_counts=True)
        sizes = counts.astype(np.float64)
    used = _membership(label_n, sizes)
    drawn_rc = _tallies(used, kept.ensemble, ln_g_rc.shape[1]).clip(min=1)
    ln_weight = np.where(used, (ln_g_rc - np.log(drawn_rc))[:, kept.ensemble], -np.inf)
    return KeptEnsemble(samples, density, source, ln_weight, sizes)
