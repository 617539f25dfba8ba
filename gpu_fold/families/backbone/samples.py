"""What the samplers of a backbone hand to the analysis, and what is stored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import BinnedSamples, move_columns

TORSION_MOVE_NAMES = ("pivot", "nudge", "crank")
# What is summed over the samples of a level, and the dataset that stores each sum.
OBSERVABLES = {
    "alpha": "cell_alpha",
    "beta": "cell_beta",
    "end_to_end_distance": "cell_end_to_end",
    "radius_of_gyration": "cell_gyration",
}


@dataclass(frozen=True)
class BackboneSamples(BinnedSamples):
    observables = OBSERVABLES
    columns = move_columns(TORSION_MOVE_NAMES)

    sequence: str
    tempering: bool
    best_torsions: NDArray[np.int16]  # [conformation, residue, 2], lowest first
