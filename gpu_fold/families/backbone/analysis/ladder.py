"""The whole analysis of one point's backbone samples."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from gpu_fold.analysis.binned_ladder import binned_result
from gpu_fold.analysis.followed_replicas import Melting, with_ergodicity
from gpu_fold.families.backbone.analysis.conformations import backbone_conformations
from gpu_fold.families.backbone.model.chain import EXTENDED, packed
from gpu_fold.families.backbone.samples import TORSION_MOVE_NAMES, BackboneSamples
from gpu_fold.results import PointResult

_WORDS = {"energy": "the energy", "alpha": "the alpha content", "beta": "the beta content"}


@lru_cache(maxsize=64)
def _extended_energy(sequence: str) -> float:
    """The extended chain has no hydrogen bonds and no contacts."""
    return backbone_conformations(sequence, packed([[EXTENDED] * len(sequence)]))[0].energy


def analyse(samples: BackboneSamples, parameters: Mapping[str, Any]) -> PointResult:
    point, density = binned_result(samples, parameters, samples.observed, TORSION_MOVE_NAMES)
    if "ladder" in point.tables:
        sums = {"energy": samples.cell_energy, **samples.observed}
        melted = density.energy_l > _extended_energy(samples.sequence)
        point = with_ergodicity(
            point,
            samples,
            density,
            crossing=_WORDS,
            compared={words: sums[name] for name, words in _WORDS.items()},
            extremes=[("extended", "helical")],
            melting=Melting(melted, "have more energy than the extended chain"),
        )
    best = backbone_conformations(samples.sequence, samples.best_torsions)
    return replace(point, lowest_energy=best[0].energy if best else np.nan, best_conformations=best)
