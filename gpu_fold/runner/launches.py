"""Running batches: in launches short enough to stop between, with checkpoints on a timer."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from gpu_fold.backends.base import Backend
from gpu_fold.runner.batches import BatchPlan, Share
from gpu_fold.runner.dispatch import Dispatcher, Link
from gpu_fold.sampling.batch import Batch
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.snapshots import Keeper
from gpu_fold.sampling.state import Progressed, State
from gpu_fold.storage.checkpoints import (
    PoolKey,
    StateReader,
    require_intact,
    unknown_in,
    unknown_marks,
    write_batch,
)
from gpu_fold.study.points import Point

# Short enough for a display GPU's watchdog, and for a prompt stop.
LAUNCH_SECONDS = 0.25
FIRST_LAUNCH_STEPS = 16
# A guess at the speed of writing a checkpoint, for a batch that has not been saved yet.
SAVED_BYTES_PER_SECOND = 200e6
IDLE_SECONDS = 0.01


def new_batch(
    points: Sequence[Point], shares: Sequence[Share], backend: Backend, states: Sequence[State] = ()
) -> Batch:
    pools = [share.pool(points) for share in shares]
    batch = points[shares[0].point].method.batch(pools, backend, states)
    return (
        Keeper(batch, pools, states) if pools[0].job.keep and hasattr(batch, "snapshot") else batch
    )


def compile_kernels(points: Sequence[Point], backend: Backend) -> None:
    """Compile every kernel variant that these points need, each with a batch of one repeat."""
    kinds = {(point.sampler, point.job.kernel_key): point for point in points}
    for (_, kernels), point in kinds.items():
        if kernels is not None:
            point.method.batch([Pool(point.job, range(1))], backend, ()).compile()


def launches(batch: Batch) -> Iterator[tuple[int, int, float]]:
    """Advance a batch to its end, one kernel launch at a time.

    Each launch yields the attempts that it made, the attempts that are no longer needed because a
    search has ended, and its time in seconds.
    """
    stride = FIRST_LAUNCH_STEPS
    while batch.step < batch.steps:
        first, planned, start = batch.step, batch.steps, time.perf_counter()
        batch.advance(min(first + stride, planned))
        elapsed = time.perf_counter() - start
        yield (batch.step - first) * batch.chains, (planned - batch.steps) * batch.chains, elapsed
        stride = max(1, int((batch.step - first) * min(4, LAUNCH_SECONDS / max(elapsed, 1e-6))))


def sample_in_memory(
    points: Sequence[Point], backend: Backend, dispatcher: Dispatcher, stopping: Callable[[], bool]
) -> Iterator[tuple[int, Any]]:
    """Yield each point's samples once they are complete, and after a stop the unfinished ones."""
    parts: dict[int, list[Progressed]] = defaultdict(list)
    waiting, link = dict(enumerate(points)), Link(dispatcher)
    while not stopping() and (plan := link.next_batch()):
        batch = new_batch(points, plan.shares, backend)
        for launch in launches(batch):
            link.report(*launch)
            if stopping():
                break
        for share, state in zip(plan.shares, batch.states(), strict=True):
            parts[share.point].append((share.pool(points), state))
        del batch
        for number in dict.fromkeys(share.point for share in plan.shares):
            point = points[number]
            if len(parts[number]) == len(point.job.pools):
                del waiting[number]
                yield number, point.method.assemble(point.job, parts.pop(number))
    for number, point in waiting.items():
        yield number, point.method.assemble(point.job, parts[number])


class SavingSampler:
    """One rank's sampling loop, which runs batches and writes their checkpoints.

    `stopping(reserve)` says whether to stop now, given the seconds that stopping and saving take.
    """

    def __init__(
        self,
        points: Sequence[Point],
        names: Sequence[str],
        folder: Path,
        backend: Backend,
        interval: float,
        earlier_seconds: float,
        stopping: Callable[[float], bool],
    ) -> None:
        self._points, self._names, self._folder, self._backend = points, names, folder, backend
        self._interval, self._seconds, self._stopping = interval, earlier_seconds, stopping
        self._slowest_save = 0.0

    def run(self, link: Link) -> None:
        while not self._should_stop(link) and (plan := link.next_batch()):
            self._run_batch(plan, link)
        while not self._should_stop(link):  # an idle rank must still pass on a signal
            time.sleep(IDLE_SECONDS)

    def _should_stop(self, link: Link) -> bool:
        if self._stopping(LAUNCH_SECONDS + 2 * self._slowest_save):
            link.stop_all()
        return link.stopped

    def _run_batch(self, plan: BatchPlan, link: Link) -> None:
        places = [share.saved for share in plan.shares if share.saved]
        require_intact(self._folder, {place.file for place in places})
        with closing(StateReader(self._folder)) as reader:
            states = reader.read(places, self._points[plan.shares[0].point].state_naming)
        unknown = [unknown_in([state]) for state in states]
        self._slowest_save = max(self._slowest_save, plan.bytes_needed / SAVED_BYTES_PER_SECOND)
        batch = new_batch(self._points, plan.shares, self._backend, states)
        saved_step, due = batch.step, time.monotonic() + self._interval
        for attempts, spared, elapsed in launches(batch):
            self._seconds += elapsed
            link.report(attempts, spared, elapsed)
            stopping = self._should_stop(link)
            if stopping or batch.step == batch.steps or time.monotonic() > due:
                self._save(plan, batch, unknown, link, (batch.step - saved_step) * batch.chains)
                saved_step, due = batch.step, time.monotonic() + self._interval
            if stopping:
                return

    def _save(
        self, plan: BatchPlan, batch: Batch, unknown: Sequence[set[str]], link: Link, attempts: int
    ) -> None:
        """Write a checkpoint of the batch.

        An observable that a pool began without stays `unknown`, since its sums miss part of the
        run.
        """
        start, states = time.perf_counter(), batch.states()
        if any(unknown):
            states = [
                own | unknown_marks(names) for own, names in zip(states, unknown, strict=True)
            ]
        keys = [PoolKey(self._names[s.point], s.repeats.start, len(s.repeats)) for s in plan.shares]
        arrived = bool(states[0].get("reached", False))
        naming = self._points[plan.shares[0].point].state_naming
        link.saved(
            write_batch(self._folder, keys, states, naming, arrived, self._seconds), attempts
        )
        self._slowest_save = max(self._slowest_save, time.perf_counter() - start)
