"""Checks a launch, shapes its blocks and hands it to CuPy."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.base import MAX_BATCH_BYTES, BackendUnavailableError, available_cores
from gpu_fold.backends.checks import Stepped, check_arguments, flatten, is_narrow
from gpu_fold.backends.cuda.source_text import Variant, kernel_source
from gpu_fold.backends.layout import MAX_RUNGS, MOVE_PART, OBSERVE_PART
from gpu_fold.families.backbone.arguments import BackboneArguments
from gpu_fold.families.backbone.layout import backbone_scratch_rows
from gpu_fold.families.binding.arguments import FlexibleArguments, RigidArguments
from gpu_fold.families.calpha.arguments import LangevinArguments
from gpu_fold.families.calpha.layout import bead_scratch_rows
from gpu_fold.families.lattice.arguments import (
    ChainArguments,
    EnumerationArguments,
    ExchangeArguments,
    KineticsArguments,
    KnotArguments,
    WangLandauArguments,
)
from gpu_fold.families.lattice.layout import MERGE, REVIEW, REVIEW_ROUNDS, STACK_FIELDS, WALK

WARP_THREADS = 32
BLOCK_THREADS = 128
# On one multiprocessor, at the 128 registers that the kernels may take.
RESIDENT_THREADS = 512
# What any device grants a block without opting in.
SHARED_BYTES = 48 << 10
# What the threads that test for knots may take together.
SCRATCH_BYTES = 256 << 20


@dataclass(frozen=True)
class BlockShape:
    threads: int
    shared_bytes: int


def shape_blocks(rungs: int, bytes_per_chain: int) -> BlockShape:
    """Whole ladders (or warps) to a block, in shared memory if even one fits there."""
    wanted, warp_bytes = max(1, BLOCK_THREADS // rungs), WARP_THREADS * bytes_per_chain
    ladders = min(wanted, SHARED_BYTES // warp_bytes * WARP_THREADS // rungs)
    warps = -(-ladders * rungs // WARP_THREADS)
    return BlockShape((ladders or wanted) * rungs, warps * warp_bytes)


def _pair_words(beads: int) -> int:
    """With a bit for each pair."""
    return -(-beads // 32) * beads


def import_cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        if error.name == "cupy":
            reason = "CuPy is not installed; the extras cuda12 and cuda13 bring it"
        else:
            reason = f"CuPy does not load: {' '.join(str(error).split())}"
        raise BackendUnavailableError(reason) from error
    return cupy


class CudaBackend:
    def __init__(self, threads: int | None = None, local_rank: int | None = None) -> None:
        """Ranks on one machine take its visible devices in turn. A lone process keeps its own."""
        self.cpu_threads = threads or available_cores()
        self._cupy = import_cupy()
        self._kernels: dict[tuple[str, Variant], Any] = {}
        cuda = self._cupy.cuda
        try:
            if local_rank is not None:
                cuda.Device(local_rank % max(cuda.runtime.getDeviceCount(), 1)).use()
            device = cuda.Device()
            properties = cuda.runtime.getDeviceProperties(device.id)
            self.free_bytes = int(device.mem_info[0])
            self.description = (
                f"cuda ({properties['name'].decode()}, sm_{device.compute_capability})"
            )
        except RuntimeError as error:
            raise BackendUnavailableError(f"CuPy finds no usable GPU: {error}") from error
        self.batch_bytes = min(self.free_bytes // 2, MAX_BATCH_BYTES)
        self.lanes = int(properties["multiProcessorCount"]) * RESIDENT_THREADS

    def checked_arrays(self) -> Any:
        """CuPy, if it multiplies matrices in full single precision, which TF32 would not."""
        matrix = np.random.default_rng(0).standard_normal((256, 256), dtype=np.float32)
        try:
            product = self.download(self.upload(matrix) @ self.upload(matrix))
        except Exception as error:  # as in the self-test
            raise BackendUnavailableError(f"CuPy cannot multiply matrices ({error})") from error
        if not np.allclose(product, matrix @ matrix, rtol=0, atol=1e-3):
            raise BackendUnavailableError(
                "CuPy's products of matrices are too rough; unset CUPY_TF32"
            )
        return self._cupy

    def upload(self, array: NDArray[Any]) -> Array:
        return self._cupy.asarray(array, order="C")

    def download(self, array: Array) -> NDArray[Any]:
        on_host: NDArray[Any] = self._cupy.asnumpy(array)
        return on_host

    def replica_exchange(self, arguments: ExchangeArguments) -> None:
        self._launch("replica_exchange", arguments, int(arguments.ladders.rungs))

    def wang_landau(self, arguments: WangLandauArguments) -> None:
        """Launches queue up in order, so the host waits only for the last."""
        kernel, block, values = self._prepare("wang_landau", arguments, WARP_THREADS)
        grid = (-(-int(arguments.chains.chains) // block.threads),)
        _, first_step, stop_step, interval, *_ = arguments.schedule
        for step in range(first_step, stop_step, interval):
            values["first_step"] = np.int64(step)
            due = arguments.estimates.learning and (step // int(interval) + 1) % REVIEW_ROUNDS == 0
            for part in (WALK, MERGE, REVIEW) if due else (WALK, MERGE):
                parameters = (*values.values(), np.int32(part))
                kernel(grid, (block.threads,), parameters, shared_mem=block.shared_bytes)
        self._cupy.cuda.get_current_stream().synchronize()

    def enumeration(self, arguments: EnumerationArguments) -> None:
        check_arguments(arguments, self._cupy.ndarray)
        kernel, census = self._kernel("enumeration", Variant(False, False)), arguments.census
        values = {field: value for field, _, value in flatten(arguments)}
        wanted = int(min(census.workers, census.stop_branch - census.first_branch))
        threads, scratch = self._scratch(wanted, int(arguments.closure.scratch_words))
        stacks = self._cupy.empty((STACK_FIELDS, int(arguments.tree.beads), threads), np.int32)
        for first in range(census.first_branch, census.stop_branch, threads):
            stop = min(first + threads, int(census.stop_branch))
            values |= {"first_branch": np.int32(first), "stop_branch": np.int32(stop)}
            grid = (-(-(stop - first) // BLOCK_THREADS),)
            kernel(grid, (BLOCK_THREADS,), (*values.values(), stacks, scratch))
        self._cupy.cuda.get_current_stream().synchronize()

    def kinetics(self, arguments: KineticsArguments) -> None:
        self._launch("kinetics", arguments, WARP_THREADS)

    def knots(self, arguments: KnotArguments) -> None:
        check_arguments(arguments, self._cupy.ndarray)
        kernel = self._kernel("knots", Variant(is_narrow(arguments), False))
        words = int(arguments.closure.scratch_words)
        testers, scratch = self._scratch(int(arguments.chains.chains), words)
        values = *(value for _, _, value in flatten(arguments)), scratch, np.int32(testers)
        kernel((-(-testers // BLOCK_THREADS),), (BLOCK_THREADS,), values)
        self._cupy.cuda.get_current_stream().synchronize()

    def backbone(self, arguments: BackboneArguments) -> None:
        check_arguments(arguments, self._cupy.ndarray)
        chains, rungs = int(arguments.chains.chains), int(arguments.rungs.rungs)
        rows = backbone_scratch_rows(int(arguments.force.residues))
        values = [value for _, _, value in flatten(arguments)]
        scratch, threads = (
            self._cupy.empty((rows, chains), np.float32),
            shape_blocks(rungs, 1).threads,
        )
        kernel = self._kernel("backbone", Variant(False, False))
        kernel((-(-chains // threads),), (threads,), (*values, scratch))
        self._cupy.cuda.get_current_stream().synchronize()

    def langevin(self, arguments: LangevinArguments) -> None:
        beads = int(arguments.field.beads)
        self._rounds("langevin", arguments, beads, bead_scratch_rows(beads) + _pair_words(beads))

    def rigid(self, arguments: RigidArguments) -> None:
        """Two sums of 64 bits come before the places and the trial."""
        particles, residues = int(arguments.cell.particles), int(arguments.cell.residues)
        rows = 4 + 3 * (particles + residues)
        self._rounds("rigid", arguments, particles, rows + rows % 2)

    def flexible(self, arguments: FlexibleArguments) -> None:
        particles, residues = int(arguments.cell.particles), int(arguments.cell.residues)
        lists = _pair_words(residues) + 2 * particles + int(arguments.own.grid) ** 3
        self._rounds("flexible", arguments, particles, bead_scratch_rows(particles) + lists)

    def _rounds(self, name: str, arguments: Stepped, beads: int, rows: int) -> None:
        """A block moves one chain, with a thread for each bead. Then a thread observes it."""
        check_arguments(arguments, self._cupy.ndarray)
        chains, shared_bytes = int(arguments.chains.chains), 4 * rows * (4 * rows <= SHARED_BYTES)
        kernel = self._kernel(name, Variant(False, shared_bytes > 0))
        values = {field: value for field, _, value in flatten(arguments)}
        values["scratch"] = self._cupy.empty(1 if shared_bytes else (chains, rows), np.float32)
        movers = min(beads + -beads % WARP_THREADS, MAX_RUNGS)
        watchers = shape_blocks(int(arguments.rungs.rungs), 1).threads
        for number in range(arguments.motion.first_round, arguments.motion.stop_round):
            values["first_round"] = np.int32(number)
            moving, observing = ((*values.values(), np.int32(p)) for p in (MOVE_PART, OBSERVE_PART))
            kernel((chains,), (movers,), moving, shared_mem=shared_bytes)
            kernel((-(-chains // watchers),), (watchers,), observing)
        self._cupy.cuda.get_current_stream().synchronize()

    def _scratch(self, wanted: int, words: int) -> tuple[int, Array]:
        """As many threads as there is room for, and that room."""
        threads = max(min(wanted, SCRATCH_BYTES // (8 * words)), 1)
        return threads, self._cupy.empty((threads, words), np.int64)

    def _launch(self, name: str, arguments: ChainArguments, together: int) -> None:
        kernel, block, values = self._prepare(name, arguments, together)
        grid = (-(-int(arguments.chains.chains) // block.threads),)
        kernel(grid, (block.threads,), tuple(values.values()), shared_mem=block.shared_bytes)
        self._cupy.cuda.get_current_stream().synchronize()

    def _kernel(self, name: str, variant: Variant) -> Any:
        if (name, variant) not in self._kernels:
            module = self._cupy.RawModule(code=kernel_source(name), options=variant.options)
            self._kernels[name, variant] = module.get_function(name)
        return self._kernels[name, variant]

    def _prepare(
        self, name: str, arguments: ChainArguments, together: int
    ) -> tuple[Any, BlockShape, dict[str, Any]]:
        """The compiled kernel, the shape of its blocks, and its parameters in order."""
        check_arguments(arguments, self._cupy.ndarray)
        site = arguments.chains.site
        block = shape_blocks(together, 2 * site.shape[0] * site.dtype.itemsize)
        variant = Variant(is_narrow(arguments), block.shared_bytes > 0)
        values = {field: value for field, _, value in flatten(arguments)}
        shape = 1 if variant.shared_columns else site.shape
        values["global_trial"] = self._cupy.empty(shape, site.dtype)
        return self._kernel(name, variant), block, values
