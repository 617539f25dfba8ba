"""The weighted histogram analysis method (Ferrenberg and Swendsen 1989; Kumar et al. 1992).

Its equations are the minimum of a convex function of the free energies f_k = -ln Z_k,

    sum_l H_l ln sum_k exp(f_k - u_lk)  -  sum_k n_k f_k,

where ensemble k weighs level l by exp(-u_lk) and gave the share n_k of the samples, whose pooled
histogram H sums to 1. Newton's method finds it in a few steps, where the plain iteration takes
thousands.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import exp
from gpu_fold.compiling import compiled, compiled_sums, floats, require_fit

TOLERANCE = 1e-10
MAX_ITERATIONS = 500
# So many levels are summed at a time, which keeps their terms in the processor's cache.
_BLOCK = 256


@dataclass(frozen=True)
class WhamSolution:
    """The free energies `f_k`, and the weights for which ln g_l = ln H_l + `ln_weight_l`.

    For several histograms, both have a row for each, and `converged` holds for all of them.
    """

    f_k: NDArray[np.float64]
    ln_weight_l: NDArray[np.float64]
    converged: bool


def _first_guess(
    energy_l: NDArray[np.float64], share_l: NDArray[np.float64], beta_k: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Guess f_k by integrating df = U dbeta, with a quantile of the energy for each U."""
    order = energy_l.argsort()
    quantile_k = ((-beta_k).argsort().argsort() + 0.5) / len(beta_k)
    below = share_l.take(order, axis=-1).cumsum(axis=-1)[..., None, :] < quantile_k[:, None]
    energy_k = energy_l[order][below.sum(axis=-1)]
    f_k, half_steps = np.zeros(energy_k.shape), (beta_k[1:] - beta_k[:-1]) / 2
    f_k[..., 1:] = (half_steps * (energy_k[..., 1:] + energy_k[..., :-1])).cumsum(axis=-1)
    return f_k


def solve_wham(
    energy_l: NDArray[np.float64],
    samples_l: NDArray[np.float64],
    beta_k: NDArray[np.float64],
    start_k: NDArray[np.float64] | None = None,
) -> WhamSolution:
    """Solve WHAM for canonical ensembles that each gave the same number of samples."""
    share_l = samples_l / samples_l.sum(axis=-1, keepdims=True)
    f_k = _first_guess(energy_l, share_l, beta_k) if start_k is None else start_k
    given_k = np.full(len(beta_k), 1 / len(beta_k))
    return solve_ensembles(np.outer(beta_k, energy_l).T, share_l, given_k, f_k)


def solve_ensembles(
    reduced_lk: NDArray[np.float64],
    share_l: NDArray[np.float64],
    given_k: NDArray[np.float64],
    f_k: NDArray[np.float64],
) -> WhamSolution:
    """Solve WHAM from the start `f_k`. It and `share_l` may have a row for each of several."""
    f_rk, ln_sum_l = np.array(f_k, np.float64, order="C", ndmin=2), np.empty(share_l.shape)
    share_rl, ln_sum_rl = (each.reshape(len(f_rk), -1) for each in (floats(share_l), ln_sum_l))
    require_fit(
        reduced_lk.shape, (share_rl.shape[1], len(given_k)), (len(reduced_lk), f_rk.shape[1])
    )
    problem = floats(reduced_lk.T), share_rl, floats(given_k)
    converged = _minimise(*problem, f_rk, ln_sum_rl, MAX_ITERATIONS)
    return WhamSolution(f_rk.reshape(f_k.shape), -ln_sum_l, converged)


@compiled_sums
def _evaluate(
    reduced_kl: NDArray[np.float64],
    share_l: NDArray[np.float64],
    given_k: NDArray[np.float64],
    f_k: NDArray[np.float64],
    ln_sum_l: NDArray[np.float64],
    overlap_kk: NDArray[np.float64],
) -> float:
    """The function to minimise. It fills in ln of its sums over k, and the overlaps.

    An overlap is the mean over samples of p_j p_k, where p_k is the share of term k in that sum.
    """
    count, value = len(f_k), 0.0
    term, top, total = np.empty((count, _BLOCK)), np.empty(_BLOCK), np.empty(_BLOCK)
    for k in range(count):
        value -= f_k[k] * given_k[k]
        for j in range(count):
            overlap_kk[j, k] = 0.0
    for first in range(0, len(share_l), _BLOCK):
        size, part = min(_BLOCK, len(share_l) - first), 0.0
        for i in range(size):
            top[i], total[i] = -math.inf, 0.0
        for k in range(count):
            reduced = reduced_kl[k, first:]
            for i in range(size):
                term[k, i] = f_k[k] - reduced[i]
                top[i] = term[k, i] if term[k, i] > top[i] else top[i]
        for k in range(count):
            for i in range(size):
                term[k, i] = exp(term[k, i] - top[i])
                total[i] += term[k, i]
        for i in range(size):
            ln_sum_l[first + i] = top[i] + np.log(total[i])
            total[i] = share_l[first + i] / (total[i] * total[i])
        for i in range(size):
            part += share_l[first + i] * ln_sum_l[first + i]
        value += part
        for k in range(count):
            for j in range(k + 1):
                overlap = 0.0
                for i in range(size):
                    overlap += term[j, i] * term[k, i] * total[i]
                overlap_kk[j, k] = overlap_kk[k, j] = overlap_kk[j, k] + overlap
    return value


@compiled
def _solve(matrix: NDArray[np.float64], vector: NDArray[np.float64]) -> None:
    """Solve in place by Gauss-Jordan elimination. A positive definite matrix needs no pivoting."""
    count = len(vector)
    for k in range(count):
        for j in range(count):
            if j != k:
                factor = matrix[j, k] / matrix[k, k]
                vector[j] -= factor * vector[k]
                for i in range(k, count):
                    matrix[j, i] -= factor * matrix[k, i]
    for k in range(count):
        vector[k] /= matrix[k, k]


@compiled
def _minimise(
    reduced_kl: NDArray[np.float64],
    share_rl: NDArray[np.float64],
    given_k: NDArray[np.float64],
    f_rk: NDArray[np.float64],
    ln_sum_rl: NDArray[np.float64],
    iterations: int,
) -> bool:
    """Improve each row of `f_rk` and fill `ln_sum_rl`, in place. Return whether all converged."""
    count, converged = len(given_k), 0
    overlap, hessian = np.empty((count, count)), np.empty((count, count))
    step, trial = np.empty(count), np.empty(count)
    rounding = 1e-15 * (_BLOCK + share_rl.shape[1] / _BLOCK)  # it grows with the terms of a sum
    for r in range(len(f_rk)):
        f_k, share_l, ln_sum_l = f_rk[r], share_rl[r], ln_sum_rl[r]
        value = _evaluate(reduced_kl, share_l, given_k, f_k, ln_sum_l, overlap)
        damping = 1e-9  # Levenberg-Marquardt: a gap in overlap makes the Hessian singular
        for _ in range(iterations):
            solved, magnitude = True, 1 + abs(value)
            for k in range(count):
                share = 0.0
                for j in range(count):
                    share += overlap[k, j]
                    hessian[k, j] = -overlap[k, j]
                hessian[k, k] += share + damping
                step[k] = share - given_k[k]
                solved &= abs(step[k]) < TOLERANCE
                magnitude += abs(f_k[k])
            if solved:
                converged += 1
                break
            _solve(hessian, step)
            for k in range(count):
                trial[k] = f_k[k] - step[k]
            tried = _evaluate(reduced_kl, share_l, given_k, trial, ln_sum_l, overlap)
            if tried <= value + rounding * magnitude:
                value, damping = tried, max(damping / 10, 1e-12)
                for k in range(count):
                    f_k[k] = trial[k]
            else:
                _evaluate(reduced_kl, share_l, given_k, f_k, ln_sum_l, overlap)
                damping *= 10
    return converged == len(f_rk)
