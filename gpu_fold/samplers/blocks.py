"""Sums over blocks of time, in bounded memory.

Blocks are a power of two rounds long: the shortest such that MAX_BLOCKS hold the run. A long run
starts with shorter ones, and merges neighbours whenever MAX_BLOCKS are full, so that it has enough
blocks wherever it is stopped.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import MAX_BLOCKS

# In rounds. Every block costs a launch and a download, during which threads idle.
LONGEST_FIRST_BLOCK = 32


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
    def __init__(self, rounds: int) -> None:
        self.blocks: list[Block] = []
        self._length = min(
            1 << (max(rounds - 1, 0) // MAX_BLOCKS).bit_length(), LONGEST_FIRST_BLOCK
        )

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
