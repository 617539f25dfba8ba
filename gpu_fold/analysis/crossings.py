"""Whether the replicas of a ladder cross each slow variable both ways, and whether they melt."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.ladder_checks import events_needed, too_few
from gpu_fold.results import Caveat

# A rung melts the chain if this share of its samples have melted.
LEAST_MELTED = 0.01
# A ladder need not melt its chains if they cross this many times as often as is otherwise needed.
AMPLE = 8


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


@dataclass
class CrossingChecks:
    """The findings about the variables so far. `ample` says that all of them crossed amply."""

    facts: dict[str, int] = field(default_factory=dict)
    warnings: list[Caveat] = field(default_factory=list)
    ample: bool = True

    def passes(
        self, name: str, words: str, value_trc: NDArray[np.float64], low: float, high: float
    ) -> bool:
        """Check a series `[time, repeat, replica]` between two marks, and note the findings."""
        if high - low < 1e-9:
            return True
        times, repeats, replicas = value_trc.shape
        value_tc, needed = value_trc.reshape(times, -1), events_needed(repeats)
        most = max(-(-2 * needed // (repeats * replicas)), 2)
        seen, freely, every = (
            count_crossings(value_tc, low, high, limit) for limit in (most, AMPLE * most, times)
        )
        self.facts[f"{name}_crossings"] = min(every)
        self.ample &= min(freely) >= AMPLE * needed
        if min(seen) < needed:
            way = f"rose from {low:.3g} to {high:.3g}"
            way = way if seen.up <= seen.down else f"fell from {high:.3g} to {low:.3g}"
            self.warnings.append(too_few(f"{words} {way}", min(seen), needed))
        return min(seen) >= needed


def too_cold(warmest: float, melted: float, words: str) -> Iterator[Caveat]:
    """`melted` is the share of the hottest rung's samples that have done what the `words` say."""
    if melted < LEAST_MELTED:
        yield Caveat(
            "ladder_too_cold",
            f"The hottest rung, T = {warmest:.4g}, does not melt the chain: {melted:.1%} of its "
            f"samples {words}, where {LEAST_MELTED:.0%} are needed. Chains then keep the folds "
            "that they first fall into, and a peak of the heat capacity may be only a frozen "
            "mixture of those.",
        )
