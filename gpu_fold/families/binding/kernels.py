"""The two kernels of binding, and how each is launched on a CPU and on a GPU."""

from typing import Any

import numpy as np

from gpu_fold.backends.cpu.launch import CpuLaunch
from gpu_fold.backends.cuda.launch import SHARED_OR_GLOBAL, GpuLaunch
from gpu_fold.backends.kernel import Kernel
from gpu_fold.families.binding.arguments import FlexibleArguments, RigidArguments
from gpu_fold.families.calpha.kernels import bead_scratch, pair_words
from gpu_fold.families.calpha.layout import bead_scratch_rows


def _rigid_on_cpu(cpu: CpuLaunch, arguments: RigidArguments) -> None:
    rows = 3 * int(arguments.cell.particles + arguments.cell.residues)

    def scratch() -> tuple[Any, ...]:
        return cpu.aligned_rows(rows, np.float32), cpu.aligned_rows(4, np.int32)

    cpu.run_ladders(arguments.chains.chains, arguments.rungs.rungs, cpu.few, scratch)


def _rigid_on_gpu(gpu: GpuLaunch, arguments: RigidArguments) -> None:
    """The scratch holds two sums of 64 bits, the particles' positions, and the trial positions."""
    particles = int(arguments.cell.particles)
    words = 4 + 3 * (particles + int(arguments.cell.residues))
    gpu.move_then_observe(particles, words + words % 2)


RIGID = Kernel(
    source="binding/rigid.cu",
    twin="gpu_fold.families.binding.twins.rigid:rigid",
    arguments=RigidArguments,
    on_cpu=_rigid_on_cpu,
    on_gpu=_rigid_on_gpu,
    variants=SHARED_OR_GLOBAL,
    self_tests="gpu_fold.families.binding.self_tests:rigid",
)


def _flexible_on_cpu(cpu: CpuLaunch, arguments: FlexibleArguments) -> None:
    # A twin needs Numba, which declaring a kernel must not import.
    from gpu_fold.families.binding.twins.crowd_forces import REAL_ROWS, WORD_ROWS, Listed

    particles, blocks = int(arguments.cell.particles), int(arguments.own.most_pairs) + 2

    def scratch() -> tuple[Any, ...]:
        listed = Listed(
            reals=cpu.aligned_rows(REAL_ROWS * blocks, np.float32),
            words=cpu.aligned_rows(WORD_ROWS * blocks, np.int32),
            shoves=cpu.aligned_rows(3 * particles, np.int32),
            spots=np.empty((particles, 5), np.int32),
            cells=np.empty(int(arguments.own.grid) ** 3, np.int32),
        )
        listed.shoves.fill(0)
        return *bead_scratch(cpu, particles, int(arguments.cell.residues)), listed

    cpu.run_ladders(arguments.chains.chains, arguments.rungs.rungs, cpu.few, scratch)


def _flexible_on_gpu(gpu: GpuLaunch, arguments: FlexibleArguments) -> None:
    particles, residues = int(arguments.cell.particles), int(arguments.cell.residues)
    lists = pair_words(residues) + 2 * particles + int(arguments.own.grid) ** 3
    gpu.move_then_observe(particles, bead_scratch_rows(particles) + lists)


FLEXIBLE = Kernel(
    source="binding/flexible.cu",
    twin="gpu_fold.families.binding.twins.flexible:flexible",
    arguments=FlexibleArguments,
    on_cpu=_flexible_on_cpu,
    on_gpu=_flexible_on_gpu,
    variants=SHARED_OR_GLOBAL,
    self_tests="gpu_fold.families.binding.self_tests:flexible",
)

KERNELS = (RIGID, FLEXIBLE)
