"""What can be seen of the CUDA kernels without a GPU: their resources, and what their warps do.

The counts come from running the PTX for sm_80 on settled chains, and stand only if that run has the
bits of the CPU's. device_model.py has the model of a GPU's speed.
"""

import itertools
import sys
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1]))

from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.cuda.source_text import Variant, kernel_source
from gpu_fold.families.lattice.kernels import KERNELS
from gpu_fold.tools.bench import WORKLOADS
from tests.host_cuda.nvrtc import compile_kernel
from tests.host_cuda.ptx import WARP, PtxCupy
from tests.support.studies import differing_states, states_after

# A multiprocessor's most threads and KiB of shared memory, from the CUDA Programming Guide.
LIMITS = {"sm_75": (1024, 64), "sm_80": (2048, 164), "sm_90": (2048, 228), "sm_120": (1536, 100)}
REGISTERS = 1 << 16
SETTLED, TRACED, REPEATS = 200_000, 200, 4
BY_NAME = {kernel.name: kernel for kernel in KERNELS}


def resources() -> None:
    for name, kernel in BY_NAME.items():
        builds = [
            compile_kernel(kernel_source(kernel.source), variant.options, architecture)
            for variant, architecture in itertools.product(kernel.variants, LIMITS)
        ]
        registers = sorted(build.figure("registers") for build in builds)
        spilled = max(
            b.figure(f"bytes {what}") for b in builds for what in ("spill stores", "stack frame")
        )
        print(f"{name}: {registers[0]} to {registers[-1]} registers, {spilled} bytes spilled.")


def occupancy(name: str, threads: int, shared_bytes: int, architecture: str) -> float:
    most, shared_kib = LIMITS[architecture]
    source = kernel_source(BY_NAME[name].source)
    compiled = compile_kernel(source, Variant(True, True).options, architecture)
    registers = -(-compiled.figure("registers") // 8) * 8
    reserved = 0 if architecture == "sm_75" else 1024
    by_memory = (shared_kib << 10) // (shared_bytes + reserved)
    return min(most // threads, REGISTERS // (registers * threads), by_memory) * threads / most


def trace(title: str, study: dict[str, Any]) -> None:
    sys.modules["cupy"] = cupy = PtxCupy()
    settled, stop = states_after(study, CpuBackend(1), SETTLED), SETTLED + TRACED
    on_cuda = states_after(study, CudaBackend(), stop, settled)
    if differing_states(on_cuda, states_after(study, CpuBackend(1), stop, settled)):
        raise SystemExit(f"{title}: the PTX and the CPU differ.")
    counts, steps = cupy.counts, REPEATS * TRACED
    name, shape = study["sampler"]["kind"].replace("-", "_"), cupy.launches[0]
    resident = " ".join(f"{occupancy(name, *shape, each):.0%}" for each in LIMITS)
    print(
        f"{title}: {counts['issued'] / steps:,.0f} instructions a step, "
        f"{counts['thread instructions'] / counts['issued'] / WARP:.0%} of threads active, "
        f"{counts['divergent'] / counts['branches']:.1%} of branches divergent, "
        f"{counts['shared'] / steps:.0f} shared and "
        f"{counts['global'] / steps:.0f} global requests, "
        f"{counts['shared passes'] / counts['shared']:.2f} passes a shared one, "
        f"{shape[1] / 1024:.1f} KiB for {shape[0]} threads, occupancy {resident}.",
        flush=True,
    )


if __name__ == "__main__":
    for title, workload in WORKLOADS.items():
        trace(title, workload(WARP) | {"repeats": REPEATS})
    if "--traces" not in sys.argv:
        resources()
