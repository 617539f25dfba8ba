"""The whole analysis of one point's backbone samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_fold.analysis.binned import binned_result
from gpu_fold.analysis.conformations import backbone_conformations
from gpu_fold.results import PointResult
from gpu_fold.samples import TORSION_MOVE_NAMES, BackboneSamples


def analyse(samples: BackboneSamples, parameters: Mapping[str, Any]) -> PointResult:
    sums: dict[str, Any] = {
        "alpha": samples.cell_alpha,
        "beta": samples.cell_beta,
        "end_to_end_distance": samples.cell_end_to_end,
        "radius_of_gyration": samples.cell_gyration,
    }
    point, _ = binned_result(samples, parameters, sums, TORSION_MOVE_NAMES)
    best = backbone_conformations(samples.sequence, samples.best_torsions)
    return replace(point, lowest_energy=best[0].energy if best else np.nan, best_conformations=best)
