"""The analysis of populations, and the tests for a run that is too shallow.

All populations start alike, so a shallow run gives them one bias, which their errors do not show.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from gpu_fold.analysis.density import merge
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.ladder_mixing import DRIFT_FALSE_ALARMS
from gpu_fold.families.lattice.analysis.multicanonical import average_runs, run_estimates
from gpu_fold.families.lattice.analysis.wang_landau import (
    Pooled,
    after_burn_in,
    pool_runs,
    result_of,
)
from gpu_fold.families.lattice.samples import PopulationSamples
from gpu_fold.results import Caveat, PointResult

# The visitors of no energy may, on average, be older than this share of the run.
MAX_AGE_SHARE = 0.125
# A change of ln g between the early and the late samples counts only if it is at least this large.
LEAST_DRIFT = 0.2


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


def _drift(samples: PopulationSamples) -> tuple[float, float]:
    """The largest significant change of ln g from the first stage to the rest, and its energy."""
    pools = np.unique(samples.repeat_pool)
    if len(pools) < 2 or len(samples.stage_rounds) < 2:
        return 0, np.nan
    runs_c, first = run_estimates(samples), np.arange(len(samples.stage_rounds)) == 0
    kept = [(samples.repeat_pool != pool)[:, None] for pool in (-1, *pools)]
    early, late = (
        np.array([average_runs(runs_c[k & stages], samples.visits[k & stages]) for k in kept])
        for stages in (first, ~first)
    )
    energy, early_re = merge(early, samples.class_energy)
    with np.errstate(invalid="ignore"):
        change = merge(late, samples.class_energy)[1] - early_re
        error = jackknife_error(change, np.bincount(samples.repeat_pool).astype(np.float64))
        limit = stdtrit(len(pools) - 1, 1 - DRIFT_FALSE_ALARMS / 2 / len(energy))
        found = np.where(np.abs(change[0]) > limit * error, change[0], 0)
    worst = np.abs(found).argmax()
    return float(found[worst]), float(energy[worst])


def _depth_checks(samples: PopulationSamples, pooled: Pooled) -> Iterator[Caveat]:
    ages, (drift, energy), reasons = _mean_ages(samples, pooled.ln_g_rc[0]), _drift(samples), []
    pooled.facts.update(depth=samples.steps, oldest_visitors=float(ages.max()), ln_g_drift=drift)
    if ages.max() > MAX_AGE_SHARE * samples.steps:
        reasons.append(
            f"the chains at E = {pooled.classes['energy'][ages.argmax()]:g} had on average left "
            f"the likeliest energy {ages.max():.2g} steps before, which is "
            f"{ages.max() / samples.steps:.0%} of the run, and the limit is {MAX_AGE_SHARE:.1%}"
        )
    if abs(drift) > LEAST_DRIFT:
        reasons.append(f"ln g at E = {energy:g} changed by {drift:+.2g} while it was sampled")
    if reasons:
        advice = "The errors do not show the bias that this gives. Raise steps, and not chains."
        yield Caveat("too_shallow", f"Too shallow: {'; '.join(reasons)}. {advice}")


def analyse(samples: PopulationSamples, parameters: Mapping[str, Any]) -> PointResult:
    samples = _as_frozen(after_burn_in(samples))
    pooled = pool_runs(samples) if samples.visits.any() else None
    caveats = list(_depth_checks(samples, pooled)) if pooled else []
    return result_of(samples, parameters, pooled, [], caveats)
