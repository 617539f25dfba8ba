"""Tests of ergodicity itself: opposite starts must agree, and slow variables must cross both ways.

Repeats that start alike and cannot leave that start agree with each other on a wrong answer.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.advice import Shortfall
from gpu_fold.analysis.ladder_mixing import Drift
from gpu_fold.results import Estimate
from gpu_fold.samples import extremes_of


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


def compare_starts(
    values: Mapping[str, NDArray[np.float64]],
    pool_u: NDArray[np.int64],
    extremes: Sequence[tuple[str, str]],
) -> Iterator[Shortfall]:
    """Warn if the repeats remember where they started.

    `values` has each unit's mean of some quantities, by the words that name them. `extremes` names
    the two starts of each slow variable that was opposed.
    """
    for side_u, (first, second) in zip(extremes_of(pool_u), extremes, strict=False):
        for name, value_u in values.items():
            found = _difference(value_u, side_u == 1, len(values) * len(extremes))
            if found and found.significant:
                yield Shortfall(
                    "starts_disagree",
                    f"The repeats remember their starts: {name} differs by {found.change} between "
                    f"those that began {first} and {second}, where it should not differ at all.",
                )
                break


class Crossings(NamedTuple):
    """The passages of all chains from one mark of a variable to the other."""

    down: int
    up: int


def count_crossings(
    value_tc: NDArray[np.float64], low: float, high: float, most_each: int
) -> Crossings:
    """Count them in a series `[time, chain]`. No chain counts more than `most_each` times a way.

    Without that limit, a few mobile chains could make up for all the frozen ones.
    """
    side_ct = ((value_tc >= high).view(np.int8) - (value_tc <= low).view(np.int8)).T
    chain, time = side_ct.nonzero()
    side = side_ct[chain, time]
    crossed = np.flatnonzero((side[1:] != side[:-1]) & (chain[1:] == chain[:-1])) + 1
    counts = (np.bincount(chain[crossed[side[crossed] == way]]) for way in (-1, 1))
    return Crossings(*(int(each.clip(max=most_each).sum()) for each in counts))
