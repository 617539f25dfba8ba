"""Compiling the loops of the analysis beforehand. Otherwise each is compiled when first used."""

import numpy as np

from gpu_fold.analysis.canonical import canonical
from gpu_fold.analysis.exponentials import Groups, normalise
from gpu_fold.analysis.jackknife import jackknife_error, tally
from gpu_fold.analysis.transitions import heat_capacity_peaks
from gpu_fold.analysis.wham import solve_wham


def compile_analysis() -> None:
    places, ones = np.arange(2), np.ones(2)
    (count_rl,) = tally(places, 2, places, 2, ones)
    jackknife_error(np.ones(5), np.array([2 * ones, ones]))
    normalise(count_rl)
    canonical(ones, count_rl, ones)
    Groups(ones).ln_sums(count_rl)
    solve_wham(ones, count_rl, ones)
    heat_capacity_peaks(ones, count_rl, 1, 2)
