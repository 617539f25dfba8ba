"""A study from start to finish, and back from its folder."""

import importlib.metadata
import platform
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gpu_fold.backends.base import MAX_BATCH_BYTES
from gpu_fold.errors import InputError
from gpu_fold.io import store
from gpu_fold.io.structures import write_structures
from gpu_fold.io.tables import write_tables
from gpu_fold.results import PointResult, Results
from gpu_fold.study.choose_backend import choose_backend
from gpu_fold.study.document import Document
from gpu_fold.study.points import expand
from gpu_fold.study.progress import Progress
from gpu_fold.study.registry import SAMPLERS
from gpu_fold.study.sampling import Sampling


@dataclass(frozen=True)
class RunOptions:
    """How a study runs. None of this changes a finished result."""

    backend: str = "auto"
    threads: int | None = None
    max_time: float | None = None
    batch_memory: float | None = None

    def __post_init__(self) -> None:
        for name, value in ("max-time", self.max_time), ("batch-memory", self.batch_memory):
            if value is not None and not value > 0:
                raise InputError(f"{name}: should be greater than 0, not {value}.")


def versions() -> dict[str, str]:
    packages = ("gpu_fold", "numpy", "numba", "scipy", "h5py")
    found = {name: importlib.metadata.version(name) for name in packages}
    return {**found, "python": platform.python_version()}


def write_derived(results: Results, folder: Path) -> None:
    """Everything in the folder but results.h5."""
    from gpu_fold.report.page import write_report  # Matplotlib would delay the start of sampling

    write_tables(results, folder)
    write_structures(results, folder)
    write_report(results, folder / "report.html")


def run_study(
    document: Document,
    folder: Path | None,
    options: RunOptions,
    progress: Progress,
    interrupted: Callable[[], bool] = lambda: False,
) -> Results:
    deadline = time.monotonic() + (options.max_time or float("inf"))
    points = expand(document)
    if folder:
        store.check_free(folder)
    backend, reason = choose_backend(options.backend, options.threads, progress)
    batch_bytes = min((options.batch_memory or float("inf")) * 2**20, MAX_BATCH_BYTES)
    sampling = Sampling(
        points,
        backend,
        progress,
        should_stop=lambda: interrupted() or time.monotonic() > deadline,
        batch_bytes=max(1, int(batch_bytes)) if options.batch_memory else None,
    )
    writer = store.StoreWriter(folder) if folder else None
    progress.say(f"Backend: {backend.description}, {reason}.")
    analysed: dict[int, PointResult] = {}
    try:
        for number, samples in sampling:
            point = points[number]
            if writer:
                writer.add_samples(number, point.sampler, vars(samples))
            analysed[number] = SAMPLERS[point.sampler].analyse(samples, point.parameters)
            if writer:
                writer.add_analysis(number, analysed[number])
    except BaseException:
        progress.close()
        if writer:
            writer.abandon()
        raise
    results = Results(
        name=document.name,
        study=document.content,
        points=[analysed[number] for number in range(len(points))],
        backend=backend.description,
        sampling_seconds=sampling.seconds,
        versions=versions(),
    )
    if writer and folder:
        writer.finish(results)
        write_derived(results, folder)
    return results


def load_study(folder: Path) -> Results:
    points = []
    for stored in store.read_points(folder):
        sampler = SAMPLERS[stored.sampler]
        points.append(sampler.analyse(sampler.samples(**stored.samples), stored.parameters))
    return Results(points=points, **store.read_header(folder))
