"""The CUDA backend, which compiles the sources in kernels/ and launches them through CuPy."""

import ctypes
import os
import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.base import MAX_BATCH_BYTES, BackendUnavailableError, available_cores
from gpu_fold.backends.checks import check_arguments, named_values
from gpu_fold.backends.cuda.launch import GpuLaunch
from gpu_fold.backends.cuda.source_text import Variant, kernel_source
from gpu_fold.backends.kernel import Kernel

# The threads that one multiprocessor holds, at the 128 registers that a kernel may take.
RESIDENT_THREADS = 512
_DRIVER = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"


def _has_driver() -> bool:
    try:
        ctypes.CDLL(_DRIVER)
    except OSError:
        return False
    return True


def import_cupy() -> Any:
    """CuPy takes a third of a second to import, which a machine without a driver is spared."""
    if "cupy" not in sys.modules and find_spec("cupy") and not _has_driver():
        raise BackendUnavailableError(f"there is no NVIDIA driver ({_DRIVER} does not load)")
    try:
        import cupy
    except Exception as error:  # importing CuPy loads libraries, and makes a folder for its cache
        reason = f"CuPy does not load: {' '.join(str(error).split())}"
        if isinstance(error, ImportError) and error.name == "cupy":
            reason = "CuPy is not installed; the extras cuda12 and cuda13 bring it"
        elif isinstance(error, OSError) and error.filename:
            reason += "; if that is its cache, set CUPY_CACHE_DIR to a folder that you can write"
        raise BackendUnavailableError(reason) from error
    return cupy


class CudaBackend:
    # The most queues of work that a device has. More streams than that would wait for each other.
    streams = 32

    def __init__(self, threads: int | None = None, local_rank: int | None = None) -> None:
        """Ranks on one machine take its visible devices in turn. A lone process keeps its own."""
        self.cpu_threads = threads or available_cores()
        os.environ.setdefault("CUDA_DEVICE_MAX_CONNECTIONS", str(self.streams))  # else 8 queues
        self._cupy = import_cupy()
        self._kernels: dict[tuple[Kernel, Variant], Any] = {}
        self._idle_streams: list[Any] = []
        self._lock, self.sharers = threading.Lock(), 1
        cuda = self._cupy.cuda
        try:
            if local_rank is not None:
                cuda.Device(local_rank % max(cuda.runtime.getDeviceCount(), 1)).use()
            self._device = device = cuda.Device()
            properties = cuda.runtime.getDeviceProperties(device.id)
            self.free_bytes = int(device.mem_info[0])
            # Ranks may number the devices differently, and the parts of a divided GPU share a bus.
            self.address = socket.gethostname(), device.pci_bus_id, properties["uuid"][:16]
            self.description = (
                f"cuda ({properties['name'].decode()}, sm_{device.compute_capability})"
            )
        except RuntimeError as error:
            raise BackendUnavailableError(f"CuPy finds no usable GPU: {error}") from error
        self.lanes = int(properties["multiProcessorCount"]) * RESIDENT_THREADS

    @property
    def batch_bytes(self) -> int:
        return min(self.free_bytes // 2, MAX_BATCH_BYTES)

    def share_among(self, ranks: int) -> None:
        """Keep to an equal part of the memory, since so many ranks use this device."""
        self.free_bytes, self.sharers = self.free_bytes // ranks, ranks

    @contextmanager
    def _naming_failures(self, task: str) -> Iterator[None]:
        """An error of CUDA is a failure of the machine, like a full disk, and so an `OSError`."""
        cuda = self._cupy.cuda
        try:
            yield
        except (cuda.runtime.CUDARuntimeError, cuda.driver.CUDADriverError) as error:
            raise OSError(f"{self.description} failed {task}: {error}") from error

    @contextmanager
    def own_stream(self) -> Iterator[None]:
        """CuPy keeps the current device and stream for each thread, so both are set here.

        Its pool gives freed memory only to the stream that had it. Streams are therefore reused,
        and the pool is emptied when it has outgrown the share of the batches.
        """
        with self._naming_failures("between launches"):
            self._device.use()
            with self._lock:
                idle = self._idle_streams
                stream = idle.pop() if idle else self._cupy.cuda.Stream(non_blocking=True)
            with stream:
                yield
            self._idle_streams.append(stream)
            if (pool := self._cupy.get_default_memory_pool()).total_bytes() > self.batch_bytes:
                pool.free_all_blocks()

    def checked_arrays(self) -> Any:
        """CuPy, if it multiplies matrices in full single precision, which TF32 would not."""
        matrix = np.random.default_rng(0).standard_normal((256, 256), dtype=np.float32)
        try:
            product = self.download(self.upload(matrix) @ self.upload(matrix))
        except Exception as error:  # CuPy's errors share no other base
            raise BackendUnavailableError(f"CuPy cannot multiply matrices ({error})") from error
        if not np.allclose(product, matrix @ matrix, rtol=0, atol=1e-3):
            raise BackendUnavailableError(
                "CuPy's products of matrices are too rough; unset CUPY_TF32"
            )
        return self._cupy

    def upload(self, array: NDArray[Any]) -> Array:
        with self._naming_failures("to take an array"):
            return self._cupy.asarray(array, order="C")

    def download(self, array: Array) -> NDArray[Any]:
        with self._naming_failures("to return an array"):
            on_host: NDArray[Any] = self._cupy.asnumpy(array)
        return on_host

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        check_arguments(arguments, kernel.arguments, self._cupy.ndarray)
        compiled, values = partial(self._compiled, kernel), dict(named_values(arguments))
        with self._naming_failures(f"in the kernel {kernel.name}"):
            kernel.on_gpu(GpuLaunch(compiled, values, self._cupy.empty), arguments)
            # A thread sleeps on such an event. Waiting for the stream would keep a core busy.
            done = self._cupy.cuda.Event(block=True, disable_timing=True)
            done.record()
            done.synchronize()

    def _compiled(self, kernel: Kernel, variant: Variant) -> Any:
        if (function := self._kernels.get((kernel, variant))) is None:
            if variant not in kernel.variants:  # neither the tests nor the self-test would run it
                raise ValueError(f"{kernel.source} does not declare {variant}")
            code = kernel_source(kernel.source)
            module = self._cupy.RawModule(code=code, options=variant.options)
            function = self._kernels[kernel, variant] = module.get_function(kernel.name)
        return function
