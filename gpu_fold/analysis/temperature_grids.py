"""Grids of temperatures that follow the heat capacity. They only add points to a given grid.

A narrow peak can hide between two temperatures, but its latent heat cannot: the rise of the energy
U between them is the area under C_V. Each test here therefore looks at that rise.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.canonical import ENERGY, MOMENTS, THIRD, VARIANCE, fill_moments
from gpu_fold.compiling import floats, require_fit

LADDER_POINTS = 81
# The step of an interval is the change of 1 / T times that of U, which is the symmetric Kullback-
# Leibler divergence of the distributions at its ends. In steps of at most MAX_STEP, the peak of two
# levels has a point above three quarters of its height.
MAX_STEP = 1.0
# A straight line between two points may miss C_V by this share of its height, at a peak and
# elsewhere. Heights count as at least the following shares of the tallest peak.
PEAK_TOLERANCE, OUTLINE_TOLERANCE = 0.007, 0.02
_LEAST_PEAK, _LEAST_OUTLINE = 0.01, 0.1
# A C_V below this is flat, and U has a relative rounding error below this.
_FLAT, _ROUNDING = 1e-6, 1e-12
_MAX_HALVINGS = 24


def _halved_while(
    too_coarse: Callable[[NDArray[np.float64], NDArray[np.float64]], NDArray[np.bool_]],
    energy: NDArray[np.float64],
    ln_g: NDArray[np.float64],
    grid: NDArray[np.float64],
) -> NDArray[np.float64]:
    """Halve in ln T each interval that is `too_coarse`, which takes a grid and its moments."""
    require_fit(len(energy), len(ln_g))
    energy, ln_g_1e, no_values = floats(energy), floats(ln_g[None]), np.empty((0, 0, 0))

    def moments_at(temperatures: NDArray[np.float64]) -> NDArray[np.float64]:
        found = np.empty((MOMENTS, 1, len(temperatures)))
        fill_moments(energy, ln_g_1e, floats(temperatures), no_values, found)
        return found[:, 0]

    moments = moments_at(grid)
    for _ in range(_MAX_HALVINGS):
        (coarse,) = too_coarse(grid, moments).nonzero()
        if not len(coarse):
            break
        middles = np.sqrt(grid[coarse] * grid[coarse + 1])
        grid = np.insert(grid, coarse + 1, middles)
        moments = np.insert(moments, coarse + 1, moments_at(middles), axis=1)
    return grid


def _steps(grid: NDArray[np.float64], moments: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray((1 / grid[:-1] - 1 / grid[1:]) * (moments[ENERGY, 1:] - moments[ENERGY, :-1]))


def _badly_drawn(grid: NDArray[np.float64], moments: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether straight lines miss C_V, judged by its slopes at their ends and by its area."""
    energy, width = moments[ENERGY], grid[1:] - grid[:-1]
    height = moments[VARIANCE] / grid**2
    slope = moments[THIRD] / grid**4 - 2 * height / grid
    # For a parabola, each of these is its distance from the line in the middle of the interval.
    by_slopes = np.abs(slope[:-1] - slope[1:]) * width / 8
    lost_area = np.abs(energy[1:] - energy[:-1] - (height[:-1] + height[1:]) / 2 * width)
    by_area = 1.5 * (lost_area - _ROUNDING * np.abs(energy[1:])) / width
    own, tallest = np.maximum(height[:-1], height[1:]), max(height.max(), _FLAT)
    allowed = np.where(
        (slope[:-1] > 0) & (slope[1:] <= 0),
        PEAK_TOLERANCE * np.maximum(own, _LEAST_PEAK * tallest),
        OUTLINE_TOLERANCE * np.maximum(own, _LEAST_OUTLINE * tallest),
    )
    missed = np.maximum(by_slopes, by_area) > allowed
    return np.asarray(missed | (_steps(grid, moments) > MAX_STEP))


def in_small_steps(
    energy: NDArray[np.float64],
    ln_g: NDArray[np.float64],
    grid: NDArray[np.float64],
    max_step: float = MAX_STEP,
) -> NDArray[np.float64]:
    """The ascending `grid`, with points added where the distribution of energy changes fast."""
    return _halved_while(lambda *known: _steps(*known) > max_step, energy, ln_g, grid)


def curve_temperatures(
    energy: NDArray[np.float64], ln_g: NDArray[np.float64], grid: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The ascending `grid`, with points added until straight lines draw each peak of C_V to 1%."""
    return _halved_while(_badly_drawn, energy, ln_g, grid)


@lru_cache(maxsize=16)
def ladder_grid(coldest: float, warmest: float) -> NDArray[np.float64]:
    """The even grid from which the curves of a ladder start. It is shared, so do not change it."""
    return np.unique(np.linspace(coldest, warmest, LADDER_POINTS))
