"""Sums over blocks of time, in bounded memory.

Blocks start one round long. When MAX_BLOCKS are full, neighbours merge and the length doubles. The
edges thus depend on the step count alone, and a run that stops early equals a shorter one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import MAX_BLOCKS


@dataclass(frozen=True)
class Block:
    rounds: int
    levels: NDArray[np.int64]  # [entry], ascending: the histogram rows that have samples
    sums: NDArray[np.int64]  # [entry, sum]
    tally: NDArray[np.int64]  # [..., rung, tally]

    def __add__(self, other: "Block") -> "Block":
        levels = np.union1d(self.levels, other.levels)
        sums = np.zeros((len(levels), self.sums.shape[1]), dtype=np.int64)
        for part in (self, other):
            sums[np.searchsorted(levels, part.levels)] += part.sums
        return Block(self.rounds + other.rounds, levels, sums, self.tally + other.tally)

    def part(self, pool: int, first_level: int, stop_level: int) -> "Block":
        """One pool's share of a batch's block."""
        entries = slice(*np.searchsorted(self.levels, [first_level, stop_level]))
        levels = self.levels[entries] - first_level
        return Block(self.rounds, levels, self.sums[entries].copy(), self.tally[pool].copy())


class BlockSeries:
    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self._length = 1

    def next_edge(self) -> int:
        """The round at which the block now being filled ends."""
        done = sum(block.rounds for block in self.blocks)
        length = self._length * (2 if done == MAX_BLOCKS * self._length else 1)
        return (done // length + 1) * length

    def add(self, block: Block) -> None:
        """Add what was sampled since the last call. It must not reach past `next_edge`."""
        if self.blocks and (block.rounds == 0 or self.blocks[-1].rounds < self._length):
            self.blocks[-1] += block
            return
        if len(self.blocks) == MAX_BLOCKS:
            for first in range(MAX_BLOCKS // 2):
                self.blocks[first] += self.blocks.pop(first + 1)
            self._length *= 2
        self.blocks.append(block)
