"""One launch on the CPU, whose work is cut into pieces that the threads take from a queue."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Small pieces keep every thread busy to the end of a launch, even if cores differ in speed. A piece
# consists of whole ladders, which leave at most this share of its SIMD lanes unused.
SPARE_LANES = 0.05
# The number of pieces for each thread, if there are enough ladders.
MIN_PIECES, MAX_PIECES = 4, 32

# Allocates the scratch arrays of one thread.
Scratch: TypeAlias = Callable[[], tuple[Any, ...]]


def split_ladders(ladders: int, rungs: int, threads: int, width: int) -> list[tuple[int, int]]:
    """Ranges of chains: many small ones if there are enough, or else one for each thread."""
    bundle = next(
        count
        for count in range(1, width + 1)
        if -count * rungs % width <= SPARE_LANES * count * rungs
    )
    if ladders >= MIN_PIECES * threads * bundle:
        bundle *= max(1, ladders // (MAX_PIECES * threads * bundle))
        edges = [*range(0, ladders, bundle), ladders]
    else:
        pieces = min(threads, ladders, -(-ladders * rungs // width))
        edges = [ladders * piece // pieces for piece in range(pieces + 1)]
    return list(pairwise(edge * rungs for edge in edges))


class CpuLaunch(NamedTuple):
    """A twin with its checked arguments, as `Kernel.on_cpu` gets it."""

    twin: Callable[..., None]
    arguments: tuple[Any, ...]
    workers: Executor
    threads: int
    # The chains that a thread moves at once: `WIDTH` and `FEW` of lane_types.py.
    width: int
    few: int

    def run(self, pieces: Iterable[tuple[Any, ...]], scratch: Scratch = tuple) -> None:
        """Call `twin(*arguments, *scratch, *piece)` for every piece, and wait for them all."""
        twin, arguments, waiting = self.twin, self.arguments, deque(pieces)

        def work() -> None:
            own = scratch()
            with contextlib.suppress(IndexError):
                while True:
                    twin(*arguments, *own, *waiting.popleft())

        # The calling thread works too. If it slept, two others could wake on its core and share it.
        others = [self.workers.submit(work) for _ in range(min(self.threads, len(waiting)) - 1)]
        work()
        for other in others:
            other.result()

    def run_ladders(self, chains: int, rungs: int, width: int, scratch: Scratch = tuple) -> None:
        """Give each thread whole ladders, so that no thread waits for another to swap.

        A piece is a range of chains, which the twin moves `width` at a time.
        """
        ladders = int(chains) // int(rungs)
        self.run(split_ladders(ladders, int(rungs), self.threads, width), scratch)

    def aligned_rows(self, rows: int, dtype: type) -> NDArray[Any]:
        """Scratch for rows of `few` 32-bit numbers, each aligned for one vector load."""
        space: NDArray[Any] = np.empty((rows + 1) * self.few, dtype=dtype)
        return space[-space.ctypes.data // 4 % self.few :][: rows * self.few]
