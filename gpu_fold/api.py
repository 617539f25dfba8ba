"""Running and reopening studies from Python."""

import os
import warnings
from pathlib import Path

from gpu_fold.errors import ConvergenceWarning
from gpu_fold.results import Results
from gpu_fold.study.document import StudySource, read_document
from gpu_fold.study.progress import Progress, screen_progress
from gpu_fold.study.runner import RunOptions, load_study, run_study


def run(
    study: StudySource,
    output: str | os.PathLike[str] | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    max_time: float | None = None,
    batch_memory: float | None = None,
    progress: bool = False,
) -> Results:
    """Run a study: a path, the name of a built-in one, a dict or a `Study`.

    Files are written only if `output` names a folder. `backend` is "auto", "cpu" or "cuda".
    After `max_time` seconds the run stops and returns what it has, marked incomplete.
    `batch_memory` limits a batch, in MiB. Bad input raises `InputError` before any work, and
    doubtful results raise one `ConvergenceWarning`.
    """
    results = run_study(
        read_document(study),
        None if output is None else Path(output).expanduser(),
        RunOptions(backend, threads, max_time, batch_memory),
        screen_progress() if progress else Progress(),
    )
    doubtful = [(number, point) for number, point in enumerate(results.points) if point.warnings]
    if doubtful:
        number, point = doubtful[0]
        message = " ".join(caveat.message for caveat in point.warnings)
        count = f"{len(doubtful)} of {len(results.points)} points have warnings."
        warnings.warn(f"{count} Point {number}: {message}", ConvergenceWarning, stacklevel=2)
    return results


def load(folder: str | os.PathLike[str]) -> Results:
    """Reopen the output folder of a run. Its stored samples are analysed again."""
    return load_study(Path(folder).expanduser())
