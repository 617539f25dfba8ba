"""The burn-in of a ladder, and the independent units that the jackknife leaves out in turn.

Samples are stored as sums for each pool (a group of repeats that share a histogram) and each block
(a stretch of time). A unit is a pool or, if there is only one, a run of consecutive blocks.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import LadderSamples

# A lone repeat is cut into this many stretches: few, so that each outlasts the correlations.
STRETCHES = 8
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
    rest = np.arange(blocks) >= np.array(choices)[:, None]
    variances = np.broadcast_to(series, rest.shape).var(axis=1, where=rest) / rest.sum(axis=1)
    clear_gain = variances[0] > BURN_IN_GAIN * variances.min()
    return choices[int(np.argmin(variances)) if clear_gain else 0]


@dataclass(frozen=True)
class Units:
    """The independent unit that each `[pool, block]` belongs to, or -1 if it is left out."""

    label: NDArray[np.int64]
    count: int
    source: str

    def total(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Sum `[pool, block, ...]` into `[unit, ...]`."""
        kept = self.label >= 0  # the units are consecutive among these
        starts = np.searchsorted(self.label[kept], np.arange(self.count))
        return np.add.reduceat(values[kept], starts).astype(np.float64)


def choose_units(samples: LadderSamples, first_block: int, stop_block: int) -> Units:
    """The jackknife units: the pools, or stretches of time if only one has samples here."""
    kept = samples.rounds > 0
    kept[:, :first_block] = kept[:, stop_block:] = False
    pool, _ = kept.nonzero()
    several = len(pool) > 0 and pool[0] != pool[-1]
    keys = pool if several else np.arange(len(pool)) * STRETCHES // max(len(pool), 1)
    label = np.full(kept.shape, -1)
    label[kept] = (np.bincount(keys) > 0).cumsum()[keys] - 1
    return Units(label, int(label.max(initial=-1)) + 1, "repeats" if several else "blocks")
