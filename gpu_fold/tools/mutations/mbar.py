"""The conformations of several sources as one sample, by MBAR (Shirts and Chodera 2008)."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.kept_ensembles import Source, only
from gpu_fold.analysis.wham import WhamSolution, solve_ensembles
from gpu_fold.results import Table
from gpu_fold.samples import Kept
from gpu_fold.tools.mutations.scoring import Scorer

# If the sources have more rungs than this in all, each gives only those nearest the temperatures
# that are wanted.
MAX_ENSEMBLES = 32
# The number of parts, or units, into which the conformations are split for jackknife errors.
FEWEST_UNITS, MOST_UNITS = 8, 16
FIRST_SWEEPS = 5
# Two ensembles overlap if the weight that they share amounts to this many conformations.
MIN_SHARED = 1.0

_DESCRIBED: WeakKeyDictionary[Source, dict[int, tuple[NDArray[Any], Table]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Pooled:
    """Index n is a conformation, and r an estimate: 0 from all of them, 1 + j without unit j.

    For a sequence that gives it the energy E, a conformation weighs exp(`ln_weight` - E / T). Each
    source has a slice of the conformations, and a `group`. Sources of different groups do not
    overlap, so their weights cannot be compared.
    """

    kept: list[Kept]
    features: NDArray[Any]
    observables: Table
    ln_weight_rn: NDArray[np.float64]
    unit_sizes: NDArray[np.float64]
    slices: list[slice]
    group: NDArray[np.int64]
    converged: bool


def _rungs(source: Source, temperatures: Sequence[float], most: int) -> list[int]:
    """The rungs to use of a source. One without a ladder has the single rung -1."""
    if not len(source.temperatures):
        return [-1]
    met = np.unique(source.kept.ensemble)
    distance = np.abs(np.log(source.temperatures[met, None] / temperatures))
    nearest = np.argsort(distance.min(axis=1), kind="stable")[:most]
    return sorted(met[np.union1d(nearest, distance.argmin(axis=0))].tolist())


def _rows(source: Source, rung: int) -> NDArray[np.bool_]:
    return np.asarray((source.kept.ensemble == rung) | (rung < 0))


def _described(scorer: Scorer, source: Source, rung: int) -> tuple[NDArray[Any], Table]:
    known = _DESCRIBED.setdefault(source, {})
    if rung not in known:
        known[rung] = scorer.describe(only(source.kept, _rows(source, rung)))
    return known[rung]


def _units(source: Source, count: int) -> NDArray[np.int64]:
    """The jackknife unit of each conformation. Units are whole repeats, if there are enough."""
    distinct, repeat = np.unique(source.kept.repeat, return_inverse=True)
    return (
        repeat % count if len(distinct) >= count else np.arange(len(repeat)) * count // len(repeat)
    )


def times(features: NDArray[Any], coefficients: NDArray[Any]) -> NDArray[np.float64]:
    """The matrix product in double precision, made in pieces so as not to copy all the features."""
    pieces = np.array_split(features, features.size // (1 << 22) + 1)
    return np.concatenate([piece @ coefficients.astype(np.float64) for piece in pieces])


def _class_potential(
    scorer: Any, source: Source, features: NDArray[Any], own: slice
) -> NDArray[Any]:
    """The reduced potential of each conformation, in a source that sampled by classes of states.

    It is minus ln of the chance of drawing it: the chance of its class, over the size of the class.
    """
    key = (
        times(features, scorer.class_coefficients(source.kept)).astype(np.int64) >> source.band_bits
    )
    keys, first, counts = np.unique(key[own], return_index=True, return_counts=True)
    potential = source.class_ln_g[source.kept.ensemble[first]] - np.log(counts)
    place = np.searchsorted(keys, key).clip(max=len(keys) - 1)
    return np.where(keys[place] == key, potential[place], np.inf)


def _solve(
    reduced_nk: NDArray[np.float64],
    drawn_n: NDArray[np.int64],
    unit_n: NDArray[np.int64],
    workers: Executor,
) -> tuple[NDArray[np.float64], NDArray[Any], bool]:
    """Solve MBAR with all units, and without each.

    Give ln of the weights, the group of each ensemble, and whether every solution converged.
    """

    def without(unit: int, f_k: NDArray[np.float64]) -> WhamSolution:
        used, ln_weight_n = unit_n != unit, np.full(len(unit_n), -np.inf)
        given_k = np.bincount(drawn_n[used], minlength=len(f_k)) / used.sum()
        share_n, met = np.full(used.sum(), 1 / used.sum()), given_k > 0
        solution = solve_ensembles(reduced_nk[np.ix_(used, met)], share_n, given_k[met], f_k[met])
        ln_weight_n[used] = solution.ln_weight_l
        return replace(solution, ln_weight_l=ln_weight_n)

    size_k = np.bincount(drawn_n)
    f_k = np.bincount(drawn_n, reduced_nk[np.arange(len(drawn_n)), drawn_n]) / size_k
    for _ in range(FIRST_SWEEPS):
        f_k -= np.log(normalise(f_k - reduced_nk)[0].sum(axis=0) / size_k)
    whole, units = without(-1, f_k), range(unit_n.max() + 1 if unit_n.any() else 0)
    solutions = [whole, *workers.map(lambda unit: without(unit, whole.f_k), units)]
    origin_nk = normalise(whole.f_k - reduced_nk)[0]
    _, group_k = connected_components(origin_nk.T @ origin_nk >= MIN_SHARED, directed=False)
    return (
        np.array([s.ln_weight_l for s in solutions]),
        group_k,
        all(s.converged for s in solutions),
    )


def pool(
    scorer: Scorer, sources: Sequence[Source], temperatures: Sequence[float], workers: Executor
) -> Pooled:
    """Pool the conformations of these sources. An exact enumeration must be the only source."""
    rungs = [_rungs(each, temperatures, MAX_ENSEMBLES // len(sources)) for each in sources]
    parts = [(source, rung) for source, own in zip(sources, rungs, strict=True) for rung in own]
    described = list(workers.map(lambda part: _described(scorer, *part), parts))
    features = np.vstack([own for own, _ in described])
    seen = {name: np.concatenate([own[name] for _, own in described]) for name in described[0][1]}
    kept = [only(source.kept, _rows(source, rung)) for source, rung in parts]
    sizes, firsts = [len(own.step) for own in kept], np.cumsum([0, *map(len, rungs)])
    edges = np.cumsum([0, *sizes])[firsts].tolist()
    slices = list(map(slice, edges, edges[1:]))
    if len(copies := sources[0].copies):
        whole = np.log(copies)[None], np.zeros(0), slices, np.zeros(1, dtype=np.int64)
        return Pooled(kept, features, seen, *whole, converged=True)

    energies = times(
        features, scorer.coefficients(scorer.encoded([s.kept.sequence for s in sources])).T
    )
    reduced = [
        energy / source.temperatures[rung]
        if rung >= 0
        else _class_potential(scorer, source, features, own)
        for source, energy, own, its_rungs in zip(sources, energies.T, slices, rungs, strict=True)
        for rung in its_rungs
    ]
    repeats = min(len(np.unique(source.kept.repeat)) for source in sources)
    count = MOST_UNITS if repeats >= MOST_UNITS else FEWEST_UNITS
    labels = np.concatenate([_units(source, count)[_rows(source, rung)] for source, rung in parts])
    _, unit, unit_sizes = np.unique(labels, return_inverse=True, return_counts=True)
    drawn = np.repeat(np.arange(len(parts)), sizes)
    ln_weight_rn, group, converged = _solve(np.stack(reduced, axis=1), drawn, unit, workers)
    return Pooled(
        kept,
        features,
        seen,
        ln_weight_rn,
        unit_sizes.astype(np.float64),
        slices,
        group[firsts[:-1]],
        converged,
    )
