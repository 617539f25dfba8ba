"""The burn-in of a ladder, and the independent units that the jackknife leaves out in turn.

Samples are stored as sums for each pool (a group of repeats that share a histogram) and each block
(a stretch of time). A unit is a pool or, if there are only a few, a run of consecutive blocks.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.analysis.jackknife import leave_one_out, split_units
from gpu_fold.analysis.vectorised import relabel
from gpu_fold.samples import LadderSamples

# An error from fewer than LEAST_POOLS units says little. Such pools are cut into at least STRETCHES
# stretches in all: few, so that each outlasts the correlations.
LEAST_POOLS, STRETCHES = 5, 8
# A longer burn-in must cut the variance by this factor. Taking every small gain would select quiet
# stretches, and so make the errors too small.
BURN_IN_GAIN = 1.25


def block_samples(samples: LadderSamples) -> NDArray[np.int64]:
    """The number of samples at each temperature, as `[pool, block]`."""
    return samples.rounds * samples.repeats[:, None]


def choose_burn_in(samples: LadderSamples) -> int:
    """The number of blocks to drop: between an eighth and a half, by White's (1997) rule.

    The rule minimises the standard error of the mean of the remaining blocks. It is applied to the
    energy averaged over the ladder, which is the slowest mode.
    """
    series = samples.energy_sums.sum(axis=(0, 2)) / block_samples(samples).sum(axis=0)
    blocks = len(series)
    choices = range(-(-blocks // 8), blocks // 2 + 1)
    if not choices:
        return 0
    # Sums from the end give all choices at once. Measured from the last block, they do not cancel.
    backwards, left = (series - series[-1])[::-1], blocks - np.array(choices)
    means, squares = (each.cumsum()[left - 1] / left for each in (backwards, backwards**2))
    variances = (squares - means**2) / left
    clear_gain = variances[0] > BURN_IN_GAIN * variances.min()
    return choices[int(np.argmin(variances)) if clear_gain else 0]


@dataclass(frozen=True)
class Units:
    """The independent unit that each `[pool, block]` belongs to, or -1 if it is left out.

    `sizes` are the units' numbers of samples at each temperature.
    """

    label: NDArray[np.int64]
    sizes: NDArray[np.float64]
    source: str
    _places: NDArray[np.int64]
    _block_sizes: NDArray[np.int64]
    _may_split: bool

    @property
    def count(self) -> int:
        return len(self.sizes)

    @property
    def pools(self) -> NDArray[np.int64]:
        """The pool that each unit is part of."""
        return np.asarray(self._places[self._starts] // self.label.shape[1])

    @cached_property
    def split(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """The labels `[pool, block]` and the sizes with which `jackknife` splits these units."""
        unit, label = self.blocks(self.label), self.label.copy()
        later = 2 * (np.arange(len(unit)) - self._starts[unit]) >= np.bincount(unit)[unit]
        parts, sizes = split_units(unit, later & self._may_split, self._block_sizes)
        label.put(self._places, parts)
        return label, sizes

    def rows(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Sum `[pool, block, ...]` into the rows r that go with `split`."""
        label, sizes = self.split
        sums = np.zeros((sizes.size, *values.shape[2:]))
        np.add.at(sums, self.blocks(label), self.blocks(values))
        return leave_one_out(sums, sizes.ndim > 1)

    @property
    def _starts(self) -> NDArray[np.int64]:
        return self.blocks(self.label).searchsorted(np.arange(self.count))  # they ascend

    def blocks(self, values: NDArray[Any]) -> NDArray[Any]:
        """The rows of `[pool, block, ...]` that are not left out."""
        return values.reshape(self.label.size, *values.shape[2:]).take(self._places, axis=0)

    def total(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Sum `[pool, block, ...]` into `[unit, ...]`."""
        return np.add.reduceat(self.blocks(values), self._starts).astype(np.float64)


def choose_units(samples: LadderSamples, first_block: int, stop_block: int) -> Units:
    """The jackknife units: the pools, or stretches of them if only a few have samples here."""
    pool, block = samples.rounds[:, first_block:stop_block].nonzero()
    pools = np.count_nonzero(np.diff(pool)) + 1
    several, cuts = pools >= (LEAST_POOLS if samples.split_in_time else 2), -(-STRETCHES // pools)
    _, unit = relabel(pool if several else pool * cuts + block * cuts // (block.max(initial=0) + 1))
    places, label = (
        pool * samples.rounds.shape[1] + block + first_block,
        np.full_like(samples.rounds, -1),
    )
    label.put(places, unit)
    sizes = np.bincount(unit, of_blocks := block_samples(samples).take(places)).astype(np.float64)
    source = "repeats" if several else "blocks"
    return Units(label, sizes, source, places, of_blocks, samples.split_in_time)
