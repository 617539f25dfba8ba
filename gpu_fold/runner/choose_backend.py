"""Which backend runs a study, and why."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpu_fold.backends.base import Backend, BackendUnavailableError, available_cores
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.errors import InputError, suggest
from gpu_fold.runner.batches import Capacity, Share, new_shares, plan_batches
from gpu_fold.runner.forecast import clock, sampling_seconds
from gpu_fold.runner.progress import Progress, speed
from gpu_fold.runner.self_test import self_test
from gpu_fold.sampling.job import MonteCarloJob
from gpu_fold.study.point import Point

BACKENDS = ("auto", "cpu", "cuda")
# On each backend, `auto` tries so many kinds of batch, for about so many seconds each.
TRIALS, TRIAL_SECONDS = 2, 0.2
# A GPU is underused if it never runs this fraction of the chains that it can move at once.
UNDERUSED_SHARE = 0.25


def cpu_backend(threads: int | None = None) -> Backend:
    from gpu_fold.backends.cpu.backend import CpuBackend  # Numba takes a second to import

    return CpuBackend(threads)


def checked_cuda_backend(
    progress: Progress,
    threads: int | None = None,
    local_rank: int | None = None,
    points: Sequence[Point] | None = None,
) -> Backend:
    cuda = CudaBackend(threads, local_rank)
    progress.say(f"Testing {cuda.description} against the CPU (a first run compiles both).")
    self_test(cuda, cpu_backend(threads=1), points)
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
    points: Sequence[Point] | None = None,
) -> tuple[Backend, str]:
    """The backend, and the reason for choosing it.

    `own_backend` builds the backend of a model family that does not run on our kernels. With
    `points`, a GPU is tested only on the kernels that they need.
    """

    def made(gpu: bool) -> Backend:
        if own_backend:
            return own_backend(gpu, threads, local_rank)
        if gpu:
            return checked_cuda_backend(progress, threads, local_rank, points)
        return cpu_backend(threads)

    _check(name, threads)
    if name == "cpu":
        return made(gpu=False), "as asked"
    try:
        return made(gpu=True), f"since the GPU {'works' if own_backend else 'passed its self-test'}"
    except BackendUnavailableError as error:
        if name == "cuda":
            raise InputError(f"backend: cuda cannot be used, since {error}.") from error
        return made(gpu=False), f"since {error}"


def is_gpu_faster(
    points: Sequence[Point],
    shares: Sequence[Share],
    gpu: CudaBackend,
    cpu: Backend,
    limit: Callable[[Backend], int],
    ranks: int,
) -> tuple[bool, str]:
    """Whether a short trial finds the GPU faster for what is left of the `shares`, and the reason.

    `limit` gives the bytes that a backend's batches may take.
    """
    left = [(share.pool(points), share.step) for share in shares if not share.ended]
    if not (attempts := sum(pool.chains * (pool.job.steps - step) for pool, step in left)):
        return True, "since the GPU passed its self-test"

    def forecast(backend: Backend, sharers: int = 1) -> tuple[float, str]:
        """Ranks that share a GPU take turns on it."""
        plans = plan_batches(points, shares, limit(backend), ranks, backend.lanes)
        seconds = min(sharers, len(plans)) * sampling_seconds(
            points, plans, backend, ranks, trials=TRIALS, seconds=TRIAL_SECONDS
        )
        return seconds, f"{clock(seconds)} at {speed(attempts / seconds)}"

    try:
        on_gpu, gpu_words = forecast(gpu, gpu.sharers)
    except (InputError, OSError, MemoryError) as error:
        return False, f"since the GPU cannot run this study: {str(error).rstrip('.')}"
    on_cpu, cpu_words = forecast(cpu)
    if on_gpu < on_cpu:
        return (
            True,
            f"since a trial forecasts {gpu_words}, against {cpu_words} on {cpu.description}",
        )
    return False, f"since a trial forecasts {cpu_words}, against {gpu_words} on {gpu.description}"


def advice_on_filling(points: Sequence[Point], gpu: Backend, gpus: int) -> str:
    """What would fill so many GPUs, if these points leave them mostly idle. Otherwise nothing."""
    shares = [s for s in new_shares(points) if isinstance(points[s.point].job, MonteCarloJob)]
    jobs = [points[number].job for number in dict.fromkeys(share.point for share in shares)]
    if jobs and all(job.inseparable for job in jobs):
        gpus = min(gpus, len(jobs))
    lanes, plans = gpus * gpu.lanes, plan_batches(points, shares, gpus * gpu.batch_bytes)
    groups = Capacity(lanes, gpus * gpu.streams).groups(plans)
    fullest = max(groups, key=lambda group: sum(plan.chains for plan in group), default=[])
    if not 0 < (chains := sum(plan.chains for plan in fullest)) < UNDERUSED_SHARE * lanes:
        return ""
    beside = f", in {len(fullest)} batches side by side" * (len(fullest) > 1)
    devices = "a GPU" if gpus == 1 else f"{gpus} GPUs"
    idle = (
        f"This study leaves {devices} mostly idle: it moves at most {chains:,} chains at once"
        f"{beside}, where there is room for about {lanes:,}."
    )
    if 2 * sum(plan.memory_share for plan in fullest) > 1:
        return f"{idle} The memory for batches does not hold many more."
    factor = lanes // chains
    change, *others = dict.fromkeys(
        " ".join(f"--set {key}={value}" for key, value in job.widened(factor).items())
        for job in jobs
    )
    if others:  # one value would not suit every point
        keys = dict.fromkeys(key for job in jobs for key in job.widened(factor))
        change = f"{factor:,} times each point's {' or '.join(keys)}"
    filled = (
        f"With {change} it moves {factor * chains:,} chains, for as many steps each, in a similar "
        "time on a GPU."
    )
    return " ".join(filter(None, dict.fromkeys([idle, filled, *(job.wider for job in jobs)])))
