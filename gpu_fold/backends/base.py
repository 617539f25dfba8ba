"""What a sampler may ask of a backend."""

import os
from contextlib import AbstractContextManager
from typing import Any, Protocol

from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.kernel import Kernel

# Kernels index their arrays by 32-bit integers, which a batch of this size cannot overflow.
MAX_BATCH_BYTES = 4 << 30


def available_cores() -> int:
    """The cores that this process may use, which a batch queue can limit."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class BackendUnavailableError(RuntimeError):
    """This backend cannot be used here; the message says why."""


class Backend(Protocol):
    @property
    def description(self) -> str: ...

    @property
    def batch_bytes(self) -> int:
        """How much memory the batches that run at once may take."""

    @property
    def free_bytes(self) -> int | None:
        """The free memory of a GPU, or None for a backend that uses the host's."""

    @property
    def lanes(self) -> int:
        """How many chains move at once. A batch of fewer takes just as long."""

    @property
    def cpu_threads(self) -> int:
        """The cores that this process takes."""

    @property
    def streams(self) -> int:
        """How many batches can run at once, each on a thread of its own."""

    def own_stream(self) -> AbstractContextManager[object]:
        """Within this, the calling thread's arrays and launches wait for no other thread's."""

    def upload(self, array: NDArray[Any]) -> Array: ...

    def download(self, array: Array) -> NDArray[Any]:
        """The values on the host. They may be a view, so use them before the next launch."""

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        """Check the arguments, and run the kernel to its end. It is compiled on first use."""
