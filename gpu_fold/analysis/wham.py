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

from gpu_fold.analysis.vectorised import pieces

TOLERANCE = 1e-10
MAX_ITERATIONS = 500
# Free energies that change by less than this cannot bring back a term that has underflowed.
_NEARBY = 30


@dataclass(frozen=True)
class WhamSolution:
    """The free energies `f_k`, and the weights for which ln g_l = ln H_l + `ln_weight_l`.

    For several histograms, both have a row for each, and `converged` holds for all of them.
    """

    f_k: NDArray[np.float64]
    ln_weight_l: NDArray[np.float64]
    converged: bool


def normalise(
    ln_x: NDArray[np.float64], axis: int = -1
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """exp(ln_x) scaled to sum to 1 over an axis, and the logarithm of that sum."""
    top = ln_x.max(axis=axis, keepdims=True)
    x = ln_x - top
    total = np.exp(x, out=x).sum(axis=axis, keepdims=True)
    x /= total
    return x, (top + np.log(total)).squeeze(axis)


def _first_guess(
    energy_l: NDArray[np.float64], share_l: NDArray[np.float64], beta_k: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Guess f_k by integrating df = U dbeta, with a quantile of the energy for each U."""
    order = np.argsort(energy_l)
    quantile_k = (np.argsort(np.argsort(-beta_k)) + 0.5) / len(beta_k)
    below = share_l[..., order].cumsum(axis=-1)[..., None, :] < quantile_k[:, None]
    energy_k = energy_l[order][below.sum(axis=-1)]
    f_k = np.zeros(energy_k.shape)
    f_k[..., 1:] = (np.diff(beta_k) * (energy_k[..., 1:] + energy_k[..., :-1]) / 2).cumsum(axis=-1)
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
    share_rl, f_rk = np.atleast_2d(share_l), np.array(f_k, dtype=np.float64, ndmin=2)
    ln_sum_rl, converged = np.empty(share_rl.shape), True
    for rows in pieces(len(f_rk), reduced_lk.size):
        converged &= _minimise(reduced_lk.T, share_rl[rows], given_k, f_rk[rows], ln_sum_rl[rows])
    return WhamSolution(f_rk.reshape(f_k.shape), -ln_sum_rl.reshape(share_l.shape), converged)


class _Mixture:
    """The sums over k of exp(f_k - u_kl), for each row of f.

    The exponentials are taken at a nearby f, and only scaled as long as it stays nearby.
    """

    def __init__(self, reduced_kl: NDArray[np.float64], f_rk: NDArray[np.float64]) -> None:
        self._reduced_kl = reduced_kl
        self._move_to(f_rk)

    def _move_to(self, f_rk: NDArray[np.float64]) -> None:
        self._near_rk = f_rk.copy()
        self._terms_rkl, self._ln_sum_rl = normalise(f_rk[:, :, None] - self._reduced_kl, axis=1)

    def ln_sums(self, f_rk: NDArray[np.float64]) -> NDArray[np.float64]:
        if np.abs(f_rk - self._near_rk).max() > _NEARBY:
            self._move_to(f_rk)
        self._factor_rk = np.exp(f_rk - self._near_rk)
        self._sum_rl = (self._factor_rk[:, None] @ self._terms_rkl)[:, 0]
        return np.asarray(self._ln_sum_rl + np.log(self._sum_rl))

    def overlaps(self, share_rl: NDArray[np.float64]) -> NDArray[np.float64]:
        """The mean over samples of p_j p_k at the last f, where p_k is the share of term k."""
        weighted_rkl = self._terms_rkl * (share_rl / self._sum_rl**2)[:, None]
        factors = self._factor_rk[:, :, None] * self._factor_rk[:, None]
        return np.asarray(weighted_rkl @ self._terms_rkl.mT * factors)


def _minimise(
    reduced_kl: NDArray[np.float64],
    share_rl: NDArray[np.float64],
    given_k: NDArray[np.float64],
    f_rk: NDArray[np.float64],
    ln_sum_rl: NDArray[np.float64],
) -> bool:
    """Improve `f_rk` and fill `ln_sum_rl`, in place. Each row takes the steps it would alone."""
    mixture = _Mixture(reduced_kl, f_rk)

    def evaluate(f_rk: NDArray[np.float64]) -> NDArray[np.float64]:
        ln_sum_rl[:] = mixture.ln_sums(f_rk)
        return np.asarray(np.vecdot(share_rl, ln_sum_rl) - f_rk @ given_k)

    value, overlaps = evaluate(f_rk), mixture.overlaps(share_rl)
    # Levenberg-Marquardt: a gap in overlap makes the Hessian singular.
    damping, identity = np.full(len(f_rk), 1e-9), np.eye(len(given_k))
    for _ in range(MAX_ITERATIONS):
        share_rk = overlaps.sum(axis=2)
        gradient = share_rk - given_k
        if (solved := np.abs(gradient).max(axis=1) < TOLERANCE).all():
            return True
        hessian = identity * (share_rk + damping[:, None])[:, None] - overlaps
        hessian[solved], gradient[solved] = identity, 0
        trial_rk = f_rk - np.linalg.solve(hessian, gradient[..., None])[..., 0]
        rounding = 1e-14 * (1 + np.abs(f_rk).max(axis=1) + np.abs(value))
        better = (trial := evaluate(trial_rk)) <= value + rounding
        f_rk[better] = trial_rk[better]
        value, overlaps = trial if better.all() else evaluate(f_rk), mixture.overlaps(share_rl)
        damping = np.where(better, np.maximum(damping / 10, 1e-12), damping * 10)
    return False
