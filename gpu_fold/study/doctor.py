"""What this machine offers."""

import importlib.util
import shutil
from collections.abc import Iterator

from gpu_fold.backends.base import BackendUnavailableError
from gpu_fold.backends.cuda.sources import kernel_folder, kernel_source
from gpu_fold.study.choose_backend import checked_cuda_backend, cpu_backend
from gpu_fold.study.progress import Progress
from gpu_fold.study.runner import versions


def findings() -> Iterator[tuple[str, str]]:
    yield "versions", ", ".join(f"{name} {version}" for name, version in versions().items())
    yield "cpu", cpu_backend().description
    lines = kernel_source("replica_exchange").count("\n")
    yield "cuda sources", f"{lines} lines found in {kernel_folder()}"
    try:
        yield "cuda", f"{checked_cuda_backend(Progress()).description} passed its self-test"
    except BackendUnavailableError as error:
        yield "cuda", f"not usable, since {error}"
    mpi4py = "installed" if importlib.util.find_spec("mpi4py") else "not installed"
    launcher = shutil.which("mpiexec") or "not found"
    yield "mpi", f"mpi4py {mpi4py}, mpiexec {launcher}; studies run in one process"
