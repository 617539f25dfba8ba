"""Further processes that share a long list of tasks with this one, to use its other cores.

A worker is a new interpreter that is fed through pipes. It is not forked, which CUDA and MPI
forbid, and unlike one of `multiprocessing` it never runs the user's script again. It ignores the
signals that stop a run, and ends when its pipe closes, so it cannot outlive a run that is killed.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from statistics import median
from typing import Any, Generic, TypeVar

from gpu_fold.runner.machine import memory_at_hand

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

# A worker takes a second or two to start, so there is one for every so many seconds of work.
SECONDS_FOR_A_WORKER = 4.0
WORKER_BYTES = 500 << 20
# A worker gets tasks for about this long at a time.
PARCEL_SECONDS = 0.25
# So many tasks are timed before workers are considered, and are done however late it is.
FIRST_TASKS = 4

_PROGRAM = """
import signal, sys
for name in ("SIGINT", "SIGTERM", "SIGUSR1"):
    if hasattr(signal, name):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
sys.path[:] = sys.argv[1:]
from gpu_fold.runner.workers import serve
serve()
"""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def serve() -> None:
    """The life of a worker: it reads a function, and then answers each parcel of tasks."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not enter the answers
    with suppress(EOFError, BrokenPipeError):
        work = pickle.load(sys.stdin.buffer)
        while True:
            pickle.dump([work(task) for task in pickle.load(sys.stdin.buffer)], answers)
            answers.flush()


class _Shared(Generic[_Task, _Result]):
    def __init__(
        self, work: Callable[[_Task], _Result], tasks: Sequence[_Task], stopping: Callable[[], bool]
    ) -> None:
        self._work, self._tasks, self._stopping = work, tasks, stopping
        self._waiting = deque(range(len(tasks)))
        self._workers: list[tuple[subprocess.Popen[bytes], threading.Thread]] = []
        self._failures: list[Exception] = []
        self._done: dict[int, _Result] = {}

    def _next(self, count: int) -> list[int]:
        numbers = []
        if len(self._done) < FIRST_TASKS or not self._stopping():
            with suppress(IndexError):
                for _ in range(count):
                    numbers.append(self._waiting.popleft())
        return numbers

    def _feed(self, process: Any, parcel: int) -> None:
        numbers: list[int] = []
        try:
            pickle.dump(self._work, process.stdin)
            while numbers := self._next(parcel):
                pickle.dump([self._tasks[number] for number in numbers], process.stdin)
                process.stdin.flush()
                self._done.update(zip(numbers, pickle.load(process.stdout), strict=True))
        except Exception as error:
            self._waiting.extend(numbers)
            self._failures.append(error)

    def _hire(self, cores: int, seconds_each: float) -> None:
        wanted = min(cores - 1, int(seconds_each * len(self._waiting) / SECONDS_FOR_A_WORKER))
        if wanted <= len(self._workers):
            return
        for _ in range(min(wanted, memory_at_hand() // WORKER_BYTES - 1) - len(self._workers)):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD,
                start_new_session=True,
            )
            parcel = max(int(PARCEL_SECONDS / seconds_each), 1)
            feeder = threading.Thread(target=self._feed, args=(process, parcel), daemon=True)
            self._workers.append((process, feeder))
            feeder.start()

    def _work_here(self, cores: int, told: Callable[[int], None]) -> None:
        seconds: list[float] = []
        while numbers := self._next(1):
            start = time.perf_counter()
            self._done[numbers[0]] = self._work(self._tasks[numbers[0]])
            seconds.append(time.perf_counter() - start)
            told(len(self._done))
            # The pace is judged again whenever the count doubles, since tasks may grow.
            if len(seconds) >= FIRST_TASKS and len(seconds).bit_count() == 1 and not self._failures:
                try:
                    self._hire(cores, median(seconds[len(seconds) // 4 :]))
                except OSError as error:
                    self._failures.append(error)

    def run(self, cores: int, told: Callable[[int], None]) -> dict[int, _Result]:
        try:
            self._work_here(cores, told)
            for _, feeder in self._workers:
                feeder.join()
            self._work_here(1, told)  # what a worker failed at is done, or fails in the open, here
        finally:
            self._waiting.clear()
            for process, feeder in self._workers:
                process.kill()
                feeder.join()
                with suppress(OSError), process:  # this closes its pipes, and waits for it
                    pass
        if self._failures:
            message = f"A worker process failed ({self._failures[0]!r}), so this one did its work."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        return self._done


def share_out(
    work: Callable[[_Task], _Result],
    tasks: Sequence[_Task],
    cores: int,
    stopping: Callable[[], bool] = lambda: False,
    told: Callable[[int], None] = lambda _: None,
) -> dict[int, _Result]:
    """Do `work` on each task until `stopping`, and return the results by the tasks' numbers.

    Workers are started only if the first tasks show that they would pay. `told` hears how many
    tasks are done.
    """
    return _Shared(work, tasks, stopping).run(cores, told)
