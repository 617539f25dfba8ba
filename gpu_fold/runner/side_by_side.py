"""A rank's batches, run as many at once as its backend holds, each on its own thread and stream.

Only the calling thread uses the rank's link, and so MPI. The others send it their requests.
"""

from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from gpu_fold.backends.base import Backend
from gpu_fold.runner.batches import BatchPlan, Capacity
from gpu_fold.runner.dispatch import Link

_Result = TypeVar("_Result")
# How long the calling thread waits for news before it looks for a stop.
_POLL_SECONDS = 0.02


class _Relay(Link):
    """The link that batches on other threads get. Its `mail` has their requests, and their ends."""

    def __init__(self) -> None:
        self.mail: SimpleQueue[tuple[Any, ...] | Future[Any]] = SimpleQueue()
        self.halted = False

    def tell(self, *request: Any) -> None:
        self.mail.put(request)

    @property
    def stopped(self) -> bool:
        return self.halted

    def stop_all(self) -> None:
        self.halted = True
        super().stop_all()

    def pass_on(self, link: Link, patience: float) -> Future[Any] | None:
        """Pass on the requests that have come, up to the next end of a batch, and return that."""
        with suppress(Empty):
            for _ in range(max(self.mail.qsize(), 1)):
                if isinstance(letter := self.mail.get(timeout=patience), Future):
                    return letter
                link.tell(*letter)
        return None


def run_batches(
    link: Link,
    backend: Backend,
    work: Callable[[BatchPlan, Link], _Result],
    stopping: Callable[[], bool],
) -> Generator[_Result, None, None]:
    """Take batches until there are none or `stopping` says so, and yield what `work` makes of each.

    `work` must end soon once its link is stopped. If it fails, the other batches are stopped, and
    its error is raised when they have ended.
    """
    if backend.streams > 1:
        yield from _side_by_side(link, backend, work, stopping)
        return
    while not stopping() and (plan := link.next_batch()):
        yield work(plan, link)


def _side_by_side(
    link: Link,
    backend: Backend,
    work: Callable[[BatchPlan, Link], _Result],
    stopping: Callable[[], bool],
) -> Generator[_Result, None, None]:
    relay, capacity = _Relay(), Capacity.of(backend)
    threads = ThreadPoolExecutor(backend.streams, thread_name_prefix="gpu_fold batch")
    loads: dict[Future[_Result], float] = {}

    def on_own_stream(plan: BatchPlan) -> _Result:
        with backend.own_stream():
            return work(plan, relay)

    def fill() -> None:
        while not stopping() and (plan := link.next_batch([*loads.values()], capacity)):
            loads[begun := threads.submit(on_own_stream, plan)] = capacity.load(plan)
            begun.add_done_callback(relay.mail.put)

    try:
        fill()
        while loads:
            if ended := relay.pass_on(link, _POLL_SECONDS):
                del loads[ended]
                result = ended.result()
                fill()  # first, so that the device works while the caller takes the result
                yield result
            if stopping():
                relay.halted = True
    finally:
        relay.halted = True
        threads.shutdown()
        while not relay.mail.empty():
            relay.pass_on(link, 0)
