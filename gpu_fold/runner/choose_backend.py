"""Which backend runs a study, and why."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpu_fold.backends.base import Backend, BackendUnavailableError, available_cores
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.errors import InputError, suggest
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.self_test import self_test

BACKENDS = ("auto", "cpu", "cuda")


def cpu_backend(threads: int | None = None) -> Backend:
    from gpu_fold.backends.cpu.backend import CpuBackend  # Numba takes a second to import

    return CpuBackend(threads)


def checked_cuda_backend(
    progress: Progress, threads: int | None = None, local_rank: int | None = None
) -> Backend:
    cuda = CudaBackend(threads, local_rank)
    progress.say(f"Testing {cuda.description} against the CPU (a first run compiles both).")
    self_test(cuda, cpu_backend(threads=1))
    return cuda


def _check(name: str, threads: int | None) -> None:
    if name not in BACKENDS:
        raise InputError(f"backend: {name!r} is not known. {suggest(name, BACKENDS)}")
    if threads is not None and threads < 1:
        raise InputError(f"threads: should be at least 1, not {threads}.")


def choose_arrays(name: str, threads: int | None) -> tuple[Any, int]:
    """The array library, CuPy or NumPy, for work without our kernels, and its number of threads."""
    _check(name, threads)
    try:
        return (
            np if name == "cpu" else CudaBackend().checked_arrays()
        ), threads or available_cores()
    except BackendUnavailableError as error:
        if name == "cuda":
            raise InputError(f"backend: cuda cannot be used, since {error}.") from error
        return choose_arrays("cpu", threads)


def choose_backend(
    name: str,
    threads: int | None,
    progress: Progress,
    local_rank: int | None = None,
    own_backend: Callable[[bool, int | None, int | None], Backend] | None = None,
) -> tuple[Backend, str]:
    """The backend, and the reason for choosing it.

    `own_backend` builds the backend of a model family that does not run on our kernels.
    """

    def made(gpu: bool) -> Backend:
        if own_backend:
            return own_backend(gpu, threads, local_rank)
        return checked_cuda_backend(progress, threads, local_rank) if gpu else cpu_backend(threads)

    _check(name, threads)
    if name == "cpu":
        return made(gpu=False), "as asked"
    try:
        return made(gpu=True), f"since the GPU {'works' if own_backend else 'passed its self-test'}"
    except BackendUnavailableError as error:
        if name == "cuda":
            raise InputError(f"backend: cuda cannot be used, since {error}.") from error
        return made(gpu=False), f"since {error}"
