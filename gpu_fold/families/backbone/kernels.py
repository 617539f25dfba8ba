"""The backbone kernel, and how it is launched on a CPU and on a GPU."""

import numpy as np

from gpu_fold.backends.cpu.launch import CpuLaunch
from gpu_fold.backends.cuda.launch import GpuLaunch, thread_per_chain
from gpu_fold.backends.cuda.source_text import Variant
from gpu_fold.backends.kernel import Kernel
from gpu_fold.families.backbone.arguments import BackboneArguments
from gpu_fold.families.backbone.layout import backbone_scratch_rows


def _on_cpu(cpu: CpuLaunch, arguments: BackboneArguments) -> None:
    cpu.run_ladders(arguments.chains.chains, arguments.rungs.rungs, cpu.width)


def _on_gpu(gpu: GpuLaunch, arguments: BackboneArguments) -> None:
    chains, rows = arguments.chains.chains, backbone_scratch_rows(int(arguments.force.residues))
    scratch = gpu.empty((rows, int(chains)), np.float32)
    gpu.queue(Variant(), thread_per_chain(chains, arguments.rungs.rungs), scratch)


TORSION_MONTE_CARLO = Kernel(
    source="backbone/backbone.cu",
    twin="gpu_fold.families.backbone.twins.backbone:backbone",
    arguments=BackboneArguments,
    on_cpu=_on_cpu,
    on_gpu=_on_gpu,
    self_tests="gpu_fold.families.backbone.self_tests:ladders",
)

KERNELS = (TORSION_MONTE_CARLO,)
