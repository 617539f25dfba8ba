"""The processes that run one study: a lone one, or MPI ranks. Rank 0 leads.

MPI's blocking calls busy-wait on a core that another rank or thread may need, so the waits in this
module poll and sleep.
"""

import os
import socket
import sys
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from gpu_fold.errors import InputError
from gpu_fold.runner.machine import cores_for_each, usable_cores
from gpu_fold.runner.workers import share_out

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_POLL_SECONDS = 0.002


@dataclass(frozen=True)
class _Failure:
    """An error as it travels between ranks."""

    kind: type[Exception]
    message: str

    @staticmethod
    def of(error: Exception) -> "_Failure":
        for kind in (InputError, OSError, MemoryError):
            if isinstance(error, kind):
                return _Failure(kind, str(error))
        return _Failure(RuntimeError, "".join(traceback.format_exception(error)))


def _outcome(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except Exception as error:
        return _Failure.of(error)


class Team:
    """A team of one process, and the base of `MpiTeam`.

    Every rank of a team must call the same methods in the same order.
    """

    rank, size, local_size = 0, 1, 1
    local_rank: int | None = None
    cores: int | None = None

    def together(self, work: Callable[[], _Result]) -> _Result:
        """Run `work` on every rank. If it fails on any rank, all raise that error."""
        return work()

    def gather(self, value: _Result) -> list[_Result]:
        """Return the values of all ranks, on every rank."""
        return [value]

    def lead(self, work: Callable[[], _Result]) -> _Result | None:
        """Only the leader works, and gets a result. If it fails, all raise its error."""
        return work()

    def broadcast(self, value: _Result | None) -> _Result:
        """Return the leader's value, on every rank."""
        assert value is not None
        return value

    def in_turn(self, work: Callable[[], _Result]) -> _Result:
        """Run `work` on the leader, then on one rank of each other machine, then on the rest."""
        return work()

    def spread(
        self,
        work: Callable[[_Task], object],
        tasks: Sequence[_Task],
        cores: int,
        stopping: Callable[[], bool],
        told: Callable[[int], None],
    ) -> int:
        """Share the tasks among the ranks and the `cores` of each. Return how many were done."""
        own = tasks[self.rank :: self.size]
        done = self.together(lambda: len(share_out(work, own, cores, stopping, told)))
        return sum(self.gather(done))

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """End every rank if one leaves with an error that the others do not know of."""
        yield


class MpiTeam(Team):
    def __init__(self, world: Any) -> None:
        from mpi4py.util import pkl5  # it lifts the limit of 2 GiB on a message

        self._plain = world.Dup()
        self._comm = pkl5.Intracomm(self._plain)
        self._agreed: Exception | None = None
        self.rank, self.size = world.rank, world.size
        places = self.gather((socket.gethostname(), usable_cores()))
        neighbours = [rank for rank, place in enumerate(places) if place[0] == places[self.rank][0]]
        self.local_rank, self.local_size = neighbours.index(self.rank), len(neighbours)
        self.cores = cores_for_each([places[rank][1] for rank in neighbours])[self.local_rank]

    def _wait(self, ready: Callable[[], Any]) -> None:
        while not ready():
            time.sleep(_POLL_SECONDS)

    def send(self, rank: int, message: Any) -> None:
        self.finish_sending(self.start_sending(rank, message))

    def start_sending(self, rank: int, message: Any) -> Any:
        return self._comm.isend(message, rank)

    def finish_sending(self, request: Any) -> None:
        self._wait(lambda: request.test()[0])

    def has_mail(self, rank: int | None = None) -> bool:
        """Whether a message waits from `rank`, or from any rank.

        It probes twice, since the first probe may only make MPI progress the message.
        """
        source = () if rank is None else (rank,)
        return bool(self._comm.Iprobe(*source) or self._comm.Iprobe(*source))

    def receive(self, rank: int | None = None) -> Any:
        self._wait(lambda: self.has_mail(rank))
        return self._comm.recv() if rank is None else self._comm.recv(source=rank)

    def _agree(self, outcome: Any) -> None:
        failures = self.gather(outcome if isinstance(outcome, _Failure) else None)
        if first := next(filter(None, failures), None):
            rank = failures.index(first)
            own = rank and failures.count(first) < self.size
            self._agreed = first.kind(f"rank {rank}: {first.message}" if own else first.message)
            raise self._agreed

    def together(self, work: Callable[[], _Result]) -> _Result:
        self._agree(outcome := _outcome(work))
        return cast(_Result, outcome)

    def gather(self, value: _Result) -> list[_Result]:
        self._wait(self._comm.Ibarrier().Test)
        return list(self._plain.allgather(value))  # pkl5's allgather would send from all to all

    def lead(self, work: Callable[[], _Result]) -> _Result | None:
        self._agree(outcome := None if self.rank else _outcome(work))
        return outcome

    def broadcast(self, value: _Result | None) -> _Result:
        self._wait(self._comm.Ibarrier().Test)
        shared: _Result = self._comm.bcast(value)
        return shared

    def in_turn(self, work: Callable[[], _Result]) -> _Result:
        turn, results = 2 if self.local_rank else min(self.rank, 1), []
        for now in range(3):
            results.append(_outcome(work) if now == turn else None)
            self._agree(results[-1])
        return cast(_Result, results[turn])

    @contextmanager
    def guarded(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if error is not self._agreed:
                self.abort(error)
            raise

    def abort(self, error: BaseException) -> None:
        story = "".join(traceback.format_exception(error))
        print(f"error: rank {self.rank}: {story}", file=sys.stderr, flush=True)
        self._comm.Abort(1)
        os._exit(1)
