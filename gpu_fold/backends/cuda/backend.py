"""The CUDA backend, which compiles the sources in kernels/ and launches them through CuPy."""

from functools import partial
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
        self._kernels: dict[tuple[Kernel, Variant], Any] = {}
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
        except Exception as error:  # CuPy's errors share no other base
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

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        check_arguments(arguments, kernel.arguments, self._cupy.ndarray)
        compiled, values = partial(self._compiled, kernel), dict(named_values(arguments))
        kernel.on_gpu(GpuLaunch(compiled, values, self._cupy.empty), arguments)
        self._cupy.cuda.get_current_stream().synchronize()

    def _compiled(self, kernel: Kernel, variant: Variant) -> Any:
        if (function := self._kernels.get((kernel, variant))) is None:
            if variant not in kernel.variants:  # neither the tests nor the self-test would run it
                raise ValueError(f"{kernel.source} does not declare {variant}")
            code = kernel_source(kernel.source)
            module = self._cupy.RawModule(code=code, options=variant.options)
            function = self._kernels[kernel, variant] = module.get_function(kernel.name)
        return function
