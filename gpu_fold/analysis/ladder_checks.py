"""The checks that every ladder must pass. docs/guide/diagnostics.md gives their reasons."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

from gpu_fold.analysis.advice import UNKNOWN_FACTOR, Shortfall, setting, short_by
from gpu_fold.analysis.error_blocks import LEAST_POOLS, STRETCHES, Units
from gpu_fold.analysis.ladder_mixing import Drift, measure_drift
from gpu_fold.analysis.opposite_starts import compare_starts
from gpu_fold.analysis.support import MIN_OVERLAP, MIN_SWAP_RATE, overlap_gaps
from gpu_fold.analysis.transitions import LEAD_IN_ERRORS
from gpu_fold.results import Caveat, Estimate, Table
from gpu_fold.samples import LadderSamples

MIN_BLOCKS = 8
BLOCK_IN_CORRELATION_TIMES = 8

MIN_EVENTS = 20
MIN_PER_REPEAT = 3

SHORTEST_TIME_STEP = 1e-5


def sampled_repeats(samples: LadderSamples) -> int:
    return int(samples.repeats[samples.rounds.any(axis=1)].sum())


def completeness(samples: LadderSamples) -> Iterator[Caveat]:
    if not samples.complete:
        done = samples.steps / samples.steps_wanted @ samples.repeats / samples.repeats_wanted
        yield Caveat("incomplete", f"Stopped early, after {done:.1%} of its steps.")
    elif not samples.rounds.any():
        message = f"No samples: the first is taken at step {samples.swap_interval:,}."
        rounds = samples.steps_wanted / samples.swap_interval
        yield Shortfall("no_samples", message, 2 * MIN_BLOCKS / rounds)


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


def unsettled(seen: str, factor: float = UNKNOWN_FACTOR) -> Shortfall:
    """One sign that a ladder is not in equilibrium. `seen` is a sentence."""
    return Shortfall("not_equilibrated", seen, factor)


def too_few(events: str, seen: int, needed: int) -> Shortfall:
    """`events` says what happened so often, as in "chains unfolded"."""
    times = {0: "not even once", 1: "only once"}.get(seen, f"only {seen:,} times")
    message = f"After burn-in {events} {times}, where {needed:,} are needed."
    return unsettled(message, short_by(seen, needed))


def signs_of_drift(
    samples: LadderSamples, facts: Mapping[str, Any], drift: Drift | None
) -> Iterator[Caveat]:
    if drift is None:
        rounds, needed = int(samples.rounds.sum(axis=1).max()), 2 * MIN_BLOCKS
        message = f"The run has {rounds:,} rounds, and needs {needed} to compare its halves."
        yield unsettled(message, short_by(rounds, needed))
    elif drift.significant:
        yield unsettled(f"The mean energy changed by {drift.change} between the halves of the run.")
    needed = MIN_PER_REPEAT * sampled_repeats(samples)
    if len(samples.temperatures) > 1 and facts["round_trips"] < needed:
        yield too_few("replicas made the round trip of the ladder", facts["round_trips"], needed)


def slow_start(samples: LadderSamples) -> Iterator[Caveat]:
    """Report a drift between the second eighth of the run and the rest of it.

    A slow chain's final approach to equilibrium is hidden by noise, but the earlier part shows.
    """
    if (blocks := samples.rounds.shape[1]) < 2 * MIN_BLOCKS:
        return
    if (drift := measure_drift(samples, blocks // 8, blocks // 4, blocks)).significant:
        when = "after the second eighth of the run"
        yield unsettled(f"The mean energy changed by {drift.change} {when}.")


def compare_ladder_starts(
    samples: LadderSamples,
    units: Units,
    sums: Mapping[str, NDArray[Any]],
    extremes: Sequence[tuple[str, str]],
) -> Iterator[Caveat]:
    """`compare_starts` for the means over the ladder of some `sums[pool, block, rung]`."""
    count_u = units.sizes * len(samples.temperatures)
    means = {name: units.total(each.sum(axis=2)) / count_u for name, each in sums.items()}

    def noise() -> dict[str, NDArray[np.float64]]:
        label, sizes = units.split
        if sizes.ndim < 2:
            return {}
        later, (whole_u, later_u) = label >= units.count, sizes * len(samples.temperatures)
        return {
            name: (units.total(each.sum(axis=2) * later) / later_u - means[name])
            * np.sqrt(later_u / (whole_u - later_u))
            for name, each in sums.items()
        }

    return compare_starts(means, units.pools, extremes[: samples.opposed], noise)


class Verdict(NamedTuple):
    facts: dict[str, Any]
    drift: Estimate
    warnings: list[Caveat]


def judge_ladder(
    samples: LadderSamples,
    units: Units,
    ladder: Table,
    burn_in: int,
    doubts: Iterable[Caveat] = (),
) -> Verdict:
    """Check an off-lattice ladder for equilibration. `doubts` are the model's own findings."""
    blocks, drift = samples.rounds.shape[1], None
    dropped = int(samples.rounds.max(axis=0)[:burn_in].sum()) * samples.swap_interval
    facts = ladder_facts(samples, units, ladder, dropped)
    if blocks - burn_in >= MIN_BLOCKS:
        drift = measure_drift(samples, burn_in, (burn_in + blocks) // 2, blocks)
    warnings = [*signs_of_drift(samples, facts, drift), *slow_start(samples), *doubts]
    return Verdict(facts, drift.change if drift else Estimate(), warnings)


def few_repeats(units: int) -> Iterator[Caveat]:
    if 1 < units < LEAST_POOLS:
        yield Caveat(
            "few_repeats",
            f"The errors come from only {units} repeats, and mean little: by chance, up to one "
            f"value in {0.5 / stdtr(units - 1, -4):.0f} is off by over four of them. It takes "
            f"{LEAST_POOLS} repeats or more. Try {setting('repeats', STRETCHES)}.",
        )


def block_errors(samples: LadderSamples, facts: Mapping[str, Any]) -> Iterator[Caveat]:
    if facts["errors_from"] == "repeats":
        yield from few_repeats(facts["independent_units"])
    block_steps, time = (
        int(samples.rounds.max()) * samples.swap_interval,
        facts["autocorrelation_time"],
    )
    # Several repeats are cut into fewer and longer stretches than a lone one.
    needed = time * BLOCK_IN_CORRELATION_TIMES / min(sampled_repeats(samples), 2)
    if facts["errors_from"] == "blocks" and needed > block_steps:
        yield Shortfall(
            "errors_underestimated",
            f"With fewer than {LEAST_POOLS} repeats the errors come from blocks of time. A block "
            f"has {block_steps:,} steps, and needs {needed:,.0f} to be independent of the last. "
            f"With {setting('repeats', STRETCHES)} the errors would not rest on blocks.",
            needed / block_steps,
        )


def overlap(ladder: Table, wham_converged: bool) -> Iterator[Caveat]:
    gaps = np.flatnonzero(overlap_gaps(ladder))
    if len(gaps):
        cold, warm = ladder["temperature"][gaps[0] : gaps[0] + 2]
        others = f" (and at {len(gaps) - 1} more pairs)" if len(gaps) > 1 else ""
        yield Caveat(
            "overlap_gap",
            f"The ladder falls apart between T = {cold:.4g} and {warm:.4g}{others}: they overlap "
            f"by {ladder['overlap'][gaps[0]]:.2g} and swap {ladder['swap_rate'][gaps[0]]:.1%} of "
            f"the time, where {MIN_OVERLAP} and {MIN_SWAP_RATE:.1%} are needed.",
        )
    if not wham_converged:
        yield Shortfall("wham_not_converged", "WHAM did not converge, so the rungs hardly overlap.")


def melting(samples: LadderSamples, estimate: Estimate, units: int) -> Iterator[Caveat]:
    ladder = f"the ladder ({samples.temperatures[0]:.4g} to {samples.temperatures[-1]:.4g})"
    if math.isnan(estimate.value):
        message = f"No melting temperature: the heat capacity is largest at the edge of {ladder}."
        yield Caveat("peak_at_edge", message)
    elif math.isnan(estimate.error) and units > 1:
        message = f"T_m has no error: without part of the samples its peak leaves {ladder}."
        yield Shortfall("peak_at_edge", message)
    elif np.abs(samples.temperatures[[0, -1]] - estimate.value).min() < (
        LEAD_IN_ERRORS * estimate.error
    ):
        near = f"T_m = {estimate} is under {LEAD_IN_ERRORS} errors from an end of {ladder}"
        yield Shortfall("peak_at_edge", f"{near}, so the true peak may lie beyond it.")


def shorter_step(time_step: float) -> str:
    """The advice to halve it. Some samples of format 1 do not have their time step."""
    if math.isnan(time_step):
        return "Halve sampler.time_step."
    return f"Try {setting('sampler.time_step', max(time_step / 2, SHORTEST_TIME_STEP))}."


def blown_up(what: str, consequence: str, time_step: float) -> Caveat:
    message = f"{what} blew up, where none may. {consequence} {shorter_step(time_step)}"
    return Caveat("blown_up", message)


def events_needed(repeats: int) -> int:
    return max(MIN_EVENTS, MIN_PER_REPEAT * repeats)


def with_losses(
    samples: LadderSamples, lost_repeats: int, time_step: float, warnings: Iterable[Caveat]
) -> Iterator[Caveat]:
    if lost_repeats:
        repeats = f"{lost_repeats:,} of {samples.repeats_wanted:,} repeats"
        consequence = f"That leaves out {repeats}, and may bias the others."
        yield blown_up("A replica", consequence, time_step)
    yield from (c for c in warnings if c.code != "no_samples" or not lost_repeats)
