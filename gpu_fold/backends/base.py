"""What a sampler may ask of a backend."""

import os
from typing import Any, Protocol

from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array
from gpu_fold.families.backbone.arguments import BackboneArguments
from gpu_fold.families.binding.arguments import FlexibleArguments, RigidArguments
from gpu_fold.families.calpha.arguments import LangevinArguments
from gpu_fold.families.lattice.arguments import (
    EnumerationArguments,
    ExchangeArguments,
    KineticsArguments,
    KnotArguments,
    WangLandauArguments,
)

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
        """How much memory one batch may take."""

    @property
    def free_bytes(self) -> int | None:
        """Of a device with its own memory."""

    @property
    def lanes(self) -> int:
        """How many chains move at once. A batch of fewer takes just as long."""

    @property
    def cpu_threads(self) -> int:
        """The cores that this process takes."""

    def upload(self, array: NDArray[Any]) -> Array: ...

    def download(self, array: Array) -> NDArray[Any]:
        """The values on the host. They may be a view, so use them before the next launch."""

    def replica_exchange(self, arguments: ExchangeArguments) -> None:
        """Run the kernel to its end, compiling it first if need be."""

    def wang_landau(self, arguments: WangLandauArguments) -> None:
        """Likewise."""

    def enumeration(self, arguments: EnumerationArguments) -> None:
        """Likewise."""

    def kinetics(self, arguments: KineticsArguments) -> None:
        """Likewise."""

    def knots(self, arguments: KnotArguments) -> None:
        """Likewise."""

    def backbone(self, arguments: BackboneArguments) -> None:
        """Likewise."""

    def langevin(self, arguments: LangevinArguments) -> None:
        """Likewise."""

    def rigid(self, arguments: RigidArguments) -> None:
        """Likewise."""

    def flexible(self, arguments: FlexibleArguments) -> None:
        """Likewise."""
