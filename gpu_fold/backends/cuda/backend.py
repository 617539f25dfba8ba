"""Checks a launch, shapes its blocks and hands it to CuPy."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from gpu_fold.backends.arguments import (
    Array,
    ExchangeArguments,
    check_arguments,
    flatten,
    is_narrow,
)
from gpu_fold.backends.base import MAX_BATCH_BYTES, BackendUnavailableError
from gpu_fold.backends.cuda.sources import Variant, kernel_source

BLOCK_THREADS = 128
# What any device grants a block without opting in.
SHARED_BYTES = 48 << 10


@dataclass(frozen=True)
class BlockShape:
    threads: int
    shared_bytes: int


def shape_blocks(rungs: int, bytes_per_chain: int) -> BlockShape:
    """Whole ladders to a block, in shared memory if even one fits there."""
    wanted = max(1, BLOCK_THREADS // rungs)
    ladders = min(wanted, SHARED_BYTES // (rungs * bytes_per_chain))
    return BlockShape((ladders or wanted) * rungs, ladders * rungs * bytes_per_chain)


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
    def __init__(self) -> None:
        self._cupy = import_cupy()
        self._kernels: dict[Variant, Any] = {}
        try:
            device = self._cupy.cuda.Device()
            name = self._cupy.cuda.runtime.getDeviceProperties(device.id)["name"].decode()
            free_bytes, _ = device.mem_info
            self.description = f"cuda ({name}, sm_{device.compute_capability})"
        except RuntimeError as error:
            raise BackendUnavailableError(f"CuPy finds no usable GPU: {error}") from error
        self.batch_bytes = min(int(free_bytes) // 2, MAX_BATCH_BYTES)

    def upload(self, array: NDArray[Any]) -> Array:
        return self._cupy.asarray(array, order="C")

    def download(self, array: Array) -> NDArray[Any]:
        on_host: NDArray[Any] = self._cupy.asnumpy(array)
        return on_host

    def replica_exchange(self, arguments: ExchangeArguments) -> None:
        check_arguments(arguments, self._cupy.ndarray)
        site = arguments.chains.site
        beads, chains = site.shape
        block = shape_blocks(int(arguments.ladders.rungs), 2 * beads * site.dtype.itemsize)
        variant = Variant(is_narrow(arguments), block.shared_bytes > 0)
        if variant not in self._kernels:
            code = kernel_source("replica_exchange")
            module = self._cupy.RawModule(code=code, options=variant.options)
            self._kernels[variant] = module.get_function("replica_exchange")
        global_trial = self._cupy.empty(1 if variant.shared_columns else site.shape, site.dtype)
        values = (*(value for _, _, value in flatten(arguments)), global_trial)
        grid = (-(-chains // block.threads),)
        self._kernels[variant](grid, (block.threads,), values, shared_mem=block.shared_bytes)
        self._cupy.cuda.get_current_stream().synchronize()
