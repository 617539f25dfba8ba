"""Running batches: in launches short enough to stop between, with checkpoints on a timer."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from gpu_fold.backends.base import Backend
from gpu_fold.runner.batches import BatchPlan, Share
from gpu_fold.runner.dispatch import Dispatcher, Link
from gpu_fold.runner.side_by_side import run_batches
from gpu_fold.sampling.batch import Batch
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.snapshots import Keeper
from gpu_fold.sampling.state import State
from gpu_fold.storage.checkpoints import (
    PoolKey,
    StateReader,
    require_intact,
    unknown_in,
    unknown_marks,
    write_batch,
)
from gpu_fold.study.point import Point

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


class _Stopwatch:
    """The seconds in which any of a rank's batches was in a launch. An overlap counts once."""

    def __init__(self, seconds: float = 0) -> None:
        self.seconds = self._reported = seconds
        self._launching, self._since, self._lock = 0, 0.0, threading.Lock()

    def _count(self, change: int) -> None:
        now = time.perf_counter()
        self.seconds += (now - self._since) * bool(self._launching)
        self._launching, self._since = self._launching + change, now

    def launches(self, batch: Batch) -> Iterator[tuple[int, int, float]]:
        """Those of the batch, each with the seconds that no other launch has yet reported."""
        remaining = iter(launches(batch))
        while True:
            with self._lock:
                self._count(1)
            try:
                launch = next(remaining, None)
            finally:
                with self._lock:
                    self._count(-1)
            if not launch:
                return
            with self._lock:
                lap, self._reported = self.seconds - self._reported, self.seconds
            yield *launch[:2], lap


def sample_in_memory(
    points: Sequence[Point],
    backend: Backend,
    dispatcher: Dispatcher,
    stopping: Callable[[], bool],
    held: dict[int, dict[range, State]] | None = None,
) -> Iterator[tuple[int, Any]]:
    """Yield each point's samples once they are complete, and after a stop the unfinished ones.

    `held` has an entry for each point to sample, with any states of its repeats to go on from. The
    entries of open points are brought up to date, and the others removed.
    """
    held = {number: {} for number in range(len(points))} if held is None else held
    waiting, watch = {number: len(points[number].job.pools) for number in held}, _Stopwatch()

    def run(plan: BatchPlan, link: Link) -> list[tuple[Share, State]]:
        states = [held[share.point][share.repeats] for share in plan.shares if share.saved]
        batch = new_batch(points, plan.shares, backend, states)
        for launch in watch.launches(batch):
            link.report(*launch)
            if stopping() or link.stopped:
                break
        return list(zip(plan.shares, batch.states(), strict=True))

    def assembled(number: int) -> tuple[int, Any]:
        """Batches end in any order, which must not decide a tie between their conformations."""
        point = points[number]
        states = held[number] if point.is_open else held.pop(number)
        order = sorted(states, key=lambda repeats: repeats.start)
        del waiting[number]
        parts = [(Pool(point.job, repeats), states[repeats]) for repeats in order]
        return number, point.method.assemble(point.job, parts)

    with closing(run_batches(Link(dispatcher), backend, run, stopping)) as batches:
        for ended in batches:
            for share, state in ended:
                held[share.point][share.repeats] = state
                waiting[share.point] -= 1
            for number in dict.fromkeys(share.point for share, _ in ended):
                if not waiting[number]:
                    yield assembled(number)
    yield from map(assembled, [*waiting])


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
        self._interval, self._stopping = interval, stopping
        self._watch, self._slowest_save, self._running = (
            _Stopwatch(earlier_seconds),
            0.0,
            set[int](),
        )

    def run(self, link: Link) -> None:
        def run_one(plan: BatchPlan, link: Link) -> None:
            self._running.add(threading.get_ident())
            self._run_batch(plan, link)
            self._running.remove(threading.get_ident())

        for _ in run_batches(link, self._backend, run_one, lambda: self._should_stop(link)):
            pass
        while not self._should_stop(link):  # an idle rank must still pass on a signal
            time.sleep(IDLE_SECONDS)

    def _should_stop(self, link: Link) -> bool:
        saves = 1 + max(len(self._running), 1)  # batches write their checkpoints one at a time
        if self._stopping(LAUNCH_SECONDS + saves * self._slowest_save):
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
        for attempts, spared, elapsed in self._watch.launches(batch):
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
            write_batch(self._folder, keys, states, naming, arrived, self._watch.seconds), attempts
        )
        self._slowest_save = max(self._slowest_save, time.perf_counter() - start)
