"""The tests that a replica-exchange result must pass. docs/diagnostics.md gives their reasons."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpu_fold.analysis.density import Density
from gpu_fold.analysis.diagnostics import Drift, measure_drift
from gpu_fold.analysis.mixing import MIN_PER_REPEAT, check_moves, events_needed
from gpu_fold.analysis.units import Units
from gpu_fold.analysis.wham import normalise
from gpu_fold.results import Caveat, Estimate, Table
from gpu_fold.samples import MOVE_NAMES, ExchangeSamples, LadderSamples, LatticeSamples

MIN_BLOCKS = 8
MIN_OVERLAP = 0.05
MIN_SWAP_RATE = 0.005
BLOCK_IN_CORRELATION_TIMES = 8
COLD_SHARE = 0.01


def _repeats(samples: LadderSamples) -> int:
    return int(samples.repeats[samples.rounds.any(axis=1)].sum())


def native_seen(samples: LatticeSamples) -> Iterator[Caveat]:
    if len(samples.native_contacts) and not samples.cell_native.any():
        message = "The native state was never seen, so the curves lack the folded phase."
        yield Caveat("native_not_seen", message)


def completeness(samples: LadderSamples) -> Iterator[Caveat]:
    if not samples.complete:
        done = samples.steps / samples.steps_wanted @ samples.repeats / samples.repeats_wanted
        yield Caveat("incomplete", f"Stopped early, after {done:.1%} of its steps.")
    elif not samples.rounds.any():
        message = f"No samples: the first is taken at step {samples.swap_interval:,}. Raise steps."
        yield Caveat("no_samples", message)


def ladder_facts(
    samples: LadderSamples, units: Units, ladder: Table, burn_in_steps: int
) -> dict[str, Any]:
    """The diagnostics that these tests read."""
    return {
        "burn_in_steps": burn_in_steps,
        "errors_from": units.source,
        "independent_units": units.count,
        "round_trips": int(units.total(samples.round_trips).sum()),
        "autocorrelation_time": float(np.fmax.reduce(ladder["autocorrelation_time"])),
        "lowest_swap_rate": float(np.fmin.reduce(ladder["swap_rate"])),
        "lowest_overlap": float(np.fmin.reduce(ladder["overlap"])),
    }


def signs_of_drift(
    samples: LadderSamples, facts: Mapping[str, Any], drift: Drift | None
) -> Iterator[str]:
    if drift is None:
        yield "the run is too short to compare its halves"
    elif drift.significant:
        yield f"the mean energy changed by {drift.change} between the halves"
    if len(samples.temperatures) > 1 and facts["round_trips"] < MIN_PER_REPEAT * _repeats(samples):
        yield f"replicas made only {facts['round_trips']:,} round trips of the ladder"


def _slow_start(samples: LadderSamples) -> Iterator[str]:
    """A slow chain's last approach to equilibrium hides in the noise, but its earlier one shows."""
    if (blocks := samples.rounds.shape[1]) < 2 * MIN_BLOCKS:
        return
    if (drift := measure_drift(samples, blocks // 8, blocks // 4, blocks)).significant:
        yield f"the mean energy changed by {drift.change} after the second eighth of the run"


class Verdict(NamedTuple):
    facts: dict[str, Any]
    drift: Estimate
    warnings: list[Caveat]


def judge_ladder(
    samples: LadderSamples, units: Units, ladder: Table, burn_in: int, doubts: Iterable[str] = ()
) -> Verdict:
    """Whether a ladder off the lattice has settled. `doubts` are its model's own reasons."""
    blocks, drift = samples.rounds.shape[1], None
    dropped = int(samples.rounds.max(axis=0)[:burn_in].sum()) * samples.swap_interval
    facts = ladder_facts(samples, units, ladder, dropped)
    if blocks - burn_in >= MIN_BLOCKS:
        drift = measure_drift(samples, burn_in, (burn_in + blocks) // 2, blocks)
    reasons = "; ".join([*signs_of_drift(samples, facts, drift), *_slow_start(samples), *doubts])
    warning = Caveat("not_equilibrated", f"Not equilibrated: {reasons}. Raise steps.")
    return Verdict(facts, drift.change if drift else Estimate(), [warning] if reasons else [])


def equilibration(
    samples: ExchangeSamples, facts: Mapping[str, Any], drift: Drift | None
) -> Iterator[Caveat]:
    needed, reasons = events_needed(_repeats(samples)), list(signs_of_drift(samples, facts, drift))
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


def cold_end(samples: ExchangeSamples, units: Units, density: Density) -> Iterator[Caveat]:
    """Without a native state to look for, the sign of a missed one is that few repeats find it."""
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
    yield from check_moves(samples, _repeats(samples), len(samples.native_contacts) > 0)
    if len(samples.native_contacts) and not samples.resolved[0]:
        yield Caveat(
            "q_not_resolved",
            "F(Q) and T_f are left out: with these strengths the histogram is too large to keep Q "
            "beside the energy. Rounder strengths make it smaller. The other results stand.",
        )


def block_errors(samples: LadderSamples, facts: Mapping[str, Any]) -> Iterator[Caveat]:
    block_steps = int(samples.rounds.max()) * samples.swap_interval
    too_long = facts["autocorrelation_time"] * BLOCK_IN_CORRELATION_TIMES > block_steps
    if facts["errors_from"] == "blocks" and too_long:
        yield Caveat(
            "errors_underestimated",
            "The errors come from blocks of one repeat, and the blocks are still correlated. "
            "Raise repeats or steps.",
        )


def overlap(ladder: Table, wham_converged: bool) -> Iterator[Caveat]:
    gaps = np.flatnonzero((ladder["overlap"] < MIN_OVERLAP) | (ladder["swap_rate"] < MIN_SWAP_RATE))
    if len(gaps):
        cold, warm = ladder["temperature"][gaps[0] : gaps[0] + 2]
        others = f" (and at {len(gaps) - 1} more pairs)" if len(gaps) > 1 else ""
        yield Caveat(
            "overlap_gap",
            f"There is a gap in overlap between T = {cold:.4g} and {warm:.4g}{others}, so the "
            "ladder falls apart. Add temperatures there.",
        )
    if not wham_converged:
        yield Caveat("wham_not_converged", "WHAM did not converge. Add temperatures or steps.")


def melting(samples: LadderSamples, estimate: Estimate, units: int) -> Iterator[Caveat]:
    ladder = f"the ladder ({samples.temperatures[0]:.4g} to {samples.temperatures[-1]:.4g})"
    if math.isnan(estimate.value):
        message = f"No melting temperature: the heat capacity is largest at the edge of {ladder}."
        yield Caveat("peak_at_edge", f"{message} Extend the temperatures.")
    elif math.isnan(estimate.error) and units > 1:
        message = f"T_m has no error: without part of the samples its peak leaves {ladder}."
        yield Caveat("peak_at_edge", f"{message} Extend the temperatures, or raise steps.")
