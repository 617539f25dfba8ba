"""The whole analysis of one point's backbone samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_fold.analysis.binned_ladder import binned_result
from gpu_fold.families.backbone.analysis.conformations import backbone_conformations
from gpu_fold.families.backbone.samples import TORSION_MOVE_NAMES, BackboneSamples
from gpu_fold.results import PointResult


def analyse(samples: BackboneSamples, parameters: Mapping[str, Any]) -> PointResult:
    point, _ = binned_result(samples, parameters, samples.observed, TORSION_MOVE_NAMES)
    best = backbone_conformations(samples.sequence, samples.best_torsions)
    return replace(point, lowest_energy=best[0].energy if best else np.nan, best_conformations=best)
