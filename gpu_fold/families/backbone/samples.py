"""What the samplers of a backbone hand to the analysis, and what is stored."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import Columns, FollowedSamples, move_columns

TORSION_MOVE_NAMES = ("pivot", "nudge", "crank")
# What is summed over the samples of a level, and the dataset that stores each sum.
OBSERVABLES = {
    "alpha": "cell_alpha",
    "beta": "cell_beta",
    "end_to_end_distance": "cell_end_to_end",
    "radius_of_gyration": "cell_gyration",
}
BY_SERIES = Columns(("rung", "energy", "alpha", "beta"), missing=np.nan)


@dataclass(frozen=True)
class BackboneSamples(FollowedSamples):
    observables = OBSERVABLES
    columns: ClassVar = {**move_columns(TORSION_MOVE_NAMES), "series": BY_SERIES}

    sequence: str
    tempering: bool
    best_torsions: NDArray[np.int16]  # [conformation, residue, 2], lowest first
