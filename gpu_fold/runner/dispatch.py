"""Handing out batches as ranks come free, adding up their progress, and stopping them together."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gpu_fold.runner.batches import BatchPlan, Capacity, Share
from gpu_fold.runner.progress import Progress
from gpu_fold.runner.ranks import MpiTeam, Team
from gpu_fold.storage.checkpoints import BatchFile
from gpu_fold.study.point import Point

# Polling more often would slow the sampling on the leader (rank 0) by a few percent.
_POLL_SECONDS = 0.02
_STOP, _GOODBYE = "stop", "goodbye"
_ONE_BATCH = Capacity()


class Dispatcher:
    """The queue of batches and the total progress, which only the leader (rank 0) holds.

    `facts` is kept up to date for `gpu-fold status`. `forecast` are the attempts that are expected
    to follow these batches.
    """

    def __init__(
        self,
        points: Sequence[Point],
        shares: Sequence[Share],
        plans: Sequence[BatchPlan],
        progress: Progress,
        facts: dict[str, Any] | None = None,
        keep: Callable[[BatchFile], None] = lambda _: None,
        ranks: int = 1,
        forecast: int = 0,
    ) -> None:
        self.stopped, self._busy, self._running = False, set(range(ranks)), [0] * ranks
        # A run that will look at its samples must not seem to be done before it has.
        self.total, self.earlier = max(forecast, any(point.is_open for point in points)), 0
        for share in shares:
            chains, steps = share.pool(points).chains, points[share.point].job.steps
            self.earlier += chains * share.step
            self.total += chains * (share.step if share.ended else steps)
        self._plans, self._progress, self._keep = deque(plans), progress, keep
        self._facts = {} if facts is None else facts
        self._facts |= {"total": self.total, "done": self.earlier, "saved": self.earlier, "rate": 0}
        self._seconds: dict[int, float] = {}
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        """The sampling time of the rank that has sampled longest."""
        return max(self._seconds.values(), default=0.0)

    @property
    def rate(self) -> float:
        """In attempts a second, or 0 if none have been made."""
        return float(self._facts["rate"])

    def handle(self, rank: int, request: str, *arguments: Any) -> Any:
        with self._lock:
            return getattr(self, f"_{request}")(rank, *arguments)

    def _next_batch(
        self, rank: int, loads: Sequence[float], capacity: Capacity
    ) -> BatchPlan | None:
        """A busy rank gets one more only if enough are left for every rank to have as many."""
        self._running[rank] = len(loads)
        owed = sum(max(len(loads) - running, 0) for running in self._running)
        if len(self._plans) > owed and capacity.admits(self._plans[0], loads) and not self.stopped:
            self._running[rank] += 1
            return self._plans.popleft()
        if not loads:
            self._busy.discard(rank)
        self.stopped = self.stopped or not self._busy
        return None

    def _report(self, rank: int, attempts: int, spared: int, elapsed: float) -> None:
        self._seconds[rank] = self._seconds.get(rank, 0) + elapsed
        self.total -= spared
        done = self._facts["done"] + attempts
        rate = (done - self.earlier) / max(self.seconds, 1e-9)
        self._facts |= {"done": done, "total": self.total, "rate": rate}
        self._progress.update(done, self.total, rate, self.seconds)

    def _saved(self, _: int, file: BatchFile, attempts: int) -> None:
        self._keep(file)
        self._facts |= {"saved": self._facts["saved"] + attempts, "saved_at": time.time()}

    def _stop_all(self, _: int) -> None:
        self.stopped = True


class Link:
    """How the leader's own sampling talks to the dispatcher."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher

    def tell(self, *request: Any) -> Any:
        return self._dispatcher.handle(0, *request)

    def _ask(self, *request: Any) -> Any:
        return self.tell(*request)

    @property
    def stopped(self) -> bool:
        return self._dispatcher.stopped

    def next_batch(
        self, loads: Sequence[float] = (), capacity: Capacity = _ONE_BATCH
    ) -> BatchPlan | None:
        """The next batch, if there is one and it fits beside running ones of these `loads`."""
        plan: BatchPlan | None = self._ask("next_batch", loads, capacity)
        return plan

    def report(self, attempts: int, spared: int, elapsed: float) -> None:
        self.tell("report", attempts, spared, elapsed)

    def saved(self, file: BatchFile, attempts: int) -> None:
        self.tell("saved", file, attempts)

    def stop_all(self) -> None:
        self.tell("stop_all")


class _RemoteLink(Link):
    """The link of any other rank, over MPI. It waits for an answer only when it needs a batch."""

    def __init__(self, team: MpiTeam) -> None:
        self._team, self._stopped = team, False

    def tell(self, *request: Any) -> None:
        self._team.send(0, (self._team.rank, *request))

    def _ask(self, *request: Any) -> Any:
        self.tell(*request)
        while (answer := self._team.receive(0)) == _STOP:
            self._stopped = True
        return answer

    @property
    def stopped(self) -> bool:
        if self._team.has_mail(0):
            self._stopped = self._team.receive(0) == _STOP
        return self._stopped

    def stop_all(self) -> None:
        self._stopped = True
        super().stop_all()

    def leave(self) -> None:
        self._ask(_GOODBYE)


def _serve(dispatcher: Dispatcher, team: MpiTeam, errors: list[Exception]) -> None:
    """Answer the other ranks until all have left. No other thread may call MPI meanwhile."""
    present, notices = set(range(1, team.size)), None
    with team.guarded():
        while present:
            if dispatcher.stopped and notices is None:
                notices = [team.start_sending(rank, _STOP) for rank in present]
            if not team.has_mail():
                time.sleep(_POLL_SECONDS)
                continue
            rank, request, *arguments = team.receive()
            answer = None
            try:
                if request != _GOODBYE:
                    answer = dispatcher.handle(rank, request, *arguments)
            except Exception as error:
                errors.append(error)
                dispatcher.stopped = True
            if request in ("next_batch", _GOODBYE):
                team.send(rank, answer)
            if request == _GOODBYE:
                present.remove(rank)
        for notice in notices or []:
            team.finish_sending(notice)


@contextmanager
def linked(team: Team, dispatcher: Dispatcher | None) -> Iterator[Link]:
    """Yield this rank's link to the dispatcher, which only the leader passes in.

    If a rank fails, the others save their work and stop.
    """
    errors: list[Exception] = []
    link, server = Link(dispatcher) if dispatcher else None, None
    if isinstance(team, MpiTeam) and dispatcher:
        server = threading.Thread(target=_serve, args=(dispatcher, team, errors), daemon=True)
        server.start()
    elif isinstance(team, MpiTeam):
        link = _RemoteLink(team)
    assert link
    try:
        yield link
    except BaseException:
        link.stop_all()
        raise
    finally:
        if isinstance(link, _RemoteLink):
            link.leave()
        if server:
            server.join()
    if errors:
        raise errors[0]
