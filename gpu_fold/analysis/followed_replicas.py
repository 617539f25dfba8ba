"""The tests of ergodicity for a ladder off the lattice, from the series of its replicas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.binned_ladder import BinnedDensity, compare_binned_starts
from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.ergodicity import count_crossings
from gpu_fold.analysis.ladder_checks import events_needed, too_few
from gpu_fold.results import Caveat, PointResult
from gpu_fold.samples import FollowedSamples

# The marks of a variable leave this share of the samples of an end of the ladder beyond them.
TAIL = 0.25
# A rung melts the chain if the share LEAST_MELTED of its samples have melted. The product lays its
# ladders up to the share AMPLY_MELTED.
LEAST_MELTED, AMPLY_MELTED = 0.01, 0.5
# A ladder need not melt its chains if they cross this many times as often as is otherwise needed.
# That holds only for opposite starts, since vibrations within one fold cross as often.
AMPLE = 8


class Melting(NamedTuple):
    """Which levels count as melted. `words` say what their samples have done."""

    melted_l: NDArray[np.bool_]
    words: str


def settled_series(samples: FollowedSamples, point: PointResult) -> dict[str, NDArray[Any]]:
    """Each column after burn-in, as `[time, repeat, replica]`."""
    series = samples.series[point.diagnostics["burn_in_steps"] // samples.series_spacing :]
    known = series[np.isfinite(series).all(axis=(1, 2, 3))].astype(np.float64)
    names = samples.columns["series"].names
    return dict(zip(names, np.moveaxis(known, -1, 0), strict=False)) if known.size else {}


def _marks(value: NDArray[np.float64], rung: NDArray[np.float64]) -> tuple[float, float]:
    ends = [np.sort(value[rung == end]) for end in (rung.min(), rung.max())]
    low = float(min(end[int(TAIL * len(end))] for end in ends))
    high = float(max(end[-1 - int(TAIL * len(end))] for end in ends))
    return low, high


def _crossings(
    series: Mapping[str, NDArray[Any]], words: Mapping[str, str]
) -> tuple[dict[str, int], list[Caveat], bool]:
    """The count of each variable's rarer way, the warnings, and whether all crossed amply."""
    facts, warnings, ample = {}, list[Caveat](), True
    for name in words if series else ():
        low, high = _marks(series[name], series["rung"])
        if high > low:
            times, repeats, rungs = series[name].shape
            value_tc, needed = series[name].reshape(times, -1), events_needed(repeats)
            most = max(-(-2 * needed // (repeats * rungs)), 2)
            seen, freely, every = (
                count_crossings(value_tc, low, high, limit) for limit in (most, AMPLE * most, times)
            )
            facts[f"{name}_crossings"], ample = min(every), ample and min(freely) >= AMPLE * needed
            if min(seen) < needed:
                rose, fell = (
                    f"rose from {low:.3g} to {high:.3g}",
                    f"fell from {high:.3g} to {low:.3g}",
                )
                way = rose if seen.up <= seen.down else fell
                warnings.append(too_few(f"{words[name]} {way}", min(seen), needed))
    return facts, warnings, ample


def with_ergodicity(
    point: PointResult,
    samples: FollowedSamples,
    density: BinnedDensity,
    *,
    crossing: Mapping[str, str],
    compared: Mapping[str, NDArray[Any]],
    extremes: Sequence[tuple[str, str]],
    melting: Melting | None,
) -> PointResult:
    """Add the findings to a result that has samples.

    `crossing` has the words for each column of the series that must cross both ways. `compared` has
    the sums in each cell, by their words, of what the starts in `extremes` must agree in.
    """
    counts, warnings, ample = _crossings(settled_series(samples, point), crossing)
    facts: dict[str, Any] = {**point.diagnostics, **counts}
    warnings += compare_binned_starts(samples, point, compared, extremes)
    if melting:
        coldest, warmest = samples.temperatures[[0, -1]]
        grid = np.append(warmest, np.geomspace(coldest, 1.5 * warmest, 64))
        melted = [melting.melted_l[None] * 1.0]
        shares = canonical(density.energy_l, density.ln_g_rl[:1], grid, melted).means[0, 0]
        if (melts_at := grid[shares >= AMPLY_MELTED].min(initial=grid[-1])) > coldest:
            facts["melts_at"] = float(f"{melts_at:.3g}")
        witnessed = ample and samples.opposed and len(samples.series_repeat) > 1
        if shares[0] < LEAST_MELTED and not witnessed:
            message = (
                f"The hottest rung, T = {warmest:.4g}, does not melt the chain: {shares[0]:.1%} of "
                f"its samples {melting.words}, where {LEAST_MELTED:.0%} are needed. Chains then "
                "keep the folds that they first fall into, and a peak of the heat capacity may be "
                "only a frozen mixture of those."
            )
            warnings.append(Caveat("ladder_too_cold", message))
    return replace(point, diagnostics=facts, warnings=[*point.warnings, *warnings])
