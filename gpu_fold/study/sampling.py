"""Run a study's batches, and hand over each point's samples as soon as they are whole."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from gpu_fold.backends.base import Backend
from gpu_fold.study.batches import BatchPlan, plan_batches
from gpu_fold.study.points import Point
from gpu_fold.study.progress import Progress
from gpu_fold.study.registry import SAMPLERS

# Short enough for a display GPU's watchdog, and for a prompt stop.
LAUNCH_SECONDS = 0.25
FIRST_LAUNCH_STEPS = 16


class Sampling:
    """Iterate for `(point number, samples)`. After a stop, the rest come with what they have."""

    def __init__(
        self,
        points: Sequence[Point],
        backend: Backend,
        progress: Progress,
        should_stop: Callable[[], bool] = lambda: False,
        batch_bytes: int | None = None,
    ) -> None:
        self.seconds = 0.0
        self._points = points
        self._backend = backend
        self._progress = progress
        self._should_stop = should_stop
        self._plans = list(plan_batches(points, batch_bytes or backend.batch_bytes))
        self._done = 0
        self._total = sum(point.job.chains * point.job.steps for point in points)

    def __iter__(self) -> Iterator[tuple[int, Any]]:
        chains = sum(point.job.chains for point in self._points)
        self._progress.say(
            f"Points: {len(self._points):,}. Chains: {chains:,}. Batches: {len(self._plans):,}. "
            f"Attempts: {self._total:.3g}."
        )
        first, *others = dict.fromkeys(point.job.description for point in self._points)
        more = f", and {len(others)} more variants" if others else ""
        self._progress.say(f"Sampler: {first}{more}.")
        records: dict[int, list[Any]] = defaultdict(list)
        waiting = dict(enumerate(self._points))
        for plan in self._plans:
            if self._should_stop():
                break
            for number in self._run(plan, records):
                point = waiting[number]
                if len(records[number]) == len(point.job.pools):
                    del waiting[number]
                    yield number, SAMPLERS[point.sampler].assemble(point.job, records.pop(number))
        self._progress.close()
        for number, point in waiting.items():
            yield number, SAMPLERS[point.sampler].assemble(point.job, records[number])

    def _run(self, plan: BatchPlan, records: dict[int, list[Any]]) -> list[int]:
        """Add a batch's records to those of its points, and list those points."""
        batch = SAMPLERS[plan.sampler].batch(plan.pools, self._backend)
        if plan is self._plans[0]:
            self._progress.say("Loading the kernels (a first run compiles them).")
        batch.compile()
        if plan is self._plans[0]:
            self._progress.say("Sampling.")
        stride = FIRST_LAUNCH_STEPS
        while batch.step < batch.steps and not self._should_stop():
            first, planned, start = batch.step, batch.steps, time.perf_counter()
            batch.advance(min(first + stride, planned))
            elapsed = time.perf_counter() - start
            self.seconds += elapsed
            self._done += (batch.step - first) * batch.chains
            self._total -= (planned - batch.steps) * batch.chains  # a search may end early
            self._progress.update(self._done, self._total, self.seconds)
            growth = min(4, LAUNCH_SECONDS / max(elapsed, 1e-6))
            stride = max(1, int((batch.step - first) * growth))
        for number, record in zip(plan.owners, batch.finish(), strict=True):
            records[number].append(record)
        return list(dict.fromkeys(plan.owners))
