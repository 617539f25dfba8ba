"""The checks that replica exchange on a lattice must pass, beside those of every ladder."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpu_fold.analysis.advice import Shortfall, short_by
from gpu_fold.analysis.error_blocks import Units
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.ladder_checks import (
    events_needed,
    sampled_repeats,
    signs_of_drift,
    too_few,
    unsettled,
)
from gpu_fold.analysis.ladder_mixing import Drift
from gpu_fold.families.lattice.analysis.checks.moves import check_moves
from gpu_fold.families.lattice.analysis.checks.regions import check_regions
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.analysis.omissions import PROFILE, not_resolved
from gpu_fold.families.lattice.samples import ExchangeSamples, LatticeSamples
from gpu_fold.results import Caveat

COLD_SHARE = 0.01


def native_seen(samples: LatticeSamples) -> Iterator[Caveat]:
    if len(samples.native_contacts) and not samples.cell_native.any():
        message = f"None of the {samples.cell_samples.sum():,} samples is the native state"
        yield Shortfall("native_not_seen", f"{message}, so the curves lack the folded phase.", 10)


def equilibration(
    samples: ExchangeSamples, facts: Mapping[str, Any], drift: Drift | None
) -> Iterator[Caveat]:
    yield from signs_of_drift(samples, facts, drift)
    needed = events_needed(sampled_repeats(samples))
    for events, name in (("chains folded", "foldings"), ("chains unfolded", "unfoldings")):
        if len(samples.native_contacts) and facts[name] < needed:
            yield too_few(events, facts[name], needed)
    yield from native_seen(samples)


def cold_end(samples: ExchangeSamples, units: Units, density: LatticeDensity) -> Iterator[Caveat]:
    """Warn if too few repeats reached the low energies that count at the coldest temperature.

    In a model whose ground state is not known, this is the sign of a missed ground state.
    """
    if samples.is_go or units.count < 2:
        return
    energy, ln_g = density.by_energy
    below = normalise(ln_g[0] - energy / samples.temperatures[0])[0].cumsum()
    deep = energy[np.searchsorted(below, COLD_SHARE)]
    pool, block, level = samples.cell.T
    finders = set(units.label[pool, block][samples.level_energy[level] <= deep].tolist()) - {-1}
    if len(finders) < (needed := math.ceil(0.75 * units.count)):
        yield unsettled(
            f"Only {len(finders)} of {units.count} {units.source} reached E = {deep:g}, which "
            f"counts at the coldest temperature, where {needed} are needed.",
            short_by(len(finders), units.count),
        )


def coverage(samples: ExchangeSamples) -> Iterator[Caveat]:
    yield from check_moves(samples, sampled_repeats(samples), samples.is_go)
    yield from check_regions(samples.journeys)
    if len(samples.native_contacts) and not samples.resolved[0]:
        yield not_resolved(samples, [PROFILE])
