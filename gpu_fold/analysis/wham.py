"""The weighted histogram analysis method (Ferrenberg and Swendsen 1989; Kumar et al. 1992).

Its equations are the minimum of a convex function of the free energies f_k = -ln Z_k,

    sum_l H_l ln sum_k exp(f_k - u_lk)  -  sum_k n_k f_k,

where ensemble k weighs level l by exp(-u_lk) and gave the share n_k of the samples, whose pooled
histogram H sums to 1. Newton's method finds it in a few steps, where the plain iteration takes
thousands.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-10
MAX_ITERATIONS = 500


@dataclass(frozen=True)
class WhamSolution:
    """The free energies `f_k`, and the weights for which ln g_l = ln H_l + `ln_weight_l`."""

    f_k: NDArray[np.float64]
    ln_weight_l: NDArray[np.float64]
    converged: bool


def normalise(ln_x: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """exp(ln_x) scaled to sum to 1 over the last axis, and the logarithm of that sum."""
    top = ln_x.max(axis=-1, keepdims=True)
    x = np.exp(ln_x - top)
    total = x.sum(axis=-1, keepdims=True)
    return x / total, (top + np.log(total))[..., 0]


def _first_guess(
    energy_l: NDArray[np.float64], share_l: NDArray[np.float64], beta_k: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Guess f_k by integrating df = U dbeta, with a quantile of the energy for each U."""
    order = np.argsort(energy_l)
    coldness = np.argsort(np.argsort(-beta_k))
    middle = np.searchsorted(np.cumsum(share_l[order]), (coldness + 0.5) / len(beta_k))
    energy_k = energy_l[order][middle]
    return np.cumsum([0, *(np.diff(beta_k) * (energy_k[1:] + energy_k[:-1]) / 2)])


def solve_wham(
    energy_l: NDArray[np.float64],
    samples_l: NDArray[np.float64],
    beta_k: NDArray[np.float64],
    start_k: NDArray[np.float64] | None = None,
) -> WhamSolution:
    """Solve WHAM for canonical ensembles that each gave the same number of samples."""
    share_l = samples_l / samples_l.sum()
    f_k = _first_guess(energy_l, share_l, beta_k) if start_k is None else start_k
    return solve_ensembles(
        np.outer(energy_l, beta_k), share_l, np.full(len(f_k), 1 / len(f_k)), f_k
    )


def solve_ensembles(
    reduced_lk: NDArray[np.float64],
    share_l: NDArray[np.float64],
    given_k: NDArray[np.float64],
    f_k: NDArray[np.float64],
) -> WhamSolution:

    def evaluate(
        f_k: NDArray[np.float64],
    ) -> tuple[float, NDArray[np.float64], NDArray[np.float64]]:
        origin_lk, ln_sum_l = normalise(f_k - reduced_lk)
        return float(share_l @ ln_sum_l - given_k @ f_k), origin_lk, ln_sum_l

    value, origin_lk, ln_sum_l = evaluate(f_k)
    damping = 1e-9  # Levenberg-Marquardt: a gap in overlap makes the Hessian singular
    for _ in range(MAX_ITERATIONS):
        share_k = share_l @ origin_lk
        gradient = share_k - given_k
        if np.abs(gradient).max() < TOLERANCE:
            return WhamSolution(f_k, -ln_sum_l, converged=True)
        hessian = np.diag(share_k + damping) - (origin_lk.T * share_l) @ origin_lk
        trial_k = f_k - np.linalg.solve(hessian, gradient)
        trial = evaluate(trial_k)
        if trial[0] <= value + 1e-14 * (1 + np.abs(f_k).max() + abs(value)):  # within rounding
            f_k, (value, origin_lk, ln_sum_l) = trial_k, trial
            damping = max(damping / 10, 1e-12)
        else:
            damping *= 10
    return WhamSolution(f_k, -ln_sum_l, converged=False)
