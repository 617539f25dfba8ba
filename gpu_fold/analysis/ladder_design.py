"""A ladder of temperatures that suits a heat capacity: it spans the peak, and swaps evenly."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

# The warnings that another ladder would cure.
LADDER_FAULTS = ("overlap_gap", "peak_at_edge", "ladder_too_cold")
# Two rungs swap with a chance of erfc(length / 2), where the thermodynamic length between them is
# the integral of sqrt(C_V) d ln T (Predescu, Predescu and Ciobanu 2004). This length gives 40%.
RUNG_LENGTH = 1.2
LEAST_RUNGS, MOST_RUNGS, MAX_RATIO = 4, 64, 1.6
# The ladder covers every peak that has RIVAL of the tallest one's height. It ends below them where
# C_V has fallen to FLANK of the peak, and within these factors on the peak's temperature.
RIVAL, FLANK = 0.75, 0.7
COLD_END, WARM_END = (0.7, 0.92), (1.08, 1.5)
# Two ladders are alike if their ends differ by under this share of their span in ln T.
ALIKE = 0.2


def _rounded(temperatures: NDArray[np.float64]) -> list[float]:
    """To three digits, so that the last bits of an analysis do not decide a ladder."""
    return sorted({float(f"{temperature:.3g}") for temperature in temperatures})


def _span(
    temperatures: NDArray[np.float64], heat_capacity: NDArray[np.float64]
) -> tuple[float, float]:
    tall = temperatures[heat_capacity >= RIVAL * heat_capacity.max()]
    padded = np.pad(heat_capacity, 1)
    peaks = temperatures[(heat_capacity >= padded[:-2]) & (heat_capacity >= padded[2:])]
    coldest, warmest = np.intersect1d(peaks, tall)[[0, -1]]
    low = temperatures[heat_capacity < FLANK * heat_capacity.max()]
    return (
        float(np.clip(low[low < coldest].max(initial=0), *np.multiply(COLD_END, coldest))),
        float(np.clip(low[low > warmest].min(initial=np.inf), *np.multiply(WARM_END, warmest))),
    )


def design_ladder(
    temperatures: NDArray[np.float64],
    heat_capacity: NDArray[np.float64],
    reach: Sequence[float],
    peaks: bool = True,
) -> list[float]:
    """The ladder for a curve of C_V. It spans the temperatures in `reach`, and the `peaks`.

    If C_V is largest at an end of the curve, the ladder reaches beyond that end.
    """
    if not (np.isfinite(heat_capacity).all() and heat_capacity.max() > 0):
        return []
    ends = [*reach, *(_span(temperatures, heat_capacity) if peaks else ())]
    grid = np.linspace(math.log(min(ends)), math.log(max(ends)), 512)
    pace = np.sqrt(np.interp(grid, np.log(temperatures), heat_capacity))
    length = pace.clip(min=RUNG_LENGTH / math.log(MAX_RATIO)).cumsum() * (grid[1] - grid[0])
    rungs = min(max(math.ceil(length[-1] / RUNG_LENGTH) + 1, LEAST_RUNGS), MOST_RUNGS)
    return _rounded(np.exp(np.interp(np.linspace(length[0], length[-1], rungs), length, grid)))


def covering(
    ladder: Sequence[float], wanted: Sequence[float], limits: tuple[float, float]
) -> list[float]:
    """The ladder within `limits`, and continued at its outer spacings as far as the `wanted`."""
    parts = [np.array(ladder)]
    for end, inner, pick in ((ladder[0], ladder[1], min), (ladder[-1], ladder[-2], max)):
        if (goal := pick([end, *wanted])) != end:
            rungs = min(math.ceil(math.log(goal / end) / math.log(end / inner)), MOST_RUNGS)
            parts.append(np.geomspace(end, goal, rungs + 1))
    found = _rounded(np.concatenate(parts).clip(*limits))
    found[0], found[-1] = min([found[0], *wanted]), max([found[-1], *wanted])
    return found


def are_alike(first: Sequence[float], second: Sequence[float]) -> bool:
    if not (first and second):
        return False
    ends = np.log([[ladder[0], ladder[-1]] for ladder in (first, second)])
    return bool(np.abs(ends[0] - ends[1]).max() < ALIKE * np.ptp(ends[1]))
