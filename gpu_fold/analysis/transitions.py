"""The heat capacity, and the melting temperature at its peak (Especial 2018, section 3.2.7)."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import Shortfall
from gpu_fold.analysis.canonical import FOURTH, MOMENTS, THIRD, VARIANCE, canonical, fill_moments
from gpu_fold.analysis.density import Density
from gpu_fold.analysis.temperature_grids import in_small_steps
from gpu_fold.compiling import compiled, floats, require_fit
from gpu_fold.results import Caveat

GRID_POINTS = 201
# C_V below this fraction of its peak counts as negligible.
QUIET = 0.01

# The search for a peak scans at least so many intervals, and follows up each rise and fall whose
# height is at least this share of the tallest.
_LEAST_STEPS, _RIVAL = 8, 0.5
# The tallest peak must be this many errors taller than the next, and as many from a ladder's ends.
LEAD_IN_ERRORS = 3
MAX_ROOT_STEPS = 100
# Newton's method squares the error, so after a relative step this small only rounding is left.
LAST_STEP = 1e-8


def heat_capacity(
    energy: NDArray[np.float64], ln_g_re: NDArray[np.float64], temperatures: NDArray[np.float64]
) -> NDArray[np.float64]:
    """C_V as `[r, temperature]`."""
    return canonical(energy, ln_g_re, temperatures).variance / temperatures**2


def heat_capacity_range(
    energy: NDArray[np.float64], ln_g: NDArray[np.float64]
) -> tuple[float, float]:
    """The range of temperatures outside which C_V is negligible."""
    levels = energy[np.isfinite(ln_g)]
    if len(levels) < 2:
        return 0.1, 10.0
    grid = np.geomspace(np.diff(levels).min() / 100, 10 * np.ptp(levels), GRID_POINTS)
    heights = heat_capacity(energy, ln_g[None], grid)[0]
    lively = grid[heights > QUIET * heights.max()]
    return float(f"{lively[0] / 1.2:.2g}"), float(f"{lively[-1] * 1.2:.2g}")


@compiled
def towards_root(
    x: float, value: float, slope: float, low: float, high: float
) -> tuple[float, float, float, bool]:
    """A step to the root of a function that is positive at `low`, and not at `high`.

    It is Newton's, or a bisection where that would leave the bracket. It gives the next x, the
    narrower bracket, and whether x is now the root.
    """
    low, high = (x, high) if value > 0 else (low, x)
    step = -value / slope
    last = abs(step) <= LAST_STEP * x
    return x + step if last or low < x + step < high else (low + high) / 2, low, high, last


@compiled
def slope_and_curvature(
    variance: float, third: float, fourth: float, t: float
) -> tuple[float, float]:
    """T^4 dC_V/dT (equation 3.89, in central moments of the energy), and its derivative."""
    curvature = (fourth - 3 * variance * variance - 2 * t * third) / (t * t) - 2 * variance
    return third - 2 * t * variance, curvature


@compiled
def _refined(
    energy: NDArray[np.float64], ln_g_1e: NDArray[np.float64], t: float, low: float, high: float
) -> tuple[float, float]:
    """The temperature and the height of the peak in a bracket, sought from t."""
    at, found, no_values = np.empty(1), np.empty((MOMENTS, 1, 1)), np.empty((0, 0, 0))
    for _ in range(MAX_ROOT_STEPS):
        at[0] = t
        fill_moments(energy, ln_g_1e, at, no_values, found)
        variance, third, fourth = found[VARIANCE, 0, 0], found[THIRD, 0, 0], found[FOURTH, 0, 0]
        slope, curvature = slope_and_curvature(variance, third, fourth, t)
        t, low, high, last = towards_root(t, slope, curvature, low, high)
        if last:
            break
    return t, variance / (at[0] * at[0])


@compiled
def _fill_peaks(
    energy: NDArray[np.float64],
    ln_g_re: NDArray[np.float64],
    grid: NDArray[np.float64],
    peaks: NDArray[np.float64],
) -> None:
    scan = np.empty((MOMENTS, len(peaks), len(grid)))
    fill_moments(energy, ln_g_re, grid, np.empty((0, 0, 0)), scan)
    height, slope = np.empty(len(grid)), np.empty(len(grid))
    for r in range(len(peaks)):
        tallest = 0.0
        for i in range(len(grid)):
            height[i] = scan[VARIANCE, r, i] / (grid[i] * grid[i])
            slope[i] = scan[THIRD, r, i] - 2 * grid[i] * scan[VARIANCE, r, i]
            tallest = max(tallest, height[i])
        peaks[r, 0], peaks[r, 1], first, second = math.nan, math.nan, 0.0, 0.0
        for i in range(len(grid) - 1):
            if slope[i] > 0 >= slope[i + 1] and max(height[i], height[i + 1]) > _RIVAL * tallest:
                start = grid[i] + (grid[i + 1] - grid[i]) * slope[i] / (slope[i] - slope[i + 1])
                t, top = _refined(energy, ln_g_re[r : r + 1], start, grid[i], grid[i + 1])
                if top > first:
                    peaks[r, 0], peaks[r, 1], first, second = t, peaks[r, 0], top, first
                elif top > second:
                    peaks[r, 1], second = t, top
        if first <= max(height[0], height[-1]):
            peaks[r, 0] = math.nan


def _two_tallest(
    energy: NDArray[np.float64], ln_g_re: NDArray[np.float64], coldest: float, warmest: float
) -> NDArray[np.float64]:
    """The temperatures `[r, 2]` of the tallest peak and of its rival, or NaN for what is absent."""
    require_fit(len(energy), ln_g_re.shape[1])
    peaks, width = np.empty((len(ln_g_re), 2)), math.log(warmest / coldest)
    # No peak is narrower in 1 / T than that of two levels, which is 3.5 over their difference.
    enough = int(width * (energy.max() - energy.min()) / coldest) + _LEAST_STEPS
    steps = min(enough, GRID_POINTS - 1)
    grid = coldest * np.exp(np.arange(steps + 1) * (width / steps))
    if steps < enough:
        grid = in_small_steps(energy, ln_g_re[0], grid)
    _fill_peaks(floats(energy), floats(ln_g_re), grid, peaks)
    return peaks


def heat_capacity_peaks(
    energy: NDArray[np.float64], ln_g_re: NDArray[np.float64], coldest: float, warmest: float
) -> NDArray[np.float64]:
    """For each row, the temperature of the largest C_V in a range, or NaN if that is at an end."""
    return _two_tallest(energy, ln_g_re, coldest, warmest)[:, 0]


def rival_peak(density: Density, coldest: float, warmest: float) -> Iterator[Caveat]:
    """Warn if T_m may belong to another peak. Its error tells only how well one peak is placed."""
    energy, ln_g = density.by_energy
    (both,) = _two_tallest(energy, ln_g[:1], coldest, warmest)
    if math.isfinite(both.sum()):
        lead = density.estimate(heat_capacity(energy, ln_g, both) @ [1, -1])
        if lead.value < LEAD_IN_ERRORS * lead.error:
            yield Shortfall(
                "rival_peak",
                f"T_m may be {both[1]:.3g} and not {both[0]:.3g}: the heat capacity has a peak at "
                f"each, and their heights differ by only {lead}, where {LEAD_IN_ERRORS} errors are "
                "needed. If both matter, quote both from the table of curves.",
            )


def melting_temperatures(density: Density, coldest: float, warmest: float) -> NDArray[np.float64]:
    """T_m for each jackknife estimate of the density of states."""
    return heat_capacity_peaks(*density.by_energy, coldest, warmest)
