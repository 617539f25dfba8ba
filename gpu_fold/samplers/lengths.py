"""The bins of the histograms of Rg and Ree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import BIN_BITS
from gpu_fold.samplers.levels import Levels

MAX_CELLS = 1 << 21


def length_bins(beads: int, classes: Levels) -> int:
    """Enough to reach the length of the chain, or 0 if the histogram would be too large."""
    bins = (beads - 1).bit_length() + 1 << BIN_BITS
    return bins if 2 * bins * classes.size <= MAX_CELLS else 0


def length_fields(
    pools: Sequence[NDArray[np.int64]], bins: int, classes: NDArray[np.int64]
) -> dict[str, Any]:
    """Those of `DensitySamples`, from each pool's flat cells and their samples, `[2, entry]`."""
    cells, samples = [np.zeros((0, 4), dtype=np.int32)], [np.zeros(0, dtype=np.int64)]
    for pool, (flat, counts) in enumerate(pools if bins else []):
        distinct, entry = np.unique(flat, return_inverse=True)
        row, length, number = distinct // (2 * bins), distinct // bins % 2, distinct % bins
        labels = np.broadcast_arrays(pool, np.searchsorted(classes, row), length, number)
        cells.append(np.stack(labels, axis=1, dtype=np.int32))
        samples.append(np.zeros(len(distinct), dtype=np.int64))
        np.add.at(samples[-1], entry, counts)
    doubling, part = np.divmod(np.arange(bins + 1), 1 << BIN_BITS)
    return {
        "bin_edges": np.ldexp(1 + part / (1 << BIN_BITS), doubling - 1),
        "length_cell": np.concatenate(cells),
        "length_samples": np.concatenate(samples),
    }
