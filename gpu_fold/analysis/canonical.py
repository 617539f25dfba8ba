"""Canonical averages, from a density of states and its jackknife estimates."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import exp, exponentiate
from gpu_fold.compiling import compiled_sums, floats, require_fit

# The first rows that `fill_moments` fills. The last three are central moments of the energy.
LN_Z, ENERGY, VARIANCE, THIRD, FOURTH, MOMENTS = range(6)
# An estimate can share the Boltzmann factors of the others if its partition function is at least
# this share of theirs, and its variance this share of its mean square about their mean energy.
_LEAST_TOTAL, _LEAST_VARIANCE = 1e-100, 1e-3


@compiled_sums
def _weigh(
    energy: NDArray[np.float64],
    ln_g: NDArray[np.float64],
    temperature: float,
    weight: NDArray[np.float64],
) -> tuple[float, float]:
    """Fill in Boltzmann's weights. Return ln of their unit, and their mean energy."""
    for e in range(len(energy)):
        weight[e] = ln_g[e] - energy[e] * (1 / temperature)
    (ln_unit, total), weighted = exponentiate(weight), 0.0
    for e in range(len(energy)):
        weighted += weight[e] * energy[e]
    return ln_unit, weighted / total


@compiled_sums
def _powers(
    ratio: NDArray[np.float64],
    row: int,
    weight: NDArray[np.float64],
    own: int,
    energy: NDArray[np.float64],
    centre: float,
) -> tuple[float, float, float, float, float]:
    """The sum of `ratio[row] * weight[own]`, and its means of four powers of E - `centre`."""
    total = first = second = third = fourth = 0.0
    for e in range(len(energy)):
        p, away = ratio[row, e] * weight[own, e], energy[e] - centre
        square = away * away
        total += p
        first += p * away
        second += p * square
        third += p * away * square
        fourth += p * square * square
    return total, first / total, second / total, third / total, fourth / total


@compiled_sums
def fill_moments(
    energy: NDArray[np.float64],
    ln_g_re: NDArray[np.float64],
    temperatures: NDArray[np.float64],
    value_qre: NDArray[np.float64],
    found: NDArray[np.float64],
) -> None:
    """Fill `found[quantity, r, T]` with the MOMENTS, the means, and their covariances with E.

    The estimates share the weights of their envelope, unless one is too unlike it for that.
    """
    rows, size = ln_g_re.shape
    envelope, ratio, weight = np.empty(size), np.empty((rows + 1, size)), np.empty((2, size))
    for e in range(size):
        most = -math.inf
        for r in range(rows):
            most = ln_g_re[r, e] if ln_g_re[r, e] > most else most
        envelope[e], ratio[rows, e] = most, 1.0
        for r in range(rows):
            ratio[r, e] = exp(ln_g_re[r, e] - (most if most > -math.inf else 0.0))
    for t in range(len(temperatures)):
        shared = _weigh(energy, envelope, temperatures[t], weight[0])
        for r in range(rows):
            (ln_unit, centre), row = shared, r
            for own in range(2):
                if own:
                    ln_unit, centre = _weigh(energy, ln_g_re[r], temperatures[t], weight[1])
                    row = rows
                total, shift, square, cube, fourth = _powers(
                    ratio, row, weight, own, energy, centre
                )
                variance = square - shift * shift
                if total > _LEAST_TOTAL and variance >= _LEAST_VARIANCE * square:
                    break
            found[LN_Z, r, t] = ln_unit + np.log(total)
            found[ENERGY, r, t] = centre + shift
            found[VARIANCE, r, t] = 0.0 if variance < 0 else variance
            found[THIRD, r, t] = cube - shift * (square + 2 * variance)
            found[FOURTH, r, t] = fourth - shift * (4 * cube - 3 * shift * (square + variance))
            for q in range(len(value_qre)):
                mean = joint = 0.0
                for e in range(size):
                    term = ratio[row, e] * weight[own, e] * value_qre[q, r, e]
                    mean += term
                    joint += term * (energy[e] - centre)
                found[MOMENTS + q, r, t] = mean / total
                found[MOMENTS + len(value_qre) + q, r, t] = (joint - mean * shift) / total


class Canonical(NamedTuple):
    """Each is `[r, temperature]`, and the last two have such an array for each given value."""

    ln_z: NDArray[np.float64]
    energy: NDArray[np.float64]
    variance: NDArray[np.float64]
    third: NDArray[np.float64]
    fourth: NDArray[np.float64]
    means: NDArray[np.float64]
    covariances: NDArray[np.float64]


def canonical(
    energy: NDArray[np.float64],
    ln_g_re: NDArray[np.float64],
    temperatures: NDArray[np.float64],
    value_qre: Any = (),
) -> Canonical:
    """The moments of the energy, and the means of some values and their covariances with it."""
    require_fit(len(energy), ln_g_re.shape[1])
    count = len(value_qre)
    found = np.empty((MOMENTS + 2 * count, len(ln_g_re), len(temperatures)))
    values = floats(value_qre).reshape(count, *ln_g_re.shape)
    fill_moments(floats(energy), floats(ln_g_re), floats(temperatures), values, found)
    return Canonical._make([*found[:MOMENTS], found[MOMENTS:][:count], found[MOMENTS:][count:]])
