"""The entries of a histogram that have samples, and their sums."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Levels are numbered in 32 bits.
_LEVELS = 1 << 32


class Cells(NamedTuple):
    """The entries of one pool's histogram."""

    block: NDArray[np.integer]
    level: NDArray[np.integer]
    sums: NDArray[np.int64]  # [entry, sum]

    @staticmethod
    def none(sums: int) -> "Cells":
        empty = np.zeros(0, dtype=np.int64)
        return Cells(empty, empty, empty.reshape(0, sums))


def summed(cells: Cells) -> Cells:
    """Add up the entries of the same block and level, and sort them by block and then level."""
    keys = cells.block.astype(np.int64) * _LEVELS + cells.level
    if (np.diff(keys) > 0).all():
        return cells
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    block, level = np.divmod(distinct, _LEVELS)
    return Cells(block, level, np.add.reduceat(cells.sums[order], starts))


def stacked(pools: Mapping[int, Cells], sums: int) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """Join the entries of all pools. Return each one's (pool, block, level), and its sums."""
    every = pools or {0: Cells.none(sums)}
    block, level, stacked_sums = map(np.concatenate, zip(*every.values(), strict=True))
    pool = np.repeat([*every], [len(cells.level) for cells in every.values()])
    return np.stack([pool, block, level], axis=1, dtype=np.int32), stacked_sums
