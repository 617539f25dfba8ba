"""The microcanonical inverse temperature beta(E) = dS/dE, and its inflections.

A lattice's g(E) is too jagged to differentiate. So it is seen through a Gaussian window of width w
about a centre c, which is the Gaussian ensemble of Challa and Hetherington (1988). With the mean U
and the variance V of the energy in that window, beta(U) = (U - c) / w^2 and its slope is
gamma = 1 / w^2 - 1 / V. Both are exact wherever S is quadratic across the window.
"""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.density import Density
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.results import Table

# The range of energies holds at most this many widths of the window.
MAX_WIDTHS = 40
# The centres lie half a width apart, and begin this many widths outside that range.
OVERHANG = 6
# A peak of gamma must stand out by this many standard errors, and by this much of 1 / w^2.
MIN_ERRORS, MIN_PROMINENCE = 3, 0.02
# Within this many widths of either end of the range, the cut window lowers gamma by as much.
EDGE = 3


def _windows(density: Density, width: float) -> tuple[NDArray[np.float64], ...]:
    """The mean energy in each window, with beta and gamma `[r, window]` at that energy."""
    energy, ln_g = density.by_energy
    centre = np.arange(energy[0] - OVERHANG * width, energy[-1] + OVERHANG * width, width / 2)
    away = energy[:, None] - centre
    weight = normalise(ln_g[0] - away.T**2 / (2 * width**2))[0].T
    # Each jackknife estimate is the full one times a ratio, which saves taking its exponentials.
    ratio = np.exp(ln_g - ln_g[0])
    total, first, second = (ratio @ (weight * away**power) for power in range(3))
    with np.errstate(divide="ignore", invalid="ignore"):
        shift = first / total
        gamma = 1 / width**2 - 1 / (second / total - shift**2)
        beta = shift / width**2 + gamma[0] * (shift[0] - shift)
    mean = centre + shift[0]
    inner = (energy[0] + width / 2 <= mean) & (mean <= energy[-1] - width / 2)
    return mean[inner], beta[:, inner], gamma[:, inner]


def _inflections(density: Density, gamma: NDArray[np.float64], least: float) -> list[int]:
    """The places where gamma peaks, so that beta responds least to the energy."""
    slope, found = gamma[0], []
    for top in np.flatnonzero((slope[1:-1] > slope[:-2]) & (slope[1:-1] >= slope[2:])) + 1:
        higher = np.flatnonzero(slope > slope[top])
        left = np.flatnonzero(slope[:top] >= slope[top]).max(initial=0)
        right = higher[higher > top].min(initial=len(slope) - 1)
        dips = left + slope[left:top].argmin(), top + slope[top : right + 1].argmin()
        rise = density.estimate(gamma[:, top] - gamma[:, max(dips, key=slope.__getitem__)])
        if rise.value > least and rise.value > MIN_ERRORS * rise.error:
            found.append(int(top))
    return found


def microcanonical_tables(density: Density, quantum: float, curves: Table) -> dict[str, Table]:
    """The tables of beta(E) and of its inflections (Schnabel, Seaton, Landau and Bachmann 2011).

    The window is no narrower than the `quantum` by which the energy changes. A row is supported
    between the mean energies of the coldest and the warmest supported rows of the `curves`.
    """
    energy = density.by_energy[0]
    width, mean, ends = 1.0, np.zeros(0), np.zeros(2)
    beta = gamma = np.zeros((len(density.ln_g_rl), 0))
    if len(energy) > 1:
        width = max(quantum, float(np.median(np.diff(energy))), np.ptp(energy) / MAX_WIDTHS)
        (mean, beta, gamma), ends = _windows(density, width), energy[[0, -1]]
    known = curves["energy"][curves["supported"] == 1]
    inside = (known.min(initial=np.inf) <= mean) & (mean <= known.max(initial=-np.inf))
    table: Table = {
        "energy": mean,
        **density.with_errors({"beta": beta, "gamma": gamma}),
        "width": np.full(len(mean), width),
        "supported": (inside | density.exact).astype(np.int64),
    }
    # The ends alone can make a peak, but never a positive one.
    least = MIN_PROMINENCE / width**2
    clear = np.flatnonzero(np.minimum(mean - ends[0], ends[1] - mean) >= EDGE * width)
    found = {top for top in _inflections(density, gamma, least) if gamma[0, top] > 0}
    found.update(clear[_inflections(density, gamma[:, clear], least)].tolist())
    tops = sorted(top for top in found if beta[0, top] > 0)
    rows = {name: column[tops] for name, column in table.items()}
    rows["temperature"] = 1 / rows["beta"]
    rows["temperature_err"] = rows["beta_err"] / rows["beta"] ** 2
    rows["order"] = np.where(rows["gamma"] > 0, 1, 2)
    rows["supported"] = rows.pop("supported")
    return {"microcanonical": table, "inflections": rows}
