"""The kept conformations of Wang-Landau or enumeration, with the weights they were drawn by."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.kept_ensembles import Source, only
from gpu_fold.families.lattice.samples import DensitySamples


def class_source(samples: DensitySamples, ln_g_c: NDArray[np.float64]) -> Source | None:
    kept = samples.kept
    if kept is None or not len(ln_g_c) or not (known := np.isfinite(ln_g_c[kept.ensemble])).any():
        return None
    return Source(only(kept, known), np.zeros(0), ln_g_c, samples.class_energy, samples.band_bits)
