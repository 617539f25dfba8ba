"""What this machine offers."""

import shutil
import subprocess
import sys
from collections.abc import Iterator

from gpu_fold.backends.base import BackendUnavailableError
from gpu_fold.backends.cuda.source_text import kernel_folder, kernel_source
from gpu_fold.families.peptide.engine.backend import require_openmm
from gpu_fold.families.peptide.family import PEPTIDE
from gpu_fold.runner.analysis import versions
from gpu_fold.runner.choose_backend import checked_cuda_backend, choose_backend, cpu_backend
from gpu_fold.runner.machine import memory_at_hand
from gpu_fold.runner.memory import in_words
from gpu_fold.runner.progress import Progress
from gpu_fold.study.registry import FAMILIES

_ASK_MPI = """
import mpi4py
mpi4py.rc.initialize = False
from mpi4py import MPI
print(*MPI.Get_library_version().splitlines()[0].split())
"""


def _mpi_library() -> str:
    """The question is asked in another process, since a broken library can end its process."""
    asked = subprocess.run([sys.executable, "-c", _ASK_MPI], capture_output=True, text=True)
    if not asked.returncode:
        return asked.stdout.strip()
    missing = "ModuleNotFoundError" in asked.stderr
    return f"not usable, since mpi4py {'is not installed' if missing else 'finds no MPI library'}"


def findings() -> Iterator[tuple[str, str]]:
    yield "versions", ", ".join(f"{name} {version}" for name, version in versions().items())
    yield "cpu", cpu_backend().description
    sources = [kernel_source(kernel.source) for family in FAMILIES for kernel in family.kernels]
    lines = sum(source.count("\n") for source in sources)
    yield "cuda sources", f"{lines} lines found in {kernel_folder()}"
    try:
        yield "cuda", f"{checked_cuda_backend(Progress()).description} passed its self-test"
    except BackendUnavailableError as error:
        yield "cuda", f"not usable, since {error}"
    try:
        require_openmm()
        backend, reason = choose_backend("auto", None, Progress(), own_backend=PEPTIDE.backend)
        yield "peptides", f"{backend.description}, {reason}"
    except BackendUnavailableError as error:
        yield "peptides", f"not usable, since {error}"
    launchers = ", ".join(filter(None, map(shutil.which, ("mpiexec", "srun")))) or "none found"
    yield "mpi", f"{_mpi_library()}; launchers: {launchers}"
    yield "memory", f"{in_words(memory_at_hand())} at hand"
