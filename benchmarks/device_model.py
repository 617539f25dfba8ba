"""A model of a lattice study's time on an RTX 4090. Nothing here is a measurement of a GPU.

docs/evidence/performance.md gives the method, and depth_and_work.py prints its figures.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gpu_fold.backends.base import MAX_BATCH_BYTES
from gpu_fold.backends.checks import named_values
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.cuda.launch import GpuLaunch
from gpu_fold.backends.kernel import Kernel
from gpu_fold.runner.batches import BatchPlan, new_shares, plan_batches
from gpu_fold.runner.launches import LAUNCH_SECONDS, SAVED_BYTES_PER_SECOND, new_batch
from gpu_fold.runner.options import CHECKPOINT_SECONDS
from gpu_fold.study.document import read_document
from gpu_fold.study.points import Point, expand
from gpu_fold.tools.bench import WORKLOADS

# These attempts a second come from replaying the code for sm_89 with assumed latencies.
THREAD_ON_K31, THREAD_ON_3D48, FULL_DEVICE = 1.1e6, 0.34e6, 29e9
DEVICE_CHAINS = 65_536

# The assumed seconds of each thing that the host does. None overlaps with the device's work.
HOST_COSTS = {
    "launches": 15e-6,
    "waits": 150e-6,
    "copies": 20e-6,
    "bytes copied": 1 / 10e9,
    "checkpoints": 0.02,
    "bytes saved": 1 / SAVED_BYTES_PER_SECOND,
}
# A batch is counted to its end or to so many launches, and then scaled to the whole. Scaling
# overcounts what the host does once a stage, since each stage is twice as long as the last.
COUNTED_LAUNCHES = 1_000_000


@cache
def _anchor_costs() -> list[float]:
    """The `step_cost` of kink jumps on k31, of its default moves in a cage, and of 3D48.1."""
    walk = {"kind": "wang-landau", "steps": 1e6}
    studies = (
        WORKLOADS["kink jumps, k31"](1),
        WORKLOADS["defaults, k31 in a cage"](1),
        {"model": {"kind": "hp", "sequence": "3D48.1"}, "sampler": walk},
    )
    return [expand(read_document(study))[0].job.step_cost for study in studies]


def thread_seconds(step_cost: float) -> float:
    """The time of one attempt on a lone thread: the straight line through the two anchors."""
    _, cheap, dear = _anchor_costs()
    slope = (1 / THREAD_ON_3D48 - 1 / THREAD_ON_K31) / (dear - cheap)
    return 1 / THREAD_ON_K31 + slope * (step_cost - cheap)


def throughput(step_cost: float) -> float:
    """Kink jumps on k31 have the full device's figure, and no job has more."""
    return FULL_DEVICE * min(1, _anchor_costs()[0] / step_cost)


class Bounds(NamedTuple):
    """The least seconds that the depth of some batches takes, and those that their work takes."""

    by_depth: float
    by_work: float


def bounds_of(points: Sequence[Point], plans: Sequence[BatchPlan]) -> Bounds:
    """The batches run side by side, and each waits for its slowest chain."""
    depths, by_work = [], 0.0
    for plan in plans:
        pools = [share.pool(points) for share in plan.shares]
        depths.append(max(pool.job.steps * thread_seconds(pool.job.step_cost) for pool in pools))
        by_work += sum(p.chains * p.job.steps / throughput(p.job.step_cost) for p in pools)
    return Bounds(max(*depths, sum(depths) / CudaBackend.streams), by_work)


class CountingBackend:
    """It counts what a batch asks of a GPU, through each kernel's `on_gpu`, and runs nothing."""

    def __init__(self) -> None:
        self.counts = counts = Counter[str]()

        class OnDevice(np.ndarray):
            def fill(self, value: Any) -> None:
                counts["launches"] += 1
                super().fill(value)

        self._on_device = OnDevice

    def _copied(self, array: Any) -> Any:
        self.counts.update({"copies": 1, "bytes copied": array.nbytes})
        return array

    def upload(self, array: Any) -> Any:
        return self._copied(np.array(array, order="C")).view(self._on_device)

    def download(self, array: Any) -> Any:
        return self._copied(np.array(array))

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        def queue(*_: Any, **__: Any) -> None:
            self.counts["launches"] += 1

        values = dict(named_values(arguments))
        kernel.on_gpu(GpuLaunch(lambda _: queue, values, np.empty), arguments)
        self.counts["waits"] += 1

    def taken(self, times: float = 1) -> Counter[str]:
        """The counts since the last call, multiplied."""
        counts = Counter({name: round(times * count) for name, count in self.counts.items()})
        self.counts.clear()
        return counts


def host_counts(points: Sequence[Point], plan: BatchPlan) -> Counter[str]:
    """What the host does for a whole batch, if it launches and saves at the modelled pace."""
    backend, seconds = CountingBackend(), max(bounds_of(points, [plan]))
    batch = new_batch(points, plan.shares, backend)
    counts, stride = backend.taken(), max(1, int(batch.steps * LAUNCH_SECONDS / seconds))
    while batch.step < batch.steps and backend.counts["launches"] < COUNTED_LAUNCHES:
        batch.advance(min(batch.step + stride, batch.steps))
    counts += backend.taken(batch.steps / batch.step)
    # No chain has moved, so the states lack the samples. An upper estimate stands for those.
    saved = sum(array.nbytes for state in batch.states() for array in state.values())
    saved += sum(points[s.point].job.stored_bytes(len(s.repeats)) for s in plan.shares)
    backend.counts.update({"checkpoints": 1, "bytes saved": saved})
    return counts + backend.taken(1 + seconds // CHECKPOINT_SECONDS)


class Modelled(NamedTuple):
    """A study on the modelled GPU."""

    batches: int
    bounds: Bounds
    counts: Counter[str]

    @property
    def device_seconds(self) -> float:
        return max(self.bounds)

    @property
    def host_seconds(self) -> float:
        return sum(HOST_COSTS[name] * count for name, count in self.counts.items())


def modelled(points: Sequence[Point]) -> Modelled:
    plans = plan_batches(points, new_shares(points), MAX_BATCH_BYTES)
    counts = sum((host_counts(points, plan) for plan in plans), Counter[str]())
    return Modelled(len(plans), bounds_of(points, plans), counts)
