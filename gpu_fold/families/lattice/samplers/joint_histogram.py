"""The histograms behind g(E, Q): for each class, those of Rg, Ree and perhaps the counts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.layout import BIN_BITS, WEIGHTED
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.levels import Classes, Levels

MAX_CELLS = 1 << 21


class JointBins(NamedTuple):
    """The number of bins for each of the two lengths, and for each of the three counts, or 0."""

    lengths: int
    counts: int

    @property
    def starts(self) -> NDArray[np.int64]:
        """Where each quantity begins in a row, and where the last ends."""
        return np.cumsum([0, *[self.lengths] * 2, *[self.counts] * 3])

    @property
    def width(self) -> int:
        return 2 * self.lengths + 3 * self.counts


def wanted_bins(system: System, levels: Levels) -> JointBins:
    """The bins reach the chain's length. Counts need none if the levels already resolve them."""
    largest = max(highest for _, highest in system.count_ranges[:WEIGHTED])
    counts = 0 if levels.resolved(system)[:WEIGHTED].all() else largest + 1
    return JointBins((system.beads - 1).bit_length() + 1 << BIN_BITS, counts)


def joint_bins(system: System, levels: Levels, classes: Classes) -> JointBins:
    """The wanted bins if they fit, or else those of the lengths alone, or else none."""
    wanted = wanted_bins(system, levels)
    options = wanted, wanted._replace(counts=0), JointBins(0, 0)
    return next(bins for bins in options if bins.width * classes.size <= MAX_CELLS)


def joint_fields(
    pools: Sequence[NDArray[np.int64]], bins: JointBins, classes: NDArray[np.int64]
) -> dict[str, Any]:
    """The joint histograms as fields of `DensitySamples`.

    Each pool gives `[2, entry]`: the flat index of each cell, and its number of samples.
    """
    cells, samples = [np.zeros((0, 4), dtype=np.int32)], [np.zeros(0, dtype=np.int64)]
    for pool, (flat, counts) in enumerate(pools if bins.width else []):
        distinct, entry = np.unique(flat, return_inverse=True)
        row, place = np.divmod(distinct, bins.width)
        quantity = np.searchsorted(bins.starts, place, side="right") - 1
        labels = pool, np.searchsorted(classes, row), quantity, place - bins.starts[quantity]
        cells.append(np.stack(np.broadcast_arrays(*labels), axis=1, dtype=np.int32))
        samples.append(np.zeros(len(distinct), dtype=np.int64))
        np.add.at(samples[-1], entry, counts)
    doubling, part = np.divmod(np.arange(bins.lengths + 1), 1 << BIN_BITS)
    return {
        "bin_edges": np.ldexp(1 + part / (1 << BIN_BITS), doubling - 1),
        "joint_cell": np.concatenate(cells),
        "joint_samples": np.concatenate(samples),
    }
