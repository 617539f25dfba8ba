"""The density of states g from multicanonical runs (Berg and Neuhaus 1992).

A run is one stage of one repeat, with its own frozen g. Its visits times that g estimate the true
g, up to a factor. The runs are averaged directly, and not by WHAM. WHAM would trust most the run
that overweighted a rare level most, although the weight makes a walker find that level no sooner.
"""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.wham import solve_ensembles
from gpu_fold.families.lattice.samples import WangLandauSamples

SCALING_SWEEPS = 20


def _join_windows(
    visits_c: NDArray[np.int64],
    score_c: NDArray[np.int64],
    bounds_w: NDArray[np.int64],
    samples_w: NDArray[np.int64],
) -> NDArray[np.float64]:
    """Join the energy windows by WHAM, into ln of the visits that a single window would have."""
    ln_visits = np.full(len(visits_c), -np.inf)
    met, used = visits_c > 0, samples_w > 0
    ln_visits[met] = np.log(visits_c[met])
    if used.sum() > 1:
        lowest, highest = bounds_w[used].T
        within = (lowest <= score_c[met, None]) & (score_c[met, None] <= highest)
        shares = visits_c[met] / visits_c.sum(), samples_w[used] / samples_w.sum()
        reduced = np.where(within, 0, np.inf)
        ln_visits[met] += solve_ensembles(reduced, *shares, np.zeros(len(lowest))).ln_weight_l
    return ln_visits


def run_estimates(samples: WangLandauSamples) -> NDArray[np.float64]:
    """ln g `[repeat, stage, class]` from each stage of production alone, up to a constant."""
    ln_g = samples.ln_g.copy()
    for run in np.ndindex(samples.descents.shape):
        windows = samples.window_scores[run], samples.window_samples[run]
        ln_g[run] += _join_windows(samples.visits[run], samples.class_score, *windows)
    return ln_g


def average_runs(ln_g_kc: NDArray[np.float64], visits_kc: NDArray[np.int64]) -> NDArray[np.float64]:
    """The average ln g `[class]` of the runs. For runs with equal weights, it pools their visits.

    Each run is scaled so that its share of the summed g, averaged over the visits, equals its share
    of the samples (Sinkhorn 1964). Thus the noise of no single class sets the scale.
    """
    runs, met = visits_kc.any(axis=1), visits_kc.any(axis=0)
    ln_g, visits = ln_g_kc[runs][:, met], visits_kc[runs][:, met]
    ln_g = ln_g - normalise(ln_g)[1][:, None]
    top = ln_g.max(axis=0)
    g_kc, samples_k, visits_c = np.exp(ln_g - top), visits.sum(axis=1), visits.sum(axis=0)
    scale_k = samples_k.astype(np.float64)
    for _ in range(SCALING_SWEEPS):
        scale_k = samples_k / (g_kc @ (visits_c / (scale_k @ g_kc)))
    averaged = np.full(ln_g_kc.shape[1], -np.inf)
    averaged[met] = top + np.log(scale_k @ g_kc)
    return np.asarray(averaged - normalise(averaged)[1])
