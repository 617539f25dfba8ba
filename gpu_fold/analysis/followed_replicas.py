"""The tests of ergodicity for a ladder off the lattice, from the series of its replicas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.binned_ladder import BinnedDensity, compare_binned_starts
from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.crossings import CrossingChecks, too_cold
from gpu_fold.results import PointResult
from gpu_fold.samples import FollowedSamples

# The marks of a variable leave this share of the samples of an end of the ladder beyond them.
TAIL = 0.25
# The product lays its ladders up to a rung at which this share of the samples have melted.
AMPLY_MELTED = 0.5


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
    series, found = settled_series(samples, point), CrossingChecks()
    for name, words in crossing.items() if series else ():
        found.passes(name, words, series[name], *_marks(series[name], series["rung"]))
    facts: dict[str, Any] = {**point.diagnostics, **found.facts}
    warnings = [*found.warnings, *compare_binned_starts(samples, point, compared, extremes)]
    if melting:
        coldest, warmest = samples.temperatures[[0, -1]]
        grid = np.append(warmest, np.geomspace(coldest, 1.5 * warmest, 64))
        melted = [melting.melted_l[None] * 1.0]
        shares = canonical(density.energy_l, density.ln_g_rl[:1], grid, melted).means[0, 0]
        if (melts_at := grid[shares >= AMPLY_MELTED].min(initial=grid[-1])) > coldest:
            facts["melts_at"] = float(f"{melts_at:.3g}")
        # Vibrations within one fold cross as often, so that counts only after opposite starts.
        if not (found.ample and samples.opposed and len(samples.series_repeat) > 1):
            warnings += too_cold(warmest, shares[0], melting.words)
    return replace(point, diagnostics=facts, warnings=[*point.warnings, *warnings])
