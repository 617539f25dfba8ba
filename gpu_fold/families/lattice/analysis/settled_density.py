"""Whether a density of states has forgotten how its walkers began.

Its errors come from the repeats, and do not show a bias that they share. That bias shows as a drift
from the first sampled stage to the rest, or as a difference between opposite starts.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import merge
from gpu_fold.analysis.jackknife import jackknife_error, leave_one_out
from gpu_fold.analysis.ladder_mixing import Drift
from gpu_fold.analysis.opposite_starts import compare_starts
from gpu_fold.families.lattice.analysis.multicanonical import average_runs, run_estimates
from gpu_fold.families.lattice.analysis.slow_variables import EXTREMES, LONG_CHAIN
from gpu_fold.families.lattice.samples import WangLandauSamples
from gpu_fold.results import Caveat, Estimate

_SIZE = "the relative radius of gyration"


def _ln_g_of(
    samples: WangLandauSamples, selections: Sequence[NDArray[np.bool_]]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The energies that all these selections `[repeat, stage]` have, and ln g there from each."""
    runs_c = run_estimates(samples)
    if not all(samples.visits[each].any() for each in selections):
        return np.zeros(0), np.zeros((len(selections), 0))
    ln_g = np.array([average_runs(runs_c[each], samples.visits[each]) for each in selections])
    energy, ln_g_se = merge(ln_g, samples.class_energy)
    known = np.isfinite(ln_g_se).all(axis=0)
    return energy[known], ln_g_se[:, known]


def _in_groups(ln_g_se: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    count = ln_g_se.shape[1]
    eighth, half = math.ceil(count / 8), math.ceil(count / 2)
    parts = {"lowest": slice(eighth), "lower": slice(half), "upper": slice(count - half, None)}
    return {
        f"ln g at the {name} energies": ln_g_se[:, part].mean(axis=1)
        for name, part in parts.items()
        if count
    }


def _relative_sizes(samples: WangLandauSamples) -> NDArray[np.float64]:
    """The sums of Rg over its mean on the same level, and the numbers of samples.

    Both are `[pool, first stage or later]`. Within a level, the size ignores the stage's weights.
    """
    pool, stage, level = samples.cell.T
    size, count = samples.observed["radius_of_gyration"], samples.cell_samples
    relative = size * np.bincount(level, count)[level] / np.bincount(level, size)[level]
    place, places = 2 * pool + (stage > 0), 2 * (samples.repeat_pool.max() + 1)
    totals = np.array([np.bincount(place, each, places) for each in (relative, count)], np.float64)
    return totals.reshape(2, -1, 2)


def _judges_size(samples: WangLandauSamples) -> bool:
    return len(samples.sequence) >= LONG_CHAIN and bool(_relative_sizes(samples)[1].all())


def drifts(samples: WangLandauSamples) -> Iterator[tuple[str, Drift]]:
    """The drift of ln g in some groups of energies, then at each one, and of a long chain's size.

    The groups are the more sensitive tests, since the single energies share their false alarms.
    """
    sizes = np.bincount(samples.repeat_pool).astype(np.float64)
    if len(sizes) < 2 or len(samples.stage_rounds) < 2:
        return
    first = np.arange(len(samples.stage_rounds)) == 0
    kept = [(samples.repeat_pool != pool)[:, None] for pool in range(-1, len(sizes))]
    energy, ln_g = _ln_g_of(samples, [k & stages for stages in (first, ~first) for k in kept])
    change_re = ln_g[len(kept) :] - ln_g[: len(kept)]
    singles = {f"ln g at E = {e:g}": each for e, each in zip(energy, change_re.T, strict=True)}
    for tests in (_in_groups(change_re), singles):
        for name, change_r in tests.items():
            change = Estimate(float(change_r[0]), float(jackknife_error(change_r, sizes)))
            yield name, Drift(change, len(sizes) - 1, len(tests))
    if _judges_size(samples):
        sums, counts = map(leave_one_out, _relative_sizes(samples))
        change_r = np.diff(sums / counts)[:, 0]
        change = Estimate(float(change_r[0]), float(jackknife_error(change_r, sizes)))
        yield _SIZE, Drift(change, len(sizes) - 1)


def compare_walker_starts(samples: WangLandauSamples) -> Iterator[Caveat]:
    pools, rounds = np.unique(samples.repeat_pool), samples.stage_rounds
    first = np.arange(len(rounds)) == 0

    def of_pools(*parts: NDArray[np.bool_]) -> NDArray[np.float64]:
        own = [(samples.repeat_pool == n)[:, None] & part for part in parts for n in pools]
        return _ln_g_of(samples, own)[1]

    def noise() -> dict[str, NDArray[np.float64]]:
        if not samples.split_in_time:
            return {}
        (early, late), share = np.split(of_pools(first, ~first), 2), rounds[0] / rounds.sum()
        return _in_groups((late - early) * math.sqrt(share * (1 - share)))

    if samples.opposed:
        values = _in_groups(of_pools(np.ones_like(first)))
        if _judges_size(samples):
            sums, counts = _relative_sizes(samples)
            values[_SIZE] = (sums.sum(axis=1) / counts.sum(axis=1))[pools]
        yield from compare_starts(values, pools, EXTREMES[: samples.opposed], noise)
