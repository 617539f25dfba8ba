"""The CPU backend, which runs the kernels' Numba twins on threads."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache
from pkgutil import resolve_name
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.base import available_cores
from gpu_fold.backends.checks import check_arguments
from gpu_fold.backends.cpu.lane_types import FEW
from gpu_fold.backends.cpu.lanes import WIDTH
from gpu_fold.backends.cpu.launch import CpuLaunch
from gpu_fold.backends.kernel import Kernel

_imported = cache(resolve_name)


class CpuBackend:
    batch_bytes = 768 << 20
    free_bytes = None
    streams, own_stream = 1, nullcontext[None]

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

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        check_arguments(arguments, kernel.arguments, np.ndarray)
        twin = _imported(kernel.twin)
        cpu = CpuLaunch(twin, arguments, self._workers, self.cpu_threads, WIDTH, FEW)
        kernel.on_cpu(cpu, arguments)
