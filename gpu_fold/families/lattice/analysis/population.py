"""The analysis of populations, and the tests for a run that is too shallow.

All populations start alike, so a shallow run gives them one bias, which their errors do not show.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.density import merge
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.ladder_mixing import Drift
from gpu_fold.families.lattice.analysis.multicanonical import average_runs, run_estimates
from gpu_fold.families.lattice.analysis.wang_landau import (
    Pooled,
    after_burn_in,
    pool_runs,
    result_of,
)
from gpu_fold.families.lattice.samples import PopulationSamples
from gpu_fold.results import Caveat, Estimate, PointResult

# The visitors of no energy may, on average, be older than this share of the run.
MAX_AGE_SHARE = 0.125
# The drift of ln g is averaged over these shares of the energies, from the lowest up.
DRIFT_SHARES = (0.125, 0.5)


def _as_frozen(samples: PopulationSamples) -> PopulationSamples:
    """Give each stage the fixed weights under which its plain visits would give the same g."""
    ratio = np.ones(samples.visits.shape)
    np.divide(samples.weighted_visits, samples.visits, out=ratio, where=samples.visits > 0)
    return replace(samples, ln_g=samples.ln_g + np.log(ratio))


def _mean_ages(samples: PopulationSamples, ln_g_c: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean age in steps of each class energy's visitors. Its classes count by their g."""
    visits = samples.visits.sum(axis=(0, 1))
    met = visits > 0
    ages = samples.age_sums.sum(axis=(0, 1))[met] / visits[met] * samples.merge_interval
    _, row = np.unique(samples.class_energy[met], return_inverse=True)
    share = np.exp(ln_g_c[met] - merge(ln_g_c[met], row)[1][row])
    return np.asarray(np.bincount(row, share * ages), dtype=np.float64)


def _drifts(samples: PopulationSamples) -> list[Drift]:
    """The change in ln g of the low energies, from the first stage to the rest of the run."""
    sizes = np.bincount(samples.repeat_pool).astype(np.float64)
    if len(sizes) < 2 or len(samples.stage_rounds) < 2:
        return []
    runs_c, first = run_estimates(samples), np.arange(len(samples.stage_rounds)) == 0
    kept = [(samples.repeat_pool != pool)[:, None] for pool in range(-1, len(sizes))]
    early_re, late_re = (
        merge(
            np.array([average_runs(runs_c[k & stages], samples.visits[k & stages]) for k in kept]),
            samples.class_energy,
        )[1]
        for stages in (first, ~first)
    )
    known = np.isfinite(early_re + late_re).all(axis=0)
    change_re, drifts = late_re[:, known] - early_re[:, known], []
    for share in DRIFT_SHARES if known.any() else ():
        change_r = change_re[:, : math.ceil(share * known.sum())].mean(axis=1)
        change = Estimate(float(change_r[0]), float(jackknife_error(change_r, sizes)))
        drifts.append(Drift(change, len(sizes) - 1))
    return drifts


def _depth_checks(samples: PopulationSamples, pooled: Pooled) -> Iterator[Caveat]:
    ages, drifts, reasons = _mean_ages(samples, pooled.ln_g_rc[0]), _drifts(samples), []
    drift = drifts[0].change if drifts else Estimate()
    pooled.facts.update(
        greatest_age=float(ages.max()), ln_g_drift=drift.value, ln_g_drift_err=drift.error
    )
    if ages.max() > MAX_AGE_SHARE * samples.steps:
        reasons.append(
            f"the chains at E = {pooled.classes['energy'][ages.argmax()]:g} had been away from the "
            f"likeliest energy for {ages.max():,.0f} steps on average, which needs a run of at "
            f"least {ages.max() / MAX_AGE_SHARE:.2g}"
        )
    if moved := [each.change for each in drifts if each.significant]:
        reasons.append(f"ln g of the low energies changed by {moved[0]} while it was sampled")
    if reasons:
        advice = "The errors do not show the bias that this gives. Raise steps, and not chains."
        yield Caveat("too_shallow", f"Too shallow: {'; '.join(reasons)}. {advice}")


def analyse(samples: PopulationSamples, parameters: Mapping[str, Any]) -> PointResult:
    samples = _as_frozen(after_burn_in(samples))
    pooled = pool_runs(samples) if samples.visits.any() else None
    caveats = list(_depth_checks(samples, pooled)) if pooled else []
    return result_of(samples, parameters, pooled, [], caveats)
