"""The whole analysis of one point's replica exchange of C-alpha chains."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from gpu_fold.analysis import caveats
from gpu_fold.analysis.beads import blown_up, observed_columns, with_beads
from gpu_fold.analysis.binned import binned_result
from gpu_fold.results import Caveat, PointResult
from gpu_fold.samples import BeadLadderSamples, PeptideSamples, SteppedSamples


def with_losses(
    samples: SteppedSamples | PeptideSamples, warnings: Iterable[Caveat]
) -> Iterator[Caveat]:
    if samples.lost_repeats:
        repeats = f"{samples.lost_repeats:,} of {samples.repeats_wanted:,} repeats"
        yield blown_up("A replica", f"That leaves out {repeats}, and may bias the others.")
    yield from (c for c in warnings if c.code != "no_samples" or not samples.lost_repeats)


def ladder_checks(samples: SteppedSamples, point: PointResult) -> Iterator[Caveat]:
    yield from with_losses(samples, point.warnings)
    _, block, level = samples.cell.T
    if "ladder" in point.tables:
        settled = point.tables["history"]["burn_in"][block] == 0
        if (level[settled] == samples.top_level).any():
            message = "Not equilibrated: some chains are strained beyond the histogram of energies."
            yield Caveat(
                "not_equilibrated", f"{message} Start from the native, or add warmer rungs."
            )


def analyse(samples: BeadLadderSamples, parameters: Mapping[str, Any]) -> PointResult:
    point, _ = binned_result(samples, parameters, observed_columns(samples, samples.cell_observed))
    renamed = {"p_native": "native_probability"}
    estimates = {renamed.get(name, name): value for name, value in point.estimates.items()}
    facts = {**point.diagnostics, "lost_repeats": samples.lost_repeats}
    warnings = list(ladder_checks(samples, point))
    if "ladder" in point.tables and len(samples.temperatures) > 1:
        units = point.diagnostics["independent_units"]
        warnings += caveats.melting(samples, point.melting_temperature, units)
    return with_beads(
        replace(point, estimates=estimates, diagnostics=facts, warnings=warnings), samples
    )
