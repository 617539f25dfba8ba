"""The heat capacity, and the melting temperature at its peak (Especial 2018, section 3.2.7)."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from gpu_fold.analysis.density import Density
from gpu_fold.analysis.wham import normalise

GRID_POINTS = 201
# C_V below this fraction of its peak counts as negligible.
QUIET = 0.01

CURVE_POINTS = 81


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


def heat_capacity_peak(
    energy: NDArray[np.float64], ln_g: NDArray[np.float64], coldest: float, warmest: float
) -> float:
    """The temperature of the largest C_V in a range, or NaN if that lies at an end of the range."""
    grid = np.geomspace(coldest, warmest, GRID_POINTS)
    heights, slopes = heat_capacity(energy, ln_g, grid)
    top = int(heights.argmax())
    left = top if slopes[top] > 0 else top - 1
    if not (0 <= left < GRID_POINTS - 1 and slopes[left] > 0 >= slopes[left + 1]):
        return np.nan

    def slope(temperature: float) -> float:
        return float(heat_capacity(energy, ln_g, np.asarray(temperature))[1])

    return float(brentq(slope, grid[left], grid[left + 1]))


def melting_temperatures(density: Density, coldest: float, warmest: float) -> NDArray[np.float64]:
    """T_m for each jackknife estimate of the density of states."""
    energy, ln_g_r = density.by_energy
    return np.array([heat_capacity_peak(energy, ln_g, coldest, warmest) for ln_g in ln_g_r])
