"""The Langevin kernel, and how it is launched on a CPU and on a GPU."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.cpu.launch import CpuLaunch
from gpu_fold.backends.cuda.launch import SHARED_OR_GLOBAL, GpuLaunch
from gpu_fold.backends.kernel import Kernel
from gpu_fold.families.calpha.arguments import LangevinArguments
from gpu_fold.families.calpha.layout import bead_scratch_rows


def bead_scratch(cpu: CpuLaunch, particles: int, beads: int) -> tuple[NDArray[Any], ...]:
    """A thread's room for the particles' quantities, their random streams, and pairs of beads."""
    return (
        cpu.aligned_rows(bead_scratch_rows(particles), np.float32),
        cpu.aligned_rows(4 * particles, np.int32),
        np.empty((beads**2 // 2, 2), np.uint16),
    )


def pair_words(beads: int) -> int:
    """The 32-bit words of a GPU's list of neighbours, which has one bit for each pair of beads."""
    return -(-beads // 32) * beads


def _on_cpu(cpu: CpuLaunch, arguments: LangevinArguments) -> None:
    beads, chains = int(arguments.field.beads), arguments.chains.chains
    cpu.run_ladders(chains, arguments.rungs.rungs, cpu.few, lambda: bead_scratch(cpu, beads, beads))


def _on_gpu(gpu: GpuLaunch, arguments: LangevinArguments) -> None:
    beads = int(arguments.field.beads)
    gpu.move_then_observe(beads, bead_scratch_rows(beads) + pair_words(beads))


LANGEVIN = Kernel(
    source="calpha/langevin.cu",
    twin="gpu_fold.families.calpha.twins.langevin:langevin",
    arguments=LangevinArguments,
    on_cpu=_on_cpu,
    on_gpu=_on_gpu,
    variants=SHARED_OR_GLOBAL,
    self_tests="gpu_fold.families.calpha.self_tests:dynamics",
)

KERNELS = (LANGEVIN,)
