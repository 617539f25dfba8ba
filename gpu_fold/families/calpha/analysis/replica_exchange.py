"""The whole analysis of one point's replica exchange of C-alpha chains."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gpu_fold.analysis import ladder_checks
from gpu_fold.analysis.binned_ladder import binned_result, dynamics_checks
from gpu_fold.analysis.transitions import rival_peak
from gpu_fold.families.calpha.analysis.common import observed_columns, with_beads
from gpu_fold.families.calpha.samples import BeadLadderSamples
from gpu_fold.results import PointResult


def analyse(samples: BeadLadderSamples, parameters: Mapping[str, Any]) -> PointResult:
    point, density = binned_result(
        samples, parameters, observed_columns(samples, samples.cell_observed)
    )
    renamed = {"p_native": "native_probability"}
    estimates = {renamed.get(name, name): value for name, value in point.estimates.items()}
    facts = {**point.diagnostics, "lost_repeats": samples.lost_repeats}
    warnings = list(dynamics_checks(samples, samples.time_step, point))
    if "ladder" in point.tables and len(samples.temperatures) > 1:
        units = point.diagnostics["independent_units"]
        warnings += ladder_checks.melting(samples, point.melting_temperature, units)
        warnings += rival_peak(density, *samples.temperatures[[0, -1]])
    return with_beads(
        replace(point, estimates=estimates, diagnostics=facts, warnings=warnings), samples
    )
