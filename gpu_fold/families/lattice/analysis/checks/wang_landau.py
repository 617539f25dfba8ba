"""The tests that a Wang-Landau result must pass. docs/guide/diagnostics.md gives their reasons."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import MAX_FACTOR, Shortfall, setting, short_by
from gpu_fold.analysis.error_blocks import STRETCHES
from gpu_fold.analysis.ladder_checks import few_repeats
from gpu_fold.families.lattice.analysis.checks.ladder import native_seen
from gpu_fold.families.lattice.analysis.checks.moves import check_moves
from gpu_fold.families.lattice.analysis.checks.regions import check_regions
from gpu_fold.families.lattice.analysis.settled_density import compare_walker_starts, drifts
from gpu_fold.families.lattice.analysis.slow_variables import LONG_CHAIN, walls_touched
from gpu_fold.families.lattice.samples import PopulationSamples, WangLandauSamples
from gpu_fold.results import Caveat, Estimate, Table

MAX_LN_G_ERROR = 0.3
MIN_VISITING_SHARE = 0.75
MAX_ROUND_DEPOSIT = 0.2
MANY_LEVELS = 1000
# The four checks of Li (2012), section 4.4.2.
MIN_GROUND_STATE_VISITS = 10_000
MIN_DESCENTS = 10
MAX_DISAGREEMENT = 0.1
MAX_STAY = 0.5


def _round_deposit(samples: WangLandauSamples) -> float:
    return float(samples.ln_f.max() * samples.merge_interval * samples.walkers)


def _ln_f_still_large(samples: WangLandauSamples) -> bool:
    """Whether a run without production ended with ln f so large that all repeats share a bias."""
    return not samples.production and _round_deposit(samples) > MAX_ROUND_DEPOSIT


def converged(
    samples: WangLandauSamples, error_e: NDArray[np.float64], visited_ue: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Whether ln g has converged at each energy: its error is small, and most units visited it.

    This takes several repeats. The stages of one repeat share their walkers, and so miss the same
    states.
    """
    agreed = (error_e < MAX_LN_G_ERROR) & (visited_ue.mean(axis=0) >= MIN_VISITING_SHARE)
    return np.asarray(agreed & samples.repeat_pool.any() & (not _ln_f_still_large(samples)))


def completeness(samples: WangLandauSamples) -> Iterator[Caveat]:
    if not samples.complete:
        done = samples.steps * len(samples.seen) / (samples.steps_wanted * samples.repeats_wanted)
        yield Caveat("incomplete", f"Stopped early, after {done:.1%} of its steps.")
    elif not samples.visits.any():
        yield Shortfall("no_samples", "No samples: the run ended before its first.", MAX_FACTOR)
    lowest = samples.best_energies.min(initial=np.inf)
    if lowest > samples.stop_energy and samples.steps:
        message = f"The search reached E = {lowest:g}, but not {samples.stop_energy:g}."
        yield Shortfall("energy_not_reached", message)


def _listed(energies: NDArray[np.float64]) -> str:
    more = f" and {len(energies) - 4:,} more" if len(energies) > 4 else ""
    return ", ".join(f"{energy:g}" for energy in energies[:4]) + more


def _convergence(samples: WangLandauSamples, levels: Table) -> Iterator[Caveat]:
    doubtful = levels["energy"][levels["converged"] == 0]
    if _ln_f_still_large(samples):
        averaging = {"kind": "wang-landau", "precision": {"melting_temperature": "1%"}}
        message = (
            f"ln f is still large: a round adds {_round_deposit(samples):.3g} to ln g, where "
            f"{MAX_ROUND_DEPOSIT} is allowed. So g, the curves and their temperatures are only "
            f"rough. If you need them, try {setting('sampler', averaging)}, in a new folder."
        )
        if samples.best_energies[0] <= samples.stop_energy:
            message = f"The search reached its energy. {message}"
        yield Caveat("levels_not_converged", message)
    elif not samples.repeat_pool.any():
        yield Caveat(
            "levels_not_converged",
            "One repeat cannot show that ln g has converged, and its errors may be too small. "
            f"Try {setting('repeats', STRETCHES)}.",
        )
    elif len(doubtful):
        many = len(levels["energy"]) > MANY_LEVELS
        bands = f" So many levels may also need {setting('sampler.levels', 'bands')}."
        error, units = np.fmax.reduce(levels["ln_g_err"]), samples.repeat_pool.max() + 1
        yield Shortfall(
            "levels_not_converged",
            f"ln g has not converged at E = {_listed(doubtful)}, so do not trust temperatures at "
            f"which those levels count. Its error is up to {error:.2g}, and as few as "
            f"{levels['units_visiting'].min()} of {units} repeats sampled a level, where "
            f"{MAX_LN_G_ERROR} and {math.ceil(MIN_VISITING_SHARE * units)} are needed."
            + bands
            * (many and not samples.band_bits),
            np.fmax((error / MAX_LN_G_ERROR) ** 2, units / levels["units_visiting"].min()),
        )


def _settling(samples: WangLandauSamples, facts: dict[str, Any]) -> Iterator[Caveat]:
    found = list(drifts(samples))
    facts["ln_g_drift"], facts["ln_g_drift_err"] = found[0][1].change if found else Estimate()
    code = "too_shallow" if isinstance(samples, PopulationSamples) else "not_equilibrated"
    if len(samples.sequence) >= LONG_CHAIN and len(samples.stage_rounds) < 2:
        yield Shortfall(code, "One sampled stage cannot show that a long chain's size has settled.")
    for name, drift in [(name, drift) for name, drift in found if drift.significant][:1]:
        yield Shortfall(code, f"While it was sampled, {name} changed by {drift.change}.")
    yield from compare_walker_starts(samples)


def _four_checks(
    samples: WangLandauSamples, levels: Table, classes: Table, facts: Mapping[str, Any]
) -> Iterator[Caveat]:
    visits, descents = facts["ground_state_visits"], facts["descents"]
    if (
        len(levels["energy"]) > 1
        and levels["ln_g"].argmax() > 0
        and (visits < MIN_GROUND_STATE_VISITS or descents < MIN_DESCENTS)
    ):
        yield Shortfall(
            "ground_state_rare",
            f"Walkers spent {visits:,} steps on the lowest level and came down {descents:,} times, "
            f"where {MIN_GROUND_STATE_VISITS:,} and {MIN_DESCENTS} are needed.",
            max(short_by(visits, MIN_GROUND_STATE_VISITS), short_by(descents, MIN_DESCENTS)),
        )
    missed = np.union1d(
        np.setdiff1d(samples.class_energy, classes["energy"]),
        np.setdiff1d(samples.best_energies[:1], levels["energy"]),
    )
    if len(missed):
        message = f"E = {_listed(missed)} was met but never sampled, so g lacks it."
        yield Shortfall("range_not_covered", message)
    if (gap := facts.get("learning_disagreement", 0)) > MAX_DISAGREEMENT:
        yield Shortfall(
            "estimates_disagree",
            f"C_V from the learnt weights and from production differ by {gap:.0%} of its peak, "
            f"beyond their errors, where {MAX_DISAGREEMENT:.0%} is allowed.",
        )
    if facts.get("longest_stay", 0) > MAX_STAY and len(levels["energy"]) > 1:
        yield Shortfall(
            "walker_stuck",
            f"A walker stayed on one level for {facts['longest_stay']:.0%} of the longest stage, "
            f"where {MAX_STAY:.0%} is allowed.",
        )


def checks(
    samples: WangLandauSamples, levels: Table, classes: Table, facts: dict[str, Any]
) -> Iterator[Caveat]:
    """The warnings of a Wang-Landau result.

    The table `levels` has a row for each energy. `classes` has the same rows, or a row for each
    band if neighbouring energies shared a weight. The drift of ln g is added to `facts`.
    """
    yield from _convergence(samples, classes)
    if samples.production or np.isnan(samples.stop_energy):  # a search need not pass these
        yield from _four_checks(samples, levels, classes, facts)
        yield from (
            *native_seen(samples),
            *walls_touched(samples),
            *check_regions(samples.journeys),
        )
        # The stages of a repeat share their walkers, and so cannot stand in for further repeats.
        yield from few_repeats(int(samples.repeat_pool.max()) + 1)
    if samples.production:
        yield from _settling(samples, facts)
    yield from check_moves(samples, len(samples.seen))
