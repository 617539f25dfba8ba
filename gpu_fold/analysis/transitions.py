"""The heat capacity, and the melting temperature at its peak (Especial 2018, section 3.2.7)."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.density import Density
from gpu_fold.analysis.vectorised import falling_roots, pieces
from gpu_fold.analysis.wham import normalise

GRID_POINTS = 201
# C_V below this fraction of its peak counts as negligible.
QUIET = 0.01

CURVE_POINTS = 81

# Boltzmann weights are raised to this logarithm, since denormal numbers are slow.
_LN_FLOOR = -500.0
# A quick scan of C_V stands if rounding is below this fraction of its peak.
_SCAN_PRECISION = 1e-8


def heat_capacity(
    energy: NDArray[np.float64], ln_g: NDArray[np.float64], temperatures: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """C_V, and T^4 dC_V/dT (equation 3.89, in central moments)."""
    p, _ = normalise(ln_g - energy / temperatures[..., None])
    deviation = energy - (p @ energy)[..., None]
    weighted = p * deviation * deviation
    variance, skew = weighted.sum(axis=-1), (weighted * deviation).sum(axis=-1)
    return variance / temperatures**2, skew - 2 * temperatures * variance


def heat_capacity_range(
    energy: NDArray[np.float64], ln_g: NDArray[np.float64]
) -> tuple[float, float]:
    """The range of temperatures outside which C_V is negligible."""
    levels = energy[np.isfinite(ln_g)]
    if len(levels) < 2:
        return 0.1, 10.0
    grid = np.geomspace(np.diff(levels).min() / 100, 10 * np.ptp(levels), GRID_POINTS)
    heights, _ = heat_capacity(energy, ln_g, grid)
    lively = grid[heights > QUIET * heights.max()]
    return float(f"{lively[0] / 1.2:.2g}"), float(f"{lively[-1] * 1.2:.2g}")


@lru_cache(maxsize=16)
def _grid(coldest: float, warmest: float) -> NDArray[np.float64]:
    return np.geomspace(coldest, warmest, GRID_POINTS)


def _scan(
    energy: NDArray[np.float64], ln_g_r: NDArray[np.float64], grid: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """What `heat_capacity` gives, as `[r, temperature]`, precisely enough to bracket the peaks.

    The estimates share their Boltzmann factors, so their moments are one product of matrices. One
    for which that underflows or cancels is done by itself.
    """
    envelope, shifted = ln_g_r.max(axis=0), energy - energy.mean()
    terms = np.empty((4, *ln_g_r.shape))
    with np.errstate(invalid="ignore"):
        np.exp(ln_g_r - np.where(envelope > -np.inf, envelope, 0), out=terms[0])
    for power in range(1, 4):
        np.multiply(terms[power - 1], shifted, out=terms[power])
    sums = np.empty((4 * len(ln_g_r), len(grid)))
    for part in pieces(len(grid), len(energy)):
        x = np.multiply.outer(energy, -1 / grid[part])
        x += envelope[:, None]
        x -= x.max(axis=0)
        sums[:, part] = terms.reshape(-1, len(energy)) @ np.exp(x.clip(_LN_FLOOR, out=x), out=x)
    total, *raw = sums.reshape(4, len(ln_g_r), -1)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean, square, cube = (moment / total for moment in raw)
        variance = square - mean * mean
        heights = variance / grid**2
        slopes = cube - mean * (square + 2 * variance) - 2 * grid * variance
        rounding = np.finfo(np.float64).eps * (square / grid**2).max(axis=1)
        sound = rounding < _SCAN_PRECISION * heights.max(axis=1)
    for r in np.flatnonzero(~(sound & (total.min(axis=1) > np.exp(_LN_FLOOR + 100)))):
        heights[r], slopes[r] = heat_capacity(energy, ln_g_r[r], grid)
    return heights, slopes


def heat_capacity_peaks(
    energy: NDArray[np.float64], ln_g_r: NDArray[np.float64], coldest: float, warmest: float
) -> NDArray[np.float64]:
    """The temperature of the largest C_V in a range, or NaN if that lies at an end of the range.

    There is one for each row of `ln_g_r`. If instead `energy` has rows, there is one for each of
    those, and `ln_g_r` has a single row.
    """
    grid = _grid(float(coldest), float(warmest))
    scans = [_scan(each, ln_g_r, grid) for each in np.atleast_2d(energy)]
    heights, slopes = map(np.concatenate, zip(*scans, strict=True))
    rows, top = np.arange(len(heights)), heights.argmax(axis=1)
    left = top - 1 + (slopes[rows, top] > 0)
    rising, falling = slopes[rows, left], slopes[rows, (left + 1) % GRID_POINTS]
    found = (left >= 0) & (left < GRID_POINTS - 1) & (rising > 0) & (falling <= 0)
    peaks = np.full(len(rows), np.nan)
    if not found.any():
        return peaks
    energy, ln_g_r = (energy[found], ln_g_r) if energy.ndim > 1 else (energy, ln_g_r[found])

    def slope_and_curvature(
        t: NDArray[np.float64],
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        p, _ = normalise(ln_g_r - energy / t[:, None])
        deviation = energy - np.vecdot(p, energy)[:, None]
        square = deviation * deviation
        p *= square
        variance, skew, fourth = p.sum(axis=1), np.vecdot(p, deviation), np.vecdot(p, square)
        curvature = (fourth - 3 * variance**2 - 2 * t * skew) / t**2 - 2 * variance
        return skew - 2 * t * variance, curvature

    low, high, rising, falling = (
        grid[left[found]],
        grid[left[found] + 1],
        rising[found],
        falling[found],
    )
    start = low + (high - low) * rising / (rising - falling)
    peaks[found] = falling_roots(slope_and_curvature, low, high, start)
    return peaks


def melting_temperatures(density: Density, coldest: float, warmest: float) -> NDArray[np.float64]:
    """T_m for each jackknife estimate of the density of states."""
    return heat_capacity_peaks(*density.by_energy, coldest, warmest)
