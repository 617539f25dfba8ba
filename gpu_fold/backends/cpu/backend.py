"""The CPU backend: threads take whole ladders, so they never wait for each other in a launch."""

import contextlib
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.base import available_cores
from gpu_fold.backends.checks import Stepped, check_arguments
from gpu_fold.backends.cpu.lanes import FEW, WIDTH
from gpu_fold.families.backbone.arguments import BackboneArguments
from gpu_fold.families.backbone.twins.backbone import backbone
from gpu_fold.families.binding.arguments import FlexibleArguments, RigidArguments
from gpu_fold.families.binding.twins.crowd_forces import REAL_ROWS, WORD_ROWS, Listed
from gpu_fold.families.binding.twins.flexible import flexible
from gpu_fold.families.binding.twins.rigid import rigid
from gpu_fold.families.calpha.arguments import LangevinArguments
from gpu_fold.families.calpha.layout import bead_scratch_rows
from gpu_fold.families.calpha.twins.langevin import langevin
from gpu_fold.families.lattice.arguments import (
    ChainArguments,
    EnumerationArguments,
    ExchangeArguments,
    KineticsArguments,
    KnotArguments,
    WangLandauArguments,
)
from gpu_fold.families.lattice.layout import STACK_FIELDS
from gpu_fold.families.lattice.twins.enumeration import enumeration
from gpu_fold.families.lattice.twins.kinetics import kinetics
from gpu_fold.families.lattice.twins.knots import knots
from gpu_fold.families.lattice.twins.replica_exchange import replica_exchange
from gpu_fold.families.lattice.twins.wang_landau import wang_landau

# Small pieces keep every thread busy to the end of a launch, even if cores differ in speed. A piece
# is whole ladders that leave at most this share of lanes spare, and a thread gets several.
SPARE_LANES = 0.05
MIN_PIECES, MAX_PIECES = 4, 32


def split_ladders(
    ladders: int, rungs: int, threads: int, width: int = WIDTH
) -> list[tuple[int, int]]:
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


def _aligned_rows(rows: int, dtype: type) -> NDArray[Any]:
    """Of FEW lanes each."""
    space: NDArray[Any] = np.empty((rows + 1) * FEW, dtype=dtype)
    return space[-space.ctypes.data // 4 % FEW :][: rows * FEW]


def _bead_scratch(particles: int, beads: int) -> tuple[NDArray[Any], ...]:
    """Their quantities, their streams, and the pairs of beads."""
    work = _aligned_rows(bead_scratch_rows(particles), np.float32)
    return work, _aligned_rows(4 * particles, np.int32), np.empty((beads**2 // 2, 2), np.uint16)


class CpuBackend:
    batch_bytes = 768 << 20
    free_bytes = None

    def __init__(self, threads: int | None = None) -> None:
        self.cpu_threads = threads or available_cores()
        self.lanes = WIDTH * self.cpu_threads
        self._workers = ThreadPoolExecutor(self.cpu_threads, thread_name_prefix="gpu_fold")

    @property
    def description(self) -> str:
        return f"cpu ({self.cpu_threads} thread{'s' * (self.cpu_threads > 1)} of {WIDTH} lanes)"

    def upload(self, array: NDArray[Any]) -> Array:
        return np.ascontiguousarray(array)

    def download(self, array: Array) -> NDArray[Any]:
        return np.asarray(array)

    def replica_exchange(self, arguments: ExchangeArguments) -> None:
        self._launch(replica_exchange, arguments, int(arguments.ladders.rungs))

    def wang_landau(self, arguments: WangLandauArguments) -> None:
        self._launch(wang_landau, arguments, int(arguments.walkers.walkers))

    def enumeration(self, arguments: EnumerationArguments) -> None:
        check_arguments(arguments, np.ndarray)
        shape, words = (arguments.tree.beads, STACK_FIELDS), arguments.closure.scratch_words
        parts = range(arguments.census.parts)
        pieces = deque((np.empty(shape, np.int32), np.empty(words, np.int64), p) for p in parts)
        self._share(enumeration, arguments, pieces)

    def kinetics(self, arguments: KineticsArguments) -> None:
        self._launch(kinetics, arguments, 1)

    def knots(self, arguments: KnotArguments) -> None:
        check_arguments(arguments, np.ndarray)
        testers = min(self.cpu_threads, -(-int(arguments.chains.chains) // WIDTH))
        words = arguments.closure.scratch_words
        pieces = deque((np.empty(words, np.int64), tester, testers) for tester in range(testers))
        self._share(knots, arguments, pieces)

    def backbone(self, arguments: BackboneArguments) -> None:
        self._launch(backbone, arguments, int(arguments.rungs.rungs))

    def langevin(self, arguments: LangevinArguments) -> None:
        beads = int(arguments.field.beads)
        self._launch_few(langevin, arguments, lambda: _bead_scratch(beads, beads))

    def rigid(self, arguments: RigidArguments) -> None:
        rows = 3 * int(arguments.cell.particles + arguments.cell.residues)

        def scratch() -> tuple[Any, ...]:
            return _aligned_rows(rows, np.float32), _aligned_rows(4, np.int32)

        self._launch_few(rigid, arguments, scratch)

    def flexible(self, arguments: FlexibleArguments) -> None:
        particles, blocks = int(arguments.cell.particles), int(arguments.own.most_pairs) + 2

        def scratch() -> tuple[Any, ...]:
            listed = Listed(
                reals=_aligned_rows(REAL_ROWS * blocks, np.float32),
                words=_aligned_rows(WORD_ROWS * blocks, np.int32),
                shoves=_aligned_rows(3 * particles, np.int32),
                spots=np.empty((particles, 5), np.int32),
                cells=np.empty(int(arguments.own.grid) ** 3, np.int32),
            )
            listed.shoves.fill(0)
            return *_bead_scratch(particles, int(arguments.cell.residues)), listed

        self._launch_few(flexible, arguments, scratch)

    def _launch_few(
        self, kernel: Any, arguments: Stepped, scratch: Callable[[], tuple[Any, ...]]
    ) -> None:
        check_arguments(arguments, np.ndarray)
        rungs = int(arguments.rungs.rungs)
        ladders = int(arguments.chains.chains) // rungs
        pieces = deque(split_ladders(ladders, rungs, self.cpu_threads, FEW))
        self._share(kernel, arguments, pieces, scratch)

    def _launch(
        self, kernel: Any, arguments: ChainArguments | BackboneArguments, rungs: int
    ) -> None:
        """The walkers of a repeat stay together, as the rungs of a ladder do."""
        check_arguments(arguments, np.ndarray)
        ladders = int(arguments.chains.chains) // rungs
        self._share(kernel, arguments, deque(split_ladders(ladders, rungs, self.cpu_threads)))

    def _share(
        self,
        kernel: Any,
        arguments: tuple[Any, ...],
        pieces: deque[Any],
        scratch: Callable[[], tuple[Any, ...]] = tuple,
    ) -> None:
        def work() -> None:
            own = scratch()
            with contextlib.suppress(IndexError):
                while True:
                    kernel(*arguments, *own, *pieces.popleft())

        # The caller works too. If it slept, two helpers could wake on its core and share it.
        helpers = [
            self._workers.submit(work) for _ in range(min(self.cpu_threads, len(pieces)) - 1)
        ]
        work()
        for helper in helpers:
            helper.result()
