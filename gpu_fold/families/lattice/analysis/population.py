"""The analysis of populations, and the tests for a run that is too shallow.

All populations start alike, so a shallow run gives them one bias, which their errors do not show.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.exponentials import merge
from gpu_fold.analysis.jackknife import jackknife_error
from gpu_fold.analysis.ladder_mixing import Drift
from gpu_fold.families.lattice.analysis.multicanonical import average_runs, run_estimates
from gpu_fold.families.lattice.analysis.wang_landau import (
    Pooled,
    after_burn_in,
    pool_runs,
    result_of,
)
from gpu_fold.families.lattice.samples import MOVE_NAMES, WALL_COUNTS, PopulationSamples
from gpu_fold.results import Caveat, Estimate, PointResult

# At every energy, the mean age of the visiting chains must be under this share of the run.
MAX_AGE_SHARE = 0.125
# A chain must try this many translations for each layer of a room whose walls attract it. With 10,
# an 11-mer lay on a surface half as often as it should, and with 25 a sixth too seldom.
TRANSLATIONS_PER_LAYER = 100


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


def _changes(samples: PopulationSamples) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The energies, and the change in ln g `[r, energy]` from the first stage to the rest."""
    sizes = np.bincount(samples.repeat_pool).astype(np.float64)
    if len(sizes) < 2 or len(samples.stage_rounds) < 2:
        return np.zeros(0), np.zeros((1, 0))
    runs_c, first = run_estimates(samples), np.arange(len(samples.stage_rounds)) == 0
    kept = [(samples.repeat_pool != pool)[:, None] for pool in range(-1, len(sizes))]
    (energy, early_re), (_, late_re) = (
        merge(
            np.array([average_runs(runs_c[k & stages], samples.visits[k & stages]) for k in kept]),
            samples.class_energy,
        )
        for stages in (first, ~first)
    )
    known = np.isfinite(early_re + late_re).all(axis=0)
    return energy[known], late_re[:, known] - early_re[:, known]


def _drifts(samples: PopulationSamples) -> Iterator[tuple[str, Drift]]:
    """The drift of ln g in some groups of energies and then at each one, with their names.

    The groups are the more sensitive tests, since the single energies share their false alarms.
    """
    energy, change_re = _changes(samples)
    sizes, count = np.bincount(samples.repeat_pool).astype(np.float64), len(energy)
    groups = {name: change_re[:, part].mean(axis=1) for name, part in _groups(count).items()}
    singles = {f"E = {value:g}": each for value, each in zip(energy, change_re.T, strict=True)}
    for tests in (groups, singles):
        for name, change_r in tests.items():
            change = Estimate(float(change_r[0]), float(jackknife_error(change_r, sizes)))
            yield name, Drift(change, len(sizes) - 1, len(tests))


def _groups(count: int) -> dict[str, slice]:
    eighth, half = math.ceil(count / 8), math.ceil(count / 2)
    parts = {"lowest": slice(eighth), "lower": slice(half), "upper": slice(count - half, None)}
    return {f"the {name} energies": part for name, part in parts.items() if count}


def _walls_touched(samples: PopulationSamples) -> Iterator[Caveat]:
    """Chains start midway between the walls, and in a large room may all stay there."""
    walls = samples.cell_counts[:, WALL_COUNTS].sum(axis=0)
    kinds = np.array([samples.hydrophobic.any(), not samples.hydrophobic.all()])
    if (kinds & (samples.strengths[WALL_COUNTS] != 0) & (walls == 0)).any():
        message = "No sample has a bead at a wall that acts on it, so g lacks all such levels."
        yield Caveat("range_not_covered", f"{message} Raise steps.")


def _steps_to_spread(samples: PopulationSamples) -> int:
    """The depth by which chains have often met the walls. Without translations they diffuse."""
    if samples.strengths[WALL_COUNTS].max() <= 0:
        return 0
    needed = TRANSLATIONS_PER_LAYER * samples.size
    share = samples.tried[MOVE_NAMES.index("translate")] / samples.attempts
    return int(float(f"{needed / max(share, 1 / needed):.2g}"))


def _depth_checks(samples: PopulationSamples, pooled: Pooled) -> Iterator[Caveat]:
    ages, drifts, reasons = _mean_ages(samples, pooled.ln_g_rc[0]), list(_drifts(samples)), []
    drift = drifts[0][1].change if drifts else Estimate()
    pooled.facts.update(
        greatest_age=float(ages.max()), ln_g_drift=drift.value, ln_g_drift_err=drift.error
    )
    if samples.steps < samples.settling_steps:
        reasons.append(f"the weights of this chain need {samples.settling_steps:,} steps to settle")
    if samples.steps < (needed := _steps_to_spread(samples)):
        reasons.append(f"the chains need {needed:,} steps to spread between the room and its walls")
    if ages.max() > MAX_AGE_SHARE * samples.steps:
        reasons.append(
            f"the chains at E = {pooled.classes['energy'][ages.argmax()]:g} had been away from the "
            f"open coils for {ages.max():,.0f} steps on average, which needs a run of at "
            f"least {ages.max() / MAX_AGE_SHARE:.2g}"
        )
    if moved := [f"{name} changed by {each.change}" for name, each in drifts if each.significant]:
        reasons.append(f"ln g at {moved[0]} while it was sampled")
    if reasons:
        advice = "The errors do not show the bias that this gives. Raise steps, and not chains."
        yield Caveat("too_shallow", f"Too shallow: {'; '.join(reasons)}. {advice}")


def analyse(samples: PopulationSamples, parameters: Mapping[str, Any]) -> PointResult:
    samples = _as_frozen(after_burn_in(samples))
    pooled = pool_runs(samples) if samples.visits.any() else None
    caveats = [*_depth_checks(samples, pooled), *_walls_touched(samples)] if pooled else []
    return result_of(samples, parameters, pooled, [], caveats)
