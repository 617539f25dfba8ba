"""The whole analysis of one point's replica-exchange samples."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_fold.analysis import ladder_checks
from gpu_fold.analysis.error_blocks import choose_burn_in, choose_units
from gpu_fold.analysis.kept_ensembles import ladder_source
from gpu_fold.analysis.ladder_mixing import (
    Drift,
    exchange_rates,
    history_table,
    ladder_table,
    measure_drift,
)
from gpu_fold.analysis.transitions import CURVE_POINTS, melting_temperatures
from gpu_fold.families.lattice.analysis import time_series
from gpu_fold.families.lattice.analysis.conformations import best_conformations, conformation_table
from gpu_fold.families.lattice.analysis.density import (
    LatticeDensity,
    estimate_density,
    unknown_density,
)
from gpu_fold.families.lattice.analysis.folding import folding_temperatures, read_folding
from gpu_fold.families.lattice.analysis.joint_density import joint_table
from gpu_fold.families.lattice.analysis.ladder_checks import cold_end, coverage, equilibration
from gpu_fold.families.lattice.analysis.wall_scan import scan_source
from gpu_fold.families.lattice.samples import MOVE_NAMES, ExchangeSamples
from gpu_fold.results import Estimate, PointResult, Table

_ESTIMATES = (
    "melting_temperature",
    "folding_temperature",
    "melting_temperature_first_half",
    "melting_temperature_second_half",
    "energy_drift",
)


def _melting(samples: ExchangeSamples, density: LatticeDensity) -> Estimate:
    return density.estimate(melting_temperatures(density, *samples.temperatures[[0, -1]]))


def _compare_halves(samples: ExchangeSamples, burn_in: int) -> tuple[Drift | None, list[Estimate]]:
    """The energy drift between the halves of the run after burn-in, and the estimates to report.

    The estimates are T_m of each half, and the change in the mean energy.
    """
    blocks = samples.rounds.shape[1]
    if blocks - burn_in < ladder_checks.MIN_BLOCKS:
        return None, [Estimate()] * 3
    middle = (burn_in + blocks) // 2
    halves = choose_units(samples, burn_in, middle), choose_units(samples, middle, blocks)
    melting = [_melting(samples, estimate_density(samples, units)[0]) for units in halves]
    drift = measure_drift(samples, burn_in, middle, blocks)
    return drift, [*melting, drift.change]


def _curves(
    samples: ExchangeSamples, density: LatticeDensity, marked: list[Estimate]
) -> dict[str, Table]:
    """The thermodynamic tables, with F(Q) at T_f, or else at T_m, or else in mid-ladder."""
    ladder = samples.temperatures
    candidates = [*(estimate.value for estimate in marked), float(np.median(ladder))]
    profile_temperature = next(value for value in candidates if np.isfinite(value))
    return {
        "thermodynamics": density.thermodynamics(ladder),
        "curves": density.thermodynamics(
            np.unique(np.linspace(ladder[0], ladder[-1], CURVE_POINTS))
        ),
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


def _unsampled(samples: ExchangeSamples, parameters: Mapping[str, Any]) -> PointResult:
    """The result of a point without samples: every table has its columns, but no estimates."""
    density, span = unknown_density(samples), tuple(samples.temperatures[[0, -1]])
    read = read_folding(samples, density, np.array([np.nan]), span, whole_range=False)
    tables = {**_curves(samples, density, []), "conformations": conformation_table([])}
    acceptance = [f"acceptance_{name.replace('-', '_')}" for name in MOVE_NAMES]
    ladder = ["temperature", "sampled_energy", "swap_rate", "overlap", "autocorrelation_time"]
    tables["ladder"] = dict.fromkeys(ladder + acceptance, np.zeros(0))
    tables["history"] = history_table(samples, burn_in=0)
    tables |= _from_series(samples, density, np.nan, 0)
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates=dict.fromkeys([*_ESTIMATES, *read.estimates], Estimate()),
        lowest_energy=np.nan,
        warnings=list(ladder_checks.completeness(samples)),
        diagnostics={},
        tables=tables | read.tables,
        best_conformations=[],
        _thermodynamics=density.thermodynamics,
        _profile=density.profile,
    )


def analyse(samples: ExchangeSamples, parameters: Mapping[str, Any]) -> PointResult:
    if not samples.rounds.any():
        return _unsampled(samples, parameters)
    burn_in = choose_burn_in(samples)
    units = choose_units(samples, burn_in, samples.rounds.shape[1])
    density, wham_converged = estimate_density(samples, units)
    melting = _melting(samples, density)
    span = tuple(samples.temperatures[[0, -1]])
    folding_r = folding_temperatures(density, *span)
    folding = density.estimate(folding_r)
    read = read_folding(samples, density, folding_r, span, whole_range=False)
    drift, halves = _compare_halves(samples, burn_in)
    ladder = ladder_table(
        samples, units, density, exchange_rates(samples, units.label >= 0), MOVE_NAMES
    )
    history = history_table(samples, burn_in)
    crossings = ("foldings", "unfoldings") if density.contacts else ()
    burn_in_steps = int(history["step"][burn_in - 1]) if burn_in else 0
    facts = ladder_checks.ladder_facts(samples, units, ladder, burn_in_steps)
    facts |= {name: int(units.total(vars(samples)[name]).sum()) for name in crossings}
    tables, best = _curves(samples, density, [folding, melting]), best_conformations(samples)
    return PointResult(
        parameters=parameters,
        complete=samples.complete,
        attempts=samples.attempts,
        estimates=dict(zip(_ESTIMATES, [melting, folding, *halves], strict=True)) | read.estimates,
        lowest_energy=float(samples.level_energy.min()),
        warnings=[
            *ladder_checks.completeness(samples),
            *equilibration(samples, facts, drift),
            *cold_end(samples, units, density),
            *coverage(samples),
            *ladder_checks.overlap(ladder, wham_converged),
            *ladder_checks.block_errors(samples, facts),
            *ladder_checks.melting(samples, melting, units.count),
            *read.caveats,
        ],
        diagnostics=facts | read.facts,
        tables={
            **tables,
            **read.tables,
            **_from_series(samples, density, melting.value, burn_in_steps),
            "ladder": ladder,
            "history": history,
            "conformations": conformation_table(best),
        },
        best_conformations=best,
        _thermodynamics=density.thermodynamics,
        _profile=density.profile,
        _scan_source=scan_source(samples, density, parameters, span),
        _source=ladder_source(samples, burn_in_steps),
    )
