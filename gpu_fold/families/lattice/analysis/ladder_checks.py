"""The checks that replica exchange on a lattice must pass, beside those of every ladder."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gpu_fold.analysis.error_blocks import Units
from gpu_fold.analysis.exponentials import normalise
from gpu_fold.analysis.ladder_checks import events_needed, sampled_repeats, signs_of_drift
from gpu_fold.analysis.ladder_mixing import Drift
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from gpu_fold.families.lattice.analysis.ergodicity import check_moves
from gpu_fold.families.lattice.samples import MOVE_NAMES, ExchangeSamples, LatticeSamples
from gpu_fold.results import Caveat

COLD_SHARE = 0.01


def native_seen(samples: LatticeSamples) -> Iterator[Caveat]:
    if len(samples.native_contacts) and not samples.cell_native.any():
        message = "The native state was never seen, so the curves lack the folded phase."
        yield Caveat("native_not_seen", message)


def equilibration(
    samples: ExchangeSamples, facts: Mapping[str, Any], drift: Drift | None
) -> Iterator[Caveat]:
    needed, reasons = (
        events_needed(sampled_repeats(samples)),
        list(signs_of_drift(samples, facts, drift)),
    )
    if len(samples.native_contacts) and min(facts["foldings"], facts["unfoldings"]) < needed:
        reasons.append(
            f"after burn-in chains folded {facts['foldings']:,} times and unfolded "
            f"{facts['unfoldings']:,} times, where {needed:,} of each are needed"
        )
    if reasons:
        advice = "Raise steps, or centre the ladder on the transition"
        advice += (
            "." if samples.tried[..., MOVE_NAMES.index("pull")].any() else ", or add pull moves."
        )
        yield Caveat("not_equilibrated", f"Not equilibrated: {'; '.join(reasons)}. {advice}")
    yield from native_seen(samples)


def cold_end(samples: ExchangeSamples, units: Units, density: LatticeDensity) -> Iterator[Caveat]:
    """Warn if too few repeats reached the low energies that count at the coldest temperature.

    In a model without a known native state, this is the sign of a missed ground state.
    """
    if len(samples.native_contacts) or units.count < 2:
        return
    energy, ln_g = density.by_energy
    below = normalise(ln_g[0] - energy / samples.temperatures[0])[0].cumsum()
    deep = energy[np.searchsorted(below, COLD_SHARE)]
    pool, block, level = samples.cell.T
    finders = set(units.label[pool, block][samples.level_energy[level] <= deep].tolist()) - {-1}
    if len(finders) < 0.75 * units.count:
        yield Caveat(
            "not_equilibrated",
            f"Not equilibrated: only {len(finders)} of {units.count} {units.source} reached "
            f"E = {deep:g}, which counts at the coldest temperature. Raise steps.",
        )


def coverage(samples: ExchangeSamples) -> Iterator[Caveat]:
    yield from check_moves(samples, sampled_repeats(samples), len(samples.native_contacts) > 0)
    if len(samples.native_contacts) and not samples.resolved[0]:
        yield Caveat(
            "q_not_resolved",
            "F(Q) and T_f are left out: with these strengths the histogram is too large to keep Q "
            "beside the energy. Rounder strengths make it smaller. The other results stand.",
        )
