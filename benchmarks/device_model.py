"""A model of a lattice study's time on an RTX 4090. Nothing here is a measurement of a GPU.

docs/evidence/performance.md gives the method, and depth_and_work.py prints its figures.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gpu_fold.backends.base import MAX_BATCH_BYTES
from gpu_fold.backends.checks import named_values
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.cuda.launch import GpuLaunch
from gpu_fold.backends.kernel import Kernel
from gpu_fold.runner.batches import BatchPlan, Share, new_shares, plan_batches
from gpu_fold.runner.launches import LAUNCH_SECONDS, SAVED_BYTES_PER_SECOND, new_batch
from gpu_fold.runner.options import CHECKPOINT_SECONDS
from gpu_fold.sampling.batch_arguments import transferred
from gpu_fold.sampling.job import Pool
from gpu_fold.study.document import read_document
from gpu_fold.study.point import Point
from gpu_fold.study.points import expand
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
# So many points stand for all the batches of one shape. If they make no more attempts than this,
# they are really run, which shows how many bytes their samples take.
SAMPLED_POINTS, MEASURED_WORK = 16, 2e8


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


class _OnDevice:
    """An array of the modelled GPU. Each operation on it is a launch."""

    def __init__(self, values: Any, backend: "CountingBackend") -> None:
        self.values, self._backend = values, backend
        self.shape, self.dtype, self.ndim = values.shape, values.dtype, values.ndim

    def _launched(self, values: Any) -> "_OnDevice":
        self._backend.counts["launches"] += 1
        return _OnDevice(values, self._backend)

    def __getitem__(self, part: Any) -> "_OnDevice":
        return _OnDevice(self.values[part], self._backend)

    def __ne__(self, number: Any) -> Any:
        return self._launched(self.values != number)

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        return self._launched(function(*arguments, **options))

    def fill(self, value: Any) -> None:
        self._launched(self.values).values.fill(value)

    def take(self, rows: "_OnDevice", axis: int) -> "_OnDevice":
        if not rows.values.size and not self._backend.twin:  # any row might have had samples
            self._backend.counts["bytes copied"] += self.values.nbytes + 8 * self.shape[0]
        return self._launched(self.values.take(rows.values, axis))


class CountingBackend:
    """It counts what a batch asks of a GPU, through each kernel's `on_gpu`.

    The chains move only if it has a `twin` to run them.
    """

    def __init__(self, twin: CpuBackend | None) -> None:
        self.counts, self.twin = Counter[str](), twin

    def _copied(self, array: Any) -> Any:
        self.counts.update({"copies": 1, "bytes copied": array.nbytes})
        return array

    def upload(self, array: Any) -> Any:
        return _OnDevice(self._copied(np.ascontiguousarray(array)), self)

    def download(self, array: _OnDevice) -> Any:
        return self._copied(array.values)

    def launch(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        def queue(*_: Any, **__: Any) -> None:
            self.counts["launches"] += 1

        values = dict(named_values(arguments))
        kernel.on_gpu(GpuLaunch(lambda _: queue, values, np.empty), arguments)
        self.counts["waits"] += 1
        if self.twin:
            on_host = (transferred(group, lambda array: array.values) for group in arguments)
            self.twin.launch(kernel, type(arguments)(*on_host))

    def taken(self, times: float = 1) -> Counter[str]:
        """The counts since the last call, multiplied."""
        counts = Counter({name: round(times * count) for name, count in self.counts.items()})
        self.counts.clear()
        return counts


class LikeBatches(NamedTuple):
    """Batches of one shape, and the `sample` of their pools that stands for them all."""

    plans: list[BatchPlan]
    sample: list[Share]

    def scale(self, points: Sequence[Point], size: Callable[[Pool], float]) -> float:
        """How many times the whole is larger than the sample."""
        whole = sum(size(share.pool(points)) for plan in self.plans for share in plan.shares)
        return whole / sum(size(share.pool(points)) for share in self.sample)


def like_batches(points: Sequence[Point], max_bytes: int) -> Iterator[LikeBatches]:
    """The points of a sample are drawn at random, since every nth could share a swept value."""
    shapes: dict[Hashable, list[BatchPlan]] = defaultdict(list)
    for plan in plan_batches(points, new_shares(points), max_bytes):
        first = points[plan.shares[0].point]
        shapes[first.sampler, first.job.lockstep_key].append(plan)
    for plans in shapes.values():
        shares = [share for plan in plans for share in plan.shares]
        numbers = np.unique([share.point for share in shares])
        drawn = {*np.random.default_rng(0).permutation(numbers)[:SAMPLED_POINTS].tolist()}
        sample = [share for share in shares if share.point in drawn]
        yield LikeBatches(plans, plan_batches(points, sample, max_bytes)[0].shares)


def host_counts(
    points: Sequence[Point], like: LikeBatches, whole: bool
) -> tuple[Counter[str], bool]:
    """What the host does for these batches, and whether their bytes were measured.

    It launches and saves at the modelled pace of the first batch.
    """
    pools = [share.pool(points) for share in like.sample]
    job, seconds = pools[0].job, max(bounds_of(points, like.plans[:1]))
    is_small = job.steps * sum(p.chains for p in pools) <= MEASURED_WORK
    measured = (whole or is_small) and not job.may_end_early
    backend = CountingBackend(CpuBackend(1) if measured else None)
    batch = new_batch(points, like.sample, backend)
    counts, stride = backend.taken(), max(1, int(batch.steps * LAUNCH_SECONDS / seconds))
    while batch.step < batch.steps and backend.counts["launches"] < COUNTED_LAUNCHES:
        batch.advance(min(batch.step + stride, batch.steps))
    counts += backend.taken(batch.steps / batch.step)
    saved = sum(array.nbytes for state in batch.states() for array in state.values())
    if not measured:  # no chain has moved, so an upper estimate stands for the samples
        saved += sum(pool.job.stored_bytes(len(pool.repeats)) for pool in pools)
    backend.counts.update({"checkpoints": 1, "bytes saved": saved})
    counts += backend.taken(1 + seconds // CHECKPOINT_SECONDS)
    larger = like.scale(points, lambda pool: pool.bytes_needed)
    for kind in counts:
        counts[kind] = round(counts[kind] * (larger if "bytes" in kind else len(like.plans)))
    return counts, measured


class Modelled(NamedTuple):
    """A study on the modelled GPU."""

    batches: int
    bounds: Bounds
    counts: Counter[str]
    bytes_measured: bool

    @property
    def device_seconds(self) -> float:
        return max(self.bounds)

    @property
    def host_seconds(self) -> float:
        return sum(HOST_COSTS[name] * count for name, count in self.counts.items())


def modelled(points: Sequence[Point], whole: bool = False) -> Modelled:
    """With `whole`, the sampled points are really run, however long they take."""
    shapes = [*like_batches(points, MAX_BATCH_BYTES)]
    plans = [plan for like in shapes for plan in like.plans]
    counts, measured = zip(*(host_counts(points, like, whole) for like in shapes), strict=True)
    return Modelled(len(plans), bounds_of(points, plans), sum(counts, Counter()), all(measured))
