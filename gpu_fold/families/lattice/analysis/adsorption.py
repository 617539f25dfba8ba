"""Core formation, adsorption and flattening, and their order (Li 2012, sections 5.4 and 6.1-6.7).

The thesis judges its categories by eye. docs/models/lattice.md states the rules used instead.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import nan

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.samples import WALL_COUNTS
from gpu_fold.results import Estimate, Table

# A peak must rise above the dips beside it by MIN_PROMINENCE of its own height, and must reach
# MIN_HEIGHT of the curve's largest magnitude.
MIN_PROMINENCE, MIN_HEIGHT = 0.03, 0.03
# Flattening below the core's formation gives the category I/II only if its peak has this fraction
# of the height of the highest peak of adsorption.
MARKED = 0.1
# A quantity that changes by less than this over a factor e in T is constant but for rounding.
ROUND_OFF = 1e-6
# A peak of C_V below this fraction of the adsorption temperature counts as a separate transition.
APART = 0.7
# The largest relative error of a temperature that a category may rest on.
MAX_BLUR = 0.2
PROCESSES = ("core_formation", "adsorption", "flattening")


@dataclass(frozen=True)
class Reading:
    """The transitions in one jackknife estimate of the curves. A missing peak has the value NaN."""

    heat_capacity_peaks: list[float]
    core_formation: float
    adsorption: float
    flattening: float
    category: str | None = None
    evidence: str | None = None


def peaks(temperatures: NDArray[np.float64], curve: NDArray[np.float64]) -> list[float]:
    """The temperatures of a curve's peaks, warmest first, refined by a parabola in ln T."""
    from scipy.signal import find_peaks  # a second to import, and many studies never need it

    lowest = np.maximum(MIN_HEIGHT * np.abs(curve).max(), ROUND_OFF / temperatures)
    tops, facts = find_peaks(curve, height=lowest, prominence=0)
    found = []
    for top in tops[facts["prominences"] >= MIN_PROMINENCE * curve[tops]]:
        near = slice(top - 1, top + 2)
        a, b, _ = np.polyfit(np.log(temperatures[near] / temperatures[top]), curve[near], 2)
        found.append(float(temperatures[top] * np.exp(-b / (2 * a))))
    return found[::-1]


def _classify(
    temperatures: NDArray[np.float64], curves: Table, seen: Reading, free_gyration: float
) -> tuple[str, str]:
    core, adsorption, flattening = seen.core_formation, seen.adsorption, seen.flattening
    cold, warm = sorted((core, adsorption))
    between = (cold <= temperatures) & (temperatures <= warm)
    tops = np.searchsorted(temperatures, seen.heat_capacity_peaks[::-1])
    apart = any(between[a + curves["heat_capacity"][a:b].argmin()] for a, b in pairwise(tops))
    order = f"The core forms at T = {core:.3g} and the chain adsorbs at {adsorption:.3g}"
    if not apart:
        if core > adsorption and min(seen.heat_capacity_peaks, default=np.inf) < APART * adsorption:
            return "III/IV", f"{order}, under one peak of C_V, but a colder peak stands apart."
        return "III", f"{order}, under one peak of C_V."
    if core > adsorption:
        return "IV", f"{order}, each under its own peak of C_V."
    widest = curves["radius_of_gyration"][between].max()
    swells = widest > free_gyration
    evidence = (
        f"{order}, each under its own peak of C_V. Between them Rg reaches {widest:.3g}, "
        f"{'above' if swells else 'below'} the {free_gyration:.3g} of a free coil"
    )
    gained = -curves["d_wall_h_dT"] - curves["d_wall_p_dT"]
    if flattening < core and np.interp(flattening, temperatures, gained) > MARKED * gained.max():
        return (
            "I/II" if swells else "II",
            f"{evidence}, and flattening follows at {flattening:.3g}.",
        )
    return "I" if swells else "II", f"{evidence}."


def _read(
    temperatures: NDArray[np.float64], curves: Table, density: LatticeDensity, planar: bool
) -> Reading:
    gained = -curves["d_pairs_dT"]
    cores = peaks(temperatures, gained)
    core = max(cores, key=lambda t: float(np.interp(t, temperatures, gained)), default=nan)
    attract_h, attract_p = density.strengths[WALL_COUNTS]
    bound = -curves["d_wall_h_dT"] * (attract_h > 0) - curves["d_wall_p_dT"] * (attract_p > 0)
    adsorption, *colder = peaks(temperatures, bound) or [nan]
    flattening = max(colder, key=lambda t: float(np.interp(t, temperatures, bound)), default=nan)
    seen = Reading(peaks(temperatures, curves["heat_capacity"]), core, adsorption, flattening)
    if not (planar and np.isfinite(core + adsorption)):
        return seen
    free_gyration = float(np.exp(density.ln_g_rl[0]) @ density.mean_rl["radius_of_gyration"][0])
    category, evidence = _classify(temperatures, curves, seen, free_gyration)
    return Reading(seen.heat_capacity_peaks, core, adsorption, flattening, category, evidence)


@dataclass(frozen=True)
class Hierarchy:
    """The transition temperatures of a chain at a wall, and the category that their order gives.

    `rivals` are the other categories that come out when one jackknife unit is left out.
    """

    temperatures: dict[str, Estimate]
    table: Table
    category: str | None
    evidence: str | None
    rivals: list[str]

    @property
    def blur(self) -> float:
        """The larger relative error of the two temperatures that the category rests on."""
        placed = (self.temperatures[f"{name}_temperature"] for name in PROCESSES[:2])
        return float(np.fmax.reduce([error / value for value, error in placed]))


def find_hierarchy(
    density: LatticeDensity, temperatures: NDArray[np.float64], curves: Table, planar: bool
) -> Hierarchy:
    """Find the transitions in `curves`, which are `[jackknife estimate, temperature]`.

    Only a chain at a `planar` wall is given a category.
    """
    whole, *_ = readings = [
        _read(temperatures, {name: values[r] for name, values in curves.items()}, density, planar)
        for r in range(len(density.ln_g_rl))
    ]
    found = {
        name: density.estimate(np.array([getattr(reading, name) for reading in readings]))
        for name in PROCESSES
    }
    rows = [(name, estimate) for name, estimate in found.items() if np.isfinite(estimate.value)]
    for peak in whole.heat_capacity_peaks:
        nearest = [
            min(reading.heat_capacity_peaks, key=lambda t: abs(np.log(t / peak)), default=nan)
            for reading in readings
        ]
        rows.append(("heat_capacity_peak", density.estimate(np.array(nearest))))
    temperature, error = np.array([estimate for _, estimate in rows]).reshape(-1, 2).T
    table: Table = {
        "signal": np.array([name for name, _ in rows], dtype=str),
        "temperature": temperature,
        "temperature_err": error,
        "supported": density.supported(temperature),
    }
    rivals = sorted({str(r.category) for r in readings if r.category != whole.category})
    temperatures_found = {f"{name}_temperature": estimate for name, estimate in found.items()}
    return Hierarchy(temperatures_found, table, whole.category, whole.evidence, rivals)
