"""The checks that every ladder must pass. docs/guide/diagnostics.md gives their reasons."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpu_fold.analysis.error_blocks import Units
from gpu_fold.analysis.ladder_mixing import Drift, measure_drift
from gpu_fold.analysis.support import overlap_gaps
from gpu_fold.results import Caveat, Estimate, Table
from gpu_fold.samples import LadderSamples

MIN_BLOCKS = 8
BLOCK_IN_CORRELATION_TIMES = 8

MIN_EVENTS = 20
MIN_PER_REPEAT = 3


def sampled_repeats(samples: LadderSamples) -> int:
    return int(samples.repeats[samples.rounds.any(axis=1)].sum())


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
    """The diagnostics that the checks in this module read."""
    return {
        "burn_in_steps": burn_in_steps,
        "errors_from": units.source,
        "independent_units": units.count,
        "round_trips": int(units.blocks(samples.round_trips).sum()),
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
    if len(samples.temperatures) > 1 and facts["round_trips"] < MIN_PER_REPEAT * sampled_repeats(
        samples
    ):
        yield f"replicas made only {facts['round_trips']:,} round trips of the ladder"


def _slow_start(samples: LadderSamples) -> Iterator[str]:
    """Report a drift between the second eighth of the run and the rest of it.

    A slow chain's final approach to equilibrium is hidden by noise, but the earlier part shows.
    """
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
    """Check an off-lattice ladder for equilibration. `doubts` are the model's own findings."""
    blocks, drift = samples.rounds.shape[1], None
    dropped = int(samples.rounds.max(axis=0)[:burn_in].sum()) * samples.swap_interval
    facts = ladder_facts(samples, units, ladder, dropped)
    if blocks - burn_in >= MIN_BLOCKS:
        drift = measure_drift(samples, burn_in, (burn_in + blocks) // 2, blocks)
    reasons = "; ".join([*signs_of_drift(samples, facts, drift), *_slow_start(samples), *doubts])
    warning = Caveat("not_equilibrated", f"Not equilibrated: {reasons}. Raise steps.")
    return Verdict(facts, drift.change if drift else Estimate(), [warning] if reasons else [])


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
    gaps = np.flatnonzero(overlap_gaps(ladder))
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


def blown_up(what: str, consequence: str) -> Caveat:
    return Caveat("blown_up", f"{what} blew up. {consequence} Lower time_step.")


def events_needed(repeats: int) -> int:
    return max(MIN_EVENTS, MIN_PER_REPEAT * repeats)


def with_losses(
    samples: LadderSamples, lost_repeats: int, warnings: Iterable[Caveat]
) -> Iterator[Caveat]:
    if lost_repeats:
        repeats = f"{lost_repeats:,} of {samples.repeats_wanted:,} repeats"
        yield blown_up("A replica", f"That leaves out {repeats}, and may bias the others.")
    yield from (c for c in warnings if c.code != "no_samples" or not lost_repeats)
