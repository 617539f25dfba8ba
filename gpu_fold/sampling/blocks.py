"""Sums over blocks of time, in bounded memory.

Blocks are a power of two rounds long: the shortest such that MAX_BLOCKS hold the run. A long run
starts with shorter ones, and merges neighbours whenever MAX_BLOCKS are full, so that it has enough
blocks wherever it is stopped. The length never falls as a run goes on or is extended, so what has
been collected can always be regrouped.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.base import Backend
from gpu_fold.samples import MAX_BLOCKS
from gpu_fold.sampling.cells import Cells, summed
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined, spans

# The longest block, in rounds, that a run starts with. Shorter blocks are slower, since each costs
# a launch and a download, during which threads idle.
LONGEST_FIRST_BLOCK = 32


def block_length(done: int, wanted: int) -> int:
    """The length of a block, in rounds, once `done` of the `wanted` rounds have been made."""

    def holding(rounds: int) -> int:
        return 1 << (max(rounds - 1, 0) // MAX_BLOCKS).bit_length()

    return max(holding(done), min(holding(wanted), LONGEST_FIRST_BLOCK))


@dataclass(frozen=True)
class Block:
    """The sums that a whole batch has collected in one block of time."""

    start: int  # in rounds
    levels: NDArray[np.int64]  # [entry], ascending: the histogram rows that have samples
    sums: NDArray[np.int64]  # [entry, sum]
    tally: NDArray[np.int64]  # [pool, rung, tally]

    def __add__(self, later: "Block") -> "Block":
        levels = np.union1d(self.levels, later.levels)
        sums = np.zeros((len(levels), self.sums.shape[1]), dtype=np.int64)
        for part in (self, later):
            sums[np.searchsorted(levels, part.levels)] += part.sums
        return Block(self.start, levels, sums, self.tally + later.tally)


def merge_blocks(blocks: list[Block], length: int) -> None:
    """Merge the blocks into ones of this length. It works in place, to free memory as it goes."""
    for later in range(len(blocks) - 1, 0, -1):
        if blocks[later].start // length == blocks[later - 1].start // length:
            blocks[later - 1] += blocks.pop(later)


def split_blocks(blocks: Sequence[Block], level_edges: NDArray[np.int64]) -> Iterator[State]:
    """Split a batch's blocks into each pool's share, as the arrays of that pool's state."""
    starts = np.array([block.start for block in blocks], dtype=np.int64)
    cuts = np.stack([np.searchsorted(block.levels, level_edges) for block in blocks], axis=1)
    tallies, entries = np.stack([block.tally for block in blocks], axis=1), np.diff(cuts, axis=0)
    # The entries go in the order of the pools, and then of the blocks.
    shifts = entries.cumsum().reshape(entries.shape) - cuts[1:]
    levels = np.empty(entries.sum(), dtype=np.int32)
    sums = np.empty((len(levels), blocks[0].sums.shape[1]), dtype=np.int64)
    for block, counts, shift in zip(blocks, entries.T, shifts.T, strict=True):
        places = np.arange(len(block.levels)) + shift.repeat(counts)
        levels[places], sums[places] = block.levels - level_edges[:-1].repeat(counts), block.sums
    for pool, own in enumerate(spans(entries.sum(axis=1).tolist())):
        yield {
            "block_start": starts,
            "block_entries": entries[pool],
            "block_tally": tallies[pool],
            "levels": levels[own],
            "sums": sums[own],
        }


def regroup(states: Sequence[State], length: int, last_round: int | None = None) -> State:
    """Add up the blocks of these states, in blocks of `length` rounds.

    Blocks that start after `last_round` are added to the block of that round.
    """
    starts = joined(states, "block_start")
    starts = starts if last_round is None else starts.clip(max=last_round)
    numbers, block = np.unique(starts // length, return_inverse=True)
    parts = joined(states, "block_tally", axis=0)
    tally = np.zeros((len(numbers), *parts.shape[1:]), dtype=np.int64)
    np.add.at(tally, block, parts)
    of_entry = np.repeat(block, joined(states, "block_entries"))
    cells = summed(Cells(of_entry, joined(states, "levels"), joined(states, "sums", axis=0)))
    return {
        "block_start": numbers * length,
        "block_entries": np.bincount(cells.block, minlength=len(numbers)),
        "block_tally": tally,
        "levels": cells.level.astype(np.int32),
        "sums": cells.sums,
    }


def until(state: State, stop_round: int) -> State:
    """The blocks of a state before `stop_round`, which must be the edge of a block."""
    blocks = int(np.searchsorted(state["block_start"], stop_round))
    entries = int(state["block_entries"][:blocks].sum())
    return {
        **{name: state[name][:blocks] for name in ("block_start", "block_entries", "block_tally")},
        **{name: state[name][:entries] for name in ("levels", "sums")},
    }


def filled_rows(
    histogram: Array, samples_column: int, backend: Backend
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows with samples, and their sums. Only those leave the device."""
    rows = np.flatnonzero(backend.download(histogram[:, samples_column] != 0))
    return rows, backend.download(histogram.take(backend.upload(rows), axis=0))


def compile_filled_rows(samples_column: int, backend: Backend) -> None:
    """CuPy compiles its own operations on first use, which must not fall into a timed trial."""
    filled_rows(backend.upload(np.ones((2, samples_column + 2), np.int64)), samples_column, backend)


class Collector:
    """Moves a batch's histogram and tallies from the device into blocks of time on the host.

    `sizes` gives the number of histogram rows of each pool.
    """

    def __init__(
        self,
        pools: Sequence[Pool],
        sizes: Sequence[int],
        samples_column: int,
        backend: Backend,
        earlier: Sequence[State],
    ) -> None:
        self._job, self._backend, self._earlier = pools[0].job, backend, earlier
        self._samples_column = samples_column
        self._level_edges = np.cumsum([0, *sizes])
        self._pool_starts = np.cumsum([0, *(len(pool.repeats) for pool in pools[:-1])])
        self._step = int(earlier[0]["step"]) if earlier else 0
        self._blocks: list[Block] = []

    def compile(self) -> None:
        compile_filled_rows(self._samples_column, self._backend)

    def next_edge(self, step: int) -> int:
        done = step // self._job.interval
        length = self._length(done + 1)
        return int((done // length + 1) * length * self._job.interval)

    def collect(self, records: Any, step: int) -> None:
        if step == self._step and self._blocks:
            return
        histogram, tally = records.histogram, self._backend.download(records.tally)
        levels, sums = filled_rows(histogram, self._samples_column, self._backend)
        interval = self._job.interval
        by_ladder = tally.reshape(-1, self._job.chains_per_repeat, tally.shape[1])
        if len(by_ladder) == len(self._pool_starts):
            pooled = by_ladder.copy()
        else:
            pooled = np.add.reduceat(by_ladder, self._pool_starts)
        self._blocks.append(Block(self._step // interval, levels, sums, pooled))
        merge_blocks(self._blocks, self._length(step // interval))
        if isinstance(histogram, np.ndarray):  # it is on the host, and most rows are still empty
            histogram[levels] = 0
        else:
            histogram.fill(0)
        records.tally.fill(0)
        self._step = step

    def states(self) -> Iterator[State]:
        """Each pool's blocks, up to the last collection."""
        length = self._length(self._step // self._job.interval)
        for number, blocks in enumerate(split_blocks(self._blocks, self._level_edges)):
            yield regroup([self._earlier[number], blocks], length) if self._earlier else blocks

    def _length(self, done: int) -> int:
        return block_length(done, self._job.steps // self._job.interval)
