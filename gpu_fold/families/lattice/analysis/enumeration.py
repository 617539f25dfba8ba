"""The analysis of exact counts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpu_fold.families.lattice.analysis.full_density import class_density, summarise
from gpu_fold.families.lattice.samples import ExactCounts
from gpu_fold.results import Caveat, PointResult


def analyse(samples: ExactCounts, parameters: Mapping[str, Any]) -> PointResult:
    energies, energy_of_level = np.unique(samples.level_energy, return_inverse=True)
    counts = np.zeros(len(energies), dtype=np.int64)
    np.add.at(counts, energy_of_level[samples.cell[:, 2]], samples.cell_samples)
    density, ln_g_rc, caveats = None, np.zeros((1, 0)), []
    if samples.complete:
        by_class = np.bincount(samples.level_class[samples.cell[:, 2]], samples.cell_samples)
        ln_g_rc = np.log(by_class / by_class.sum())[None]
        one_unit = np.zeros(len(samples.cell), dtype=np.int64)
        density = replace(class_density(samples, ln_g_rc, one_unit, np.ones(1)), exact=True)
    else:
        caveats.append(Caveat("incomplete", "Stopped early. Part of a count gives no results."))
    return summarise(
        samples,
        parameters,
        density,
        ln_g_rc,
        level_columns={"count": counts},
        diagnostics={"conformations": int(counts.sum())},
        caveats=caveats,
    )
