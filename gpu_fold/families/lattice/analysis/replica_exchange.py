"""The whole analysis of one point's replica-exchange samples."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis import ladder_checks
from gpu_fold.analysis.error_blocks import Units, choose_burn_in, choose_units
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.kept_ensembles import ladder_source
from gpu_fold.analysis.ladder_mixing import (
    Drift,
    drift_between,
    exchange_rates,
    history_table,
    ladder_table,
)
from gpu_fold.analysis.microcanonical import microcanonical_tables
from gpu_fold.analysis.support import LadderSupport
from gpu_fold.analysis.temperature_grids import ladder_grid
from gpu_fold.analysis.transitions import heat_capacity_peaks, rival_peak
from gpu_fold.analysis.vectorised import split_like
from gpu_fold.families.lattice.analysis import time_series
from gpu_fold.families.lattice.analysis.checks.ladder import cold_end, coverage, equilibration
from gpu_fold.families.lattice.analysis.conformations import best_conformations, conformation_table
from gpu_fold.families.lattice.analysis.density import (
    LatticeDensity,
    estimate_density,
    unknown_density,
)
from gpu_fold.families.lattice.analysis.folding import (
    folding_temperatures,
    read_folding,
    unsupported,
)
from gpu_fold.families.lattice.analysis.further_tables import further_tables
from gpu_fold.families.lattice.analysis.joint_density import joint_table
from gpu_fold.families.lattice.analysis.kept.ensemble import from_ladder
from gpu_fold.families.lattice.analysis.kept.observables import KeptObservables
from gpu_fold.families.lattice.analysis.slow_variables import judge_slow_variables
from gpu_fold.families.lattice.analysis.term_scans import TermScans
from gpu_fold.families.lattice.analysis.wall_scan import scan_source
from gpu_fold.families.lattice.samples import (
    CONTACT_COUNTS,
    MOVE_NAMES,
    WALL_COUNTS,
    ExchangeSamples,
)
from gpu_fold.results import Estimate, PointResult, Table

_ESTIMATES = (
    "melting_temperature",
    "folding_temperature",
    "melting_temperature_first_half",
    "melting_temperature_second_half",
    "energy_drift",
)
_last_empty: dict[object, tuple[list[str], dict[str, Table]]] = {}


def _halves(samples: ExchangeSamples, burn_in: int) -> tuple[list[Units], Drift | None]:
    """The halves of the run after burn-in, and the drift between them, if it is long enough."""
    blocks = samples.rounds.shape[1]
    if blocks - burn_in < ladder_checks.MIN_BLOCKS:
        return [], None
    middle = (burn_in + blocks) // 2
    halves = [choose_units(samples, burn_in, middle), choose_units(samples, middle, blocks)]
    return halves, drift_between(samples, *halves)


def _melting(
    samples: ExchangeSamples,
    density: LatticeDensity,
    halves: Sequence[Units],
    ln_g_of_halves: Sequence[NDArray[np.float64]],
) -> list[Estimate]:
    """T_m of the whole run after burn-in, and of each half."""
    energy, ln_g = density.by_energy
    every = [ln_g, *ln_g_of_halves]
    peaks = heat_capacity_peaks(energy, np.concatenate(every), *samples.temperatures[[0, -1]])
    whole, *parts = split_like(peaks, every)
    found = [
        Estimate(float(own[0]), float(jackknife_error(own, units.sizes)))
        for own, units in zip(parts, halves, strict=True)
    ]
    return [density.estimate(whole), *(found or [Estimate()] * 2)]


def _support(
    samples: ExchangeSamples, units: Units, density: LatticeDensity, ladder: Table
) -> LadderSupport:
    """Only a Gō model knows its lowest energy: the native state's, unless something adds to it.

    The highest energy is 0 if nothing repels, as the contacts of a matrix may.
    """
    native_seen = bool(samples.is_go and density.mean_rl["p_native"][0].any())
    of_terms = samples.strengths[len(CONTACT_COUNTS) :].any()
    ground_seen = native_seen and not (samples.strengths[WALL_COUNTS].any() or of_terms)
    repels = samples.strengths.min() < 0 or density.mean_rl["weighted"][0].any() or of_terms
    top_seen = bool(not repels and density.energy_l.max() == 0)
    return LadderSupport.of(
        ladder,
        units.sizes.sum(),
        samples.swap_interval,
        ground_seen=ground_seen,
        top_seen=top_seen,
        repulsion=-min(samples.strengths.min(), 0),
    )


def _curves(
    samples: ExchangeSamples, density: LatticeDensity, marked: list[Estimate]
) -> dict[str, Table]:
    """The thermodynamic tables, with F(Q) at T_f, or else at T_m, or else in mid-ladder."""
    ladder = samples.temperatures
    candidates = [*(estimate.value for estimate in marked), statistics.median(ladder.tolist())]
    profile_temperature = next(value for value in candidates if np.isfinite(value))
    grid = density.curve_temperatures(ladder_grid(ladder[0], ladder[-1]))
    both = density.thermodynamics(np.concatenate([ladder, grid]))
    return {
        "thermodynamics": {name: column[: len(ladder)] for name, column in both.items()},
        "curves": {name: column[len(ladder) :] for name, column in both.items()},
        "density_of_states": density.density_of_states(),
        "free_energy_profile": density.profile(profile_temperature),
    }


def _from_series(
    samples: ExchangeSamples, density: LatticeDensity, melting: float, burn_in_steps: int
) -> dict[str, Table]:
    rungs = time_series.shown_rungs(samples, melting)
    binned = {"radius_of_gyration": time_series.gyration_density(samples, density, burn_in_steps)}
    return {
        "joint_density": joint_table(samples, density, density.energy_l, binned),
        "running_histogram": time_series.running_histograms(samples, rungs),
        "autocorrelation": time_series.autocorrelation(samples, density, rungs, burn_in_steps),
    }


def _empty_tables(
    samples: ExchangeSamples, density: LatticeDensity
) -> tuple[list[str], dict[str, Table]]:
    """The names of the estimates, and the tables, of a point without samples."""
    span = tuple(samples.temperatures[[0, -1]])
    read = read_folding(samples, density, np.array([np.nan]), span, whole_range=False)
    tables = {**_curves(samples, density, []), "conformations": conformation_table([])}
    acceptance = [f"acceptance_{name.replace('-', '_')}" for name in MOVE_NAMES]
    ladder = ["temperature", "sampled_energy", "swap_rate", "overlap", "autocorrelation_time"]
    tables["ladder"] = dict.fromkeys(ladder + acceptance, np.zeros(0))
    tables["history"] = history_table(samples, burn_in=0)
    tables |= _from_series(samples, density, np.nan, 0)
    tables |= microcanonical_tables(density, 1, tables["curves"])
    return [*_ESTIMATES, *read.estimates], tables | read.tables


def _unsampled(samples: ExchangeSamples, parameters: Mapping[str, Any]) -> PointResult:
    """The result of a point without samples: every table has its columns, but no estimates."""
    density = unknown_density(samples)
    # A stopped screen may have thousands of such points, whose tables depend on nothing but this.
    kind = samples.temperatures.tobytes(), samples.rounds.shape[1]
    key = kind, bool(len(samples.native_contacts)), bool(samples.knot_interval), samples.terms
    if not (found := _last_empty.get(key)):
        _last_empty.clear()
        found = _last_empty[key] = _empty_tables(samples, density)
    names, tables = found
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates=dict.fromkeys(names, Estimate()),
        lowest_energy=np.nan,
        warnings=list(ladder_checks.completeness(samples)),
        diagnostics={},
        tables=tables,
        best_conformations=[],
        _thermodynamics=density.thermodynamics,
        _profile=density.profile,
    )


def analyse(samples: ExchangeSamples, parameters: Mapping[str, Any]) -> PointResult:
    if not samples.rounds.any():
        return _unsampled(samples, parameters)
    burn_in = choose_burn_in(samples)
    units = choose_units(samples, burn_in, samples.rounds.shape[1])
    halves, drift = _halves(samples, burn_in)
    density, wham_converged, ln_g_of_halves = estimate_density(samples, units, halves)
    ladder = ladder_table(samples, units, density, exchange_rates(samples, units), MOVE_NAMES)
    density = replace(density, support=_support(samples, units, density, ladder))
    melting, *of_halves = _melting(samples, density, halves, ln_g_of_halves)
    span = tuple(samples.temperatures[[0, -1]])
    folding_r = folding_temperatures(density, *span)
    folding = density.estimate(folding_r)
    read = read_folding(samples, density, folding_r, span, whole_range=False)
    own = [melting, folding, *of_halves, drift.change if drift else Estimate()]
    estimates = dict(zip(_ESTIMATES, own, strict=True)) | read.estimates
    history = history_table(samples, burn_in)
    crossings = ("foldings", "unfoldings") if density.contacts else ()
    burn_in_steps = int(history["step"][burn_in - 1]) if burn_in else 0
    facts = ladder_checks.ladder_facts(samples, units, ladder, burn_in_steps)
    facts |= {name: int(units.blocks(vars(samples)[name]).sum()) for name in crossings}
    slow = judge_slow_variables(samples, units, density, burn_in_steps)
    tables, best = _curves(samples, density, [folding, melting]), best_conformations(samples)
    scans = TermScans(samples, density)
    kept = KeptObservables(partial(from_ladder, samples, density, units))
    tables |= read.tables
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates=estimates,
        lowest_energy=float(samples.level_energy.min()),
        warnings=[
            *ladder_checks.completeness(samples),
            *equilibration(samples, facts, drift),
            *slow.warnings,
            *cold_end(samples, units, density),
            *coverage(samples),
            *ladder_checks.overlap(ladder, wham_converged),
            *ladder_checks.block_errors(samples, facts),
            *ladder_checks.melting(samples, melting, units.count),
            *rival_peak(density, *span),
            *read.caveats,
        ],
        diagnostics=facts | slow.facts | read.facts | unsupported(samples, density, estimates),
        tables={
            **tables,
            **further_tables(scans, kept, tables, estimates),
            **_from_series(samples, density, melting.value, burn_in_steps),
            "ladder": ladder,
            "history": history,
            "conformations": conformation_table(best),
        },
        best_conformations=best,
        _thermodynamics=density.thermodynamics,
        _profile=density.profile,
        _reweighted=scans.reweighted,
        _ensemble=kept,
        _scan_source=scan_source(samples, density, parameters, span),
        _source=ladder_source(samples, burn_in_steps),
    )
