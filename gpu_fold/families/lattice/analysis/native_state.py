"""How a native stands out: the temperature at which it has half the weight, and its energy gap."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.canonical import canonical
from gpu_fold.families.lattice.analysis.density import LatticeDensity

# The crossing is bracketed on a grid, and again within its bracket, until Newton's step is exact.
GRID, REFINEMENTS = 32, 3
# A level's share of native samples is a ratio of two counts, and is all of it above this.
ALL = 1 - 1e-12


def half_native_temperatures(
    density: LatticeDensity, coldest: float, warmest: float
) -> NDArray[np.float64]:
    """For each jackknife estimate, the warmest temperature at which P(native) falls through 1/2."""
    (energy, ln_g), native = density.by_energy, density.by_energy_mean("p_native")
    for _ in range(REFINEMENTS):
        grid = np.geomspace(coldest, warmest, GRID)
        folded = canonical(energy, ln_g[:1], grid, [native[:1]]).means[0, 0] >= 0.5
        if not folded.any() or folded[-1]:
            return np.full(len(ln_g), np.nan)
        coldest, warmest = grid[np.flatnonzero(folded)[-1] :][:2]
    found = canonical(energy, ln_g, np.array([coldest]), [native])
    share, slope = found.means[0, :, 0], found.covariances[0, :, 0] / coldest**2
    with np.errstate(divide="ignore", invalid="ignore"):  # the log-odds are nearly linear in T
        return np.asarray(coldest - np.log(share / (1 - share)) * share * (1 - share) / slope)


def energy_gaps(density: LatticeDensity) -> NDArray[np.float64]:
    """For each estimate, the lowest energy with Q < 1 less the lowest with Q = 1, as sampled."""
    seen, native = np.isfinite(density.ln_g_rl), density.mean_rl["p_native"]
    rival, own = (
        np.where(seen & chosen, density.energy_l, np.inf).min(axis=1)
        for chosen in (native < ALL, native > 0)
    )
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(rival - own), rival - own, np.nan)
