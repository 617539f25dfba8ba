"""A test of ergodicity itself: repeats from opposite starts must agree.

Repeats that start alike and cannot leave that start agree with each other on a wrong answer.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import Shortfall, setting
from gpu_fold.analysis.error_blocks import STRETCHES
from gpu_fold.analysis.ladder_mixing import Drift
from gpu_fold.results import Caveat, Estimate
from gpu_fold.samples import LadderSamples, extremes_of


def _difference(
    value_u: NDArray[np.float64], second: NDArray[np.bool_], tests: int
) -> Drift | None:
    """Student's test between two groups of independent units."""
    groups = [value_u[side & np.isfinite(value_u)] for side in (~second, second)]
    if (freedom := sum(map(len, groups)) - 2) < 2 or not all(map(len, groups)):
        return None
    variance = sum(len(group) * group.var() for group in groups) / freedom
    error = math.sqrt(variance * sum(1 / len(group) for group in groups))
    return Drift(Estimate(float(groups[1].mean() - groups[0].mean()), error), freedom, tests)


def _at_least(found: Drift, noise: Drift | None) -> Drift:
    """Pool the errors if the units scatter less than their own parts imply, as `jackknife` does."""
    value, error = found.change
    pooled = math.hypot(error, noise.change.error if noise else 0) / math.sqrt(2)
    return replace(found, change=Estimate(value, max(error, pooled)))


def compare_starts(
    values: Mapping[str, NDArray[np.float64]],
    pool_u: NDArray[np.int64],
    extremes: Sequence[tuple[str, str]],
    noise: Callable[[], Mapping[str, NDArray[np.float64]]] = dict,
) -> Iterator[Shortfall]:
    """Warn if the repeats remember where they started.

    `values` has each unit's mean of some quantities, by the words that name them. `extremes` names
    the two starts of each slow variable that was opposed. `noise` may give the difference between
    two parts in time of each unit, scaled to scatter as much as the unit's mean.
    """
    sides = extremes_of(pool_u)
    if len(extremes) == 2 and np.array_equal(*sides):  # two repeats differ in both at once
        (a, b), (c, d) = extremes
        extremes = [(f"{a} ({c})", f"{b} ({d})")]
    for side_u, (first, second) in zip(sides, extremes, strict=False):
        for name, value_u in values.items():
            found = _difference(value_u, side_u == 1, len(values) * len(extremes))
            if found and found.significant and (noise_u := noise().get(name)) is not None:
                found = _at_least(found, _difference(noise_u, side_u == 1, 1))
            if found and found.significant:
                yield Shortfall(
                    "starts_disagree",
                    f"The repeats remember their starts: {name} differs by {found.change} between "
                    f"those that began {first} and {second}, where it should not differ at all.",
                )
                break


def wall_not_touched(samples: int, advice: str = "") -> Shortfall:
    return Shortfall(
        "wall_not_touched",
        f"None of {samples:,} samples has the chain at a wall that acts on it, so the results are "
        f"those of a free chain.{advice}",
        10,
    )


def wall_not_left(samples: LadderSamples) -> Iterator[Caveat]:
    """For chains that were always at a wall. That is right if some began far away and arrived."""
    cures = [setting("sampler.start", "opposite")] * (samples.opposed < 2)
    cures += [setting("repeats", STRETCHES)] * (len(samples.repeats) < 2)
    if cures:
        yield Shortfall(
            "wall_not_left",
            "After burn-in no chain left the wall, and none began far from it, so nothing shows "
            f"how likely a free chain is. With {' '.join(cures)} some would begin there.",
        )
