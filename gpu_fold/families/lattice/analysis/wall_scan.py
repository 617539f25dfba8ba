"""T_m and P(native) between the wall strengths of a sweep, by reweighting from both sides.

Each neighbour's share falls linearly with distance, so the curve is continuous and passes through
the points. Neighbours are independent, so their errors add in quadrature.
"""

from collections import ChainMap, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.transitions import heat_capacity_peaks, slope_and_curvature
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.analysis.phase_diagram import MAX_MISSED_SHARE, MIN_EFFECTIVE_SAMPLES
from gpu_fold.families.lattice.samples import LatticeSamples
from gpu_fold.results import PointResult, Table

SWEPT = "environment.attract_h"
# The curve has about this many intervals between the first and the last strength of a sweep.
STEPS = 40
# T_m is sought up to this factor beyond a point's own range of temperatures.
MARGIN = 1.1
_NAMES = ("melting_temperature", "native_probability")


def scan_source(
    samples: LatticeSamples,
    density: LatticeDensity,
    parameters: Mapping[str, Any],
    span: tuple[float, float],
) -> dict[str, Table]:
    """The arrays that a point keeps for reweighting, until its neighbours have been analysed."""
    if SWEPT not in parameters or "wall_h" not in density.count_l or not density.contacts:
        return {}
    source = {
        "strength": np.array(samples.strength("wall_h")),
        "span": np.array([span[0] / MARGIN, span[1] * MARGIN]),
        "working": np.array(samples.working_temperature),
        "unit_sizes": np.zeros(0) if density.exact else density.unit_sizes,
        "samples": density.samples_on_levels(samples),
        "energy": density.energy_l,
        "wall_h": density.count_l["wall_h"],
        "ln_g": density.ln_g_rl,
        "native": density.mean_rl["p_native"],
    }
    return {"source": source}


def _energies(source: Table, strength: float) -> NDArray[np.float64]:
    return np.asarray(source["energy"] - (strength - source["strength"]) * source["wall_h"])


def _unmet(source: Table, other: Table) -> NDArray[np.bool_]:
    """Which levels of `other` have no samples in `source`."""
    known, met = (_energies(side, 0).round(6) + 1j * side["wall_h"] for side in (source, other))
    known.sort()
    return np.asarray(known[known.searchsorted(met) % len(known)] != met)


def _supports(
    source: Table, other: Table, strength: float, temperatures: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Whether the samples of `source` can be reweighted to each of the `temperatures`.

    They must give enough effective samples. Levels that they missed altogether show only in the
    `other` neighbour's samples, and must carry little of its weight.
    """

    def weights(side: Table) -> NDArray[np.float64]:
        return normalise(side["ln_g"][0] - _energies(side, strength) / temperatures[:, None])[0]

    enough = weights(source) ** 2 @ (1 / source["samples"]) * MIN_EFFECTIVE_SAMPLES <= 1
    if enough.any() and strength != source["strength"]:
        enough &= weights(other) @ _unmet(source, other) <= MAX_MISSED_SHARE
    return np.asarray(enough)


def _reweighted(source: Table, other: Table, strength: float) -> NDArray[np.float64]:
    """T_m and P(native), as `[quantity, value or error]`, or NaN if unsupported."""
    energy, ln_g, sizes = _energies(source, strength), source["ln_g"], source["unit_sizes"]
    (melting,) = heat_capacity_peaks(energy, ln_g[:1], *source["span"])
    temperatures, found = np.array([melting, source["working"]]), np.full((2, 2), np.nan)
    if (supported := _supports(source, other, strength, temperatures)).any():
        at = canonical(energy, ln_g, temperatures, source["native"][None])
        # Each jackknife estimate of T_m is one Newton step from the estimate from all samples.
        moments = zip(at.variance[:, 0], at.third[:, 0], at.fourth[:, 0], strict=True)
        slopes, curvatures = np.array([slope_and_curvature(*each, melting) for each in moments]).T
        values = np.array([melting - slopes / curvatures[0], at.means[0, :, 1]]).T
        errors = jackknife_error(values, sizes if len(sizes) else None)
        found[supported] = np.array([values[0], errors]).T[supported]
    return found


def _between(lower: Table, upper: Table, nearness: NDArray[np.float64]) -> Table:
    """The rows of the scan between two neighbouring points of a sweep.

    `nearness` runs from 0 at the lower strength, where the upper has no share, towards 1.
    """
    strengths = lower["strength"] + nearness * (upper["strength"] - lower["strength"])
    sides = np.full((2, len(strengths), 2, 2), np.nan)
    for side, (source, other) in enumerate(((lower, upper), (upper, lower))):
        for row in range(side, len(strengths)):
            sides[side, row] = _reweighted(source, other, strengths[row])
    share = np.array([1 - nearness, nearness])[..., None] * np.isfinite(sides[..., 0])
    with np.errstate(invalid="ignore"):
        share /= share.sum(axis=0)
    parts = np.where(share[..., None] == 0, 0, share[..., None] * sides)
    values, errors = parts[..., 0].sum(axis=0), np.hypot(*parts[..., 1])
    table: Table = {"attract_h": strengths.round(12)}
    for column, name in enumerate(_NAMES):
        table[name], table[f"{name}_err"] = values[:, column], errors[:, column]
    return table


def with_wall_scans(points: Sequence[PointResult]) -> list[PointResult]:
    """Give each point a table `wall_scan`, from its own wall strength up to the next point's."""
    series: dict[str, dict[float, int]] = defaultdict(dict)
    for number, point in enumerate(points):
        if point._scan_source:
            others = {key: value for key, value in point.parameters.items() if key != SWEPT}
            series[str(others)][float(point._scan_source["source"]["strength"])] = number
    scanned = list(points)
    for members in (each for each in series.values() if 1 < len(each) <= STEPS):
        numbers = [members[strength] for strength in sorted(members)]
        steps = -(-STEPS // (len(numbers) - 1))
        for number, following in zip(numbers, [*numbers[1:], numbers[-1]], strict=True):
            lower, upper = (points[n]._scan_source["source"] for n in (number, following))
            nearness = np.arange(steps if following != number else 1) / steps
            warned = bool(points[number].warnings) | (nearness > 0) & bool(
                points[following].warnings
            )
            rows = _between(lower, upper, nearness) | {"warned": warned.astype(np.int64)}
            tables: Any = ChainMap({"wall_scan": rows}, points[number].tables)  # type: ignore[arg-type]
            scanned[number] = replace(points[number], tables=tables)
    return scanned
