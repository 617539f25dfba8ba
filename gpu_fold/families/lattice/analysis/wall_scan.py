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

from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.transitions import heat_capacity, heat_capacity_peak
from gpu_fold.analysis.wham import normalise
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
    counted = np.bincount(samples.cell[:, 2], samples.cell_samples)[density.level_l]
    source = {
        "strength": np.array(samples.strength("wall_h")),
        "span": np.array([span[0] / MARGIN, span[1] * MARGIN]),
        "working": np.array(samples.working_temperature),
        "unit_sizes": np.zeros(0) if density.exact else density.unit_sizes,
        "samples": counted + (np.inf if density.exact else 0),
        "energy": density.energy_l,
        "wall_h": density.count_l["wall_h"],
        "ln_g": density.ln_g_rl,
        "native": density.mean_rl["p_native"],
    }
    return {"source": source}


def _energies(source: Table, strength: float) -> NDArray[np.float64]:
    return np.asarray(source["energy"] - (strength - source["strength"]) * source["wall_h"])


def _supports(source: Table, other: Table, strength: float, temperature: float) -> bool:
    """Whether the samples of `source` can be reweighted to this wall strength and temperature.

    They must give enough effective samples. Levels that they missed altogether show only in the
    `other` neighbour's samples, and must carry little of its weight.
    """
    own, others = (
        normalise(side["ln_g"][0] - _energies(side, strength) / temperature)[0]
        for side in (source, other)
    )
    known, met = (_energies(side, 0).round(6) + 1j * side["wall_h"] for side in (source, other))
    missed = others[~np.isin(met, known)].sum() if strength != source["strength"] else 0
    enough = (own**2 / source["samples"]).sum() * MIN_EFFECTIVE_SAMPLES <= 1
    return bool(enough and missed <= MAX_MISSED_SHARE)


def _reweighted(source: Table, other: Table, strength: float) -> NDArray[np.float64]:
    """T_m and P(native) at `strength`, as `[quantity, value or error]`, or NaN if unsupported."""
    energy = _energies(source, strength)
    ln_g, sizes, working = source["ln_g"], source["unit_sizes"], float(source["working"])
    melting = heat_capacity_peak(energy, ln_g[0], *source["span"])
    # Each jackknife estimate of T_m is one Newton step from the estimate from all samples.
    slopes = heat_capacity(energy, ln_g, np.asarray(melting))[1]
    curvature = (heat_capacity(energy, ln_g[0], np.asarray(melting * 1.0001))[1] - slopes[0]) / 1e-4
    native = (normalise(ln_g - energy / working)[0] * source["native"]).sum(axis=1)
    found = np.full((2, 2), np.nan)
    estimates = (melting * (1 - slopes / curvature), melting), (native, working)
    for row, (values, temperature) in zip(found, estimates, strict=True):
        if _supports(source, other, strength, temperature):
            row[:] = values[0], jackknife_error(values, sizes) if len(sizes) else 0
    return found


def _between(lower: Table, upper: Table, nearness: NDArray[np.float64]) -> Table:
    """The rows of the scan between two neighbouring points of a sweep.

    `nearness` runs from 0 at the lower strength to 1 at the upper.
    """
    strengths = lower["strength"] + nearness * (upper["strength"] - lower["strength"])
    sides = np.array(
        [[_reweighted(*two, s) for s in strengths] for two in ((lower, upper), (upper, lower))]
    )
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
