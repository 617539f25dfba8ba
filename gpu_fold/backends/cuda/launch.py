"""The launches of one kernel on a GPU, and the shapes of their blocks."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cuda.source_text import Variant
from gpu_fold.backends.layout import MAX_RUNGS, MOVE_PART, OBSERVE_PART

WARP_THREADS = 32
BLOCK_THREADS = 128
# The shared memory that every device grants a block without being asked for more.
SHARED_BYTES = 48 << 10
# The variants of a kernel that `GpuLaunch.move_then_observe` launches.
SHARED_OR_GLOBAL = (Variant(shared_columns=True), Variant(shared_columns=False))


class Blocks(NamedTuple):
    """The number of blocks in a launch, and the threads and shared memory of each."""

    number: int
    threads: int
    shared_bytes: int = 0


def thread_per_chain(chains: int, together: int = WARP_THREADS, bytes_per_chain: int = 0) -> Blocks:
    """Blocks that hold whole groups of `together` chains, such as ladders.

    The chains get their bytes in shared memory if at least one group fits there, and else none.
    """
    together = int(together)
    wanted, warp_bytes = max(1, BLOCK_THREADS // together), WARP_THREADS * bytes_per_chain
    fitting = SHARED_BYTES // warp_bytes * WARP_THREADS // together if warp_bytes else 0
    groups = min(wanted, fitting)
    threads, warps = (groups or wanted) * together, -(-groups * together // WARP_THREADS)
    return Blocks(-(-int(chains) // threads), threads, warps * warp_bytes)


class GpuLaunch(NamedTuple):
    """A kernel with its checked arguments, as `Kernel.on_gpu` gets it.

    Launches run in the order in which they are queued. The backend waits for the last.
    """

    # Gives the kernel in one variant, and compiles it on first use.
    compiled: Callable[[Variant], Any]
    # The value of each parameter that the groups of arguments have, in launch order.
    values: dict[str, Any]
    # Takes a shape and a dtype, and allocates scratch memory on the device.
    empty: Callable[[Any, Any], Array]

    def queue(self, variant: Variant, blocks: Blocks, *extra: Any, **changed: Any) -> None:
        """Queue one launch. `extra` follows the arguments, and `changed` replaces some of them."""
        values = self.values | changed if changed else self.values
        grid, block, parameters = (blocks.number,), (blocks.threads,), (*values.values(), *extra)
        self.compiled(variant)(grid, block, parameters, shared_mem=blocks.shared_bytes)

    def move_then_observe(self, particles: int, scratch_words: int) -> None:
        """Queue two launches for each round from the argument `first_round` to `stop_round`.

        In the first, a block moves one chain, with a thread for each particle. In the second, one
        thread observes each chain and swaps its rung. A chain's `scratch_words` of 32 bits lie in
        shared memory if they fit there. The kernel's last parameters are `scratch` and `part`.
        """
        chains, fits = int(self.values["chains"]), 4 * scratch_words <= SHARED_BYTES
        scratch = self.empty(1 if fits else (chains, scratch_words), np.float32)
        threads = min(particles + -particles % WARP_THREADS, MAX_RUNGS)
        moving = Blocks(chains, threads, 4 * scratch_words * fits)
        observing = thread_per_chain(chains, self.values["rungs"])
        variant, move, observe = Variant(False, fits), np.int32(MOVE_PART), np.int32(OBSERVE_PART)
        self.compiled(variant)  # a launch without rounds is how a batch has its kernel compiled
        for number in map(np.int32, range(self.values["first_round"], self.values["stop_round"])):
            self.queue(variant, moving, scratch, move, first_round=number)
            self.queue(variant, observing, scratch, observe, first_round=number)
