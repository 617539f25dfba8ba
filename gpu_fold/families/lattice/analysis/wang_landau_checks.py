"""The tests that a Wang-Landau result must pass. docs/guide/diagnostics.md gives their reasons."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.analysis.ergodicity import check_moves
from gpu_fold.families.lattice.analysis.ladder_checks import native_seen
from gpu_fold.families.lattice.samples import WangLandauSamples
from gpu_fold.results import Caveat, Table

MAX_LN_G_ERROR = 0.3
MIN_VISITING_SHARE = 0.75
MAX_ROUND_DEPOSIT = 0.2
MANY_LEVELS = 1000
# The four checks of Li (2012), section 4.4.2.
MIN_GROUND_STATE_VISITS = 10_000
MIN_DESCENTS = 10
MAX_DISAGREEMENT = 0.1
MAX_STAY = 0.5


def _ln_f_still_large(samples: WangLandauSamples) -> bool:
    """Whether a run without production ended with ln f so large that all repeats share a bias."""
    round_deposit = samples.ln_f.max() * samples.merge_interval * samples.walkers
    return bool(not samples.production and round_deposit > MAX_ROUND_DEPOSIT)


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
        yield Caveat("no_samples", "No samples: the run ended before its first. Raise steps.")
    lowest = samples.best_energies.min(initial=np.inf)
    if lowest > samples.stop_energy and samples.steps:
        yield Caveat(
            "energy_not_reached",
            f"The search reached E = {lowest:g}, but not {samples.stop_energy:g}. Raise steps.",
        )


def _listed(energies: NDArray[np.float64]) -> str:
    more = f" and {len(energies) - 4:,} more" if len(energies) > 4 else ""
    return ", ".join(f"{energy:g}" for energy in energies[:4]) + more


def _convergence(samples: WangLandauSamples, levels: Table) -> Iterator[Caveat]:
    doubtful = levels["energy"][levels["converged"] == 0]
    if _ln_f_still_large(samples):
        message = "ln f is still large, so g, the curves and their temperatures are only rough."
        if samples.best_energies[0] <= samples.stop_energy:
            message = f"The search reached its energy. {message}"
        yield Caveat("levels_not_converged", message)
    elif not samples.repeat_pool.any():
        yield Caveat(
            "levels_not_converged",
            "One repeat cannot show that ln g has converged, and its errors may be too small. "
            "Raise repeats.",
        )
    elif len(doubtful):
        many = len(levels["energy"]) > MANY_LEVELS
        advice = (
            'With so many levels, try levels = "bands".'
            if many and not samples.band_bits
            else "Raise steps."
        )
        yield Caveat(
            "levels_not_converged",
            f"ln g has not converged at E = {_listed(doubtful)}, so do not trust temperatures at "
            f"which those levels count. {advice}",
        )


def _four_checks(
    samples: WangLandauSamples, levels: Table, classes: Table, facts: Mapping[str, Any]
) -> Iterator[Caveat]:
    visits, descents = facts["ground_state_visits"], facts["descents"]
    if (
        len(levels["energy"]) > 1
        and levels["ln_g"].argmax() > 0
        and (visits < MIN_GROUND_STATE_VISITS or descents < MIN_DESCENTS)
    ):
        yield Caveat(
            "ground_state_rare",
            f"Walkers spent {visits:,} steps on the lowest level and came down {descents:,} times, "
            f"where {MIN_GROUND_STATE_VISITS:,} and {MIN_DESCENTS} are needed. Raise steps.",
        )
    missed = np.union1d(
        np.setdiff1d(samples.class_energy, classes["energy"]),
        np.setdiff1d(samples.best_energies[:1], levels["energy"]),
    )
    if len(missed):
        message = f"E = {_listed(missed)} was met but never sampled, so g lacks it. Raise steps."
        yield Caveat("range_not_covered", message)
    if (gap := facts.get("learning_disagreement", 0)) > MAX_DISAGREEMENT:
        yield Caveat(
            "estimates_disagree",
            f"C_V from the learnt weights and from production differ by {gap:.0%} of its peak, "
            "beyond their errors. Raise steps.",
        )
    if facts.get("longest_stay", 0) > MAX_STAY and len(levels["energy"]) > 1:
        yield Caveat(
            "walker_stuck",
            f"A walker stayed on one level for {facts['longest_stay']:.0%} of the longest stage. "
            "Raise steps.",
        )


def checks(
    samples: WangLandauSamples, levels: Table, classes: Table, facts: Mapping[str, Any]
) -> Iterator[Caveat]:
    """The warnings of a Wang-Landau result.

    The table `levels` has a row for each energy. `classes` has the same rows, or a row for each
    band if neighbouring energies shared a weight.
    """
    yield from _convergence(samples, classes)
    if samples.production or np.isnan(samples.stop_energy):  # a search need not pass these
        yield from _four_checks(samples, levels, classes, facts)
        yield from native_seen(samples)
    yield from check_moves(samples, len(samples.seen))
