"""The CPU backend: threads take whole ladders, so they never wait for each other in a launch."""

import os
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array, ExchangeArguments, check_arguments
from gpu_fold.backends.cpu.lanes import WIDTH
from gpu_fold.backends.cpu.replica_exchange import replica_exchange

# Pieces of about this many chains waste few lanes, stay in cache and even out the threads.
PIECE_CHAINS = 256


def available_cores() -> int:
    """The cores that this process may use, which a batch queue can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def split_ladders(ladders: int, rungs: int, threads: int) -> list[tuple[int, int]]:
    """Ranges of chains, equally many for each thread."""
    pieces_each = max(1, ladders * rungs // (threads * PIECE_CHAINS))
    pieces = min(threads * pieces_each, ladders, -(-ladders * rungs // WIDTH))
    edges = [ladders * piece // pieces * rungs for piece in range(pieces + 1)]
    return list(pairwise(edges))


class CpuBackend:
    batch_bytes = 768 << 20

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or available_cores()
        self._workers = ThreadPoolExecutor(self._threads, thread_name_prefix="gpu_fold")

    @property
    def description(self) -> str:
        return f"cpu ({self._threads} thread{'s' * (self._threads > 1)} of {WIDTH} lanes)"

    def upload(self, array: NDArray[Any]) -> Array:
        return np.ascontiguousarray(array)

    def download(self, array: Array) -> NDArray[Any]:
        return np.asarray(array)

    def replica_exchange(self, arguments: ExchangeArguments) -> None:
        check_arguments(arguments, np.ndarray)
        rungs = int(arguments.ladders.rungs)
        pieces = split_ladders(int(arguments.chains.chains) // rungs, rungs, self._threads)
        each = map if self._threads == 1 or len(pieces) == 1 else self._workers.map
        list(each(lambda piece: replica_exchange(*arguments, *piece), pieces))
