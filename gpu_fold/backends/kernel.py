"""What a backend must know of a kernel in order to launch it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from gpu_fold.backends.cpu.launch import CpuLaunch
from gpu_fold.backends.cuda.launch import GpuLaunch
from gpu_fold.backends.cuda.source_text import Variant


@dataclass(frozen=True, eq=False, kw_only=True)
class Kernel:
    """A CUDA kernel and its Numba twin. `Backend.launch(kernel, arguments)` runs one of the two.

    Text such as "package.module:name" stands for a function that is imported on first use. So a
    study loads only its own twins, and declaring a kernel does not import Numba.
    """

    # The file under kernels/, as "FAMILY/NAME.cu". Its stem names the entry point.
    source: str
    # The entry point on the CPU, as "package.module:name".
    twin: str
    # A named tuple of the groups of arguments, from which the CUDA structs are generated.
    arguments: type[tuple[Any, ...]]
    # Divides the work among the CPU's threads, and gives each its scratch memory.
    on_cpu: Callable[[CpuLaunch, Any], None]
    # Chooses the variant and the blocks, and queues the launches on the GPU.
    on_gpu: Callable[[GpuLaunch, Any], None]
    # Every variant that `on_gpu` may choose. The tests compile them all.
    variants: Sequence[Variant] = (Variant(),)
    # A function, as "package.module:name", that gives a `SelfTest` for each of the variants.
    self_tests: str

    @property
    def name(self) -> str:
        return PurePosixPath(self.source).stem
