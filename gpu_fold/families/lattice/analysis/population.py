"""The analysis of populations, and the tests for a run that is too shallow.

A shallow run gives all populations one bias, which their errors do not show.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import Shortfall
from gpu_fold.analysis.exponentials import merge
from gpu_fold.families.lattice.analysis.wang_landau import (
    Pooled,
    after_burn_in,
    pool_runs,
    result_of,
)
from gpu_fold.families.lattice.samples import MOVE_NAMES, WALL_COUNTS, PopulationSamples
from gpu_fold.results import Caveat, PointResult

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


def _steps_to_spread(samples: PopulationSamples) -> int:
    """The depth by which chains have often met the walls. Without translations they diffuse.

    A hop crosses any room in one step, and a grafted chain never leaves its wall.
    """
    if "graft" in samples.terms:
        return 0
    if samples.strengths[WALL_COUNTS].max() <= 0 or samples.accepted[MOVE_NAMES.index("hop")]:
        return 0
    needed = TRANSLATIONS_PER_LAYER * samples.size
    share = samples.tried[MOVE_NAMES.index("translate")] / samples.attempts
    return int(float(f"{needed / max(share, 1 / needed):.2g}"))


def _depth_checks(samples: PopulationSamples, pooled: Pooled) -> Iterator[Caveat]:
    ages = _mean_ages(samples, pooled.ln_g_rc[0])
    pooled.facts["greatest_age"] = float(ages.max())
    aged = (
        f"The chains at E = {pooled.classes['energy'][ages.argmax()]:g} had been away from the "
        f"open coils for {ages.max():,.0f} steps on average, which needs a run of"
    )
    depths = {
        "The weights of this chain settle only after": samples.settling_steps,
        "The chains spread between the room and its walls only after": _steps_to_spread(samples),
        aged: ages.max() / MAX_AGE_SHARE,
    }
    for reason, needed in depths.items():
        if samples.steps < needed:
            factor = needed / samples.steps_wanted
            yield Shortfall("too_shallow", f"{reason} {needed:,.0f} steps.", factor)


def analyse(samples: PopulationSamples, parameters: Mapping[str, Any]) -> PointResult:
    samples = _as_frozen(after_burn_in(samples))
    pooled = pool_runs(samples) if samples.visits.any() else None
    caveats = [*_depth_checks(samples, pooled)] if pooled else []
    return result_of(samples, parameters, pooled, [], caveats)
