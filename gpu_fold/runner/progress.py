"""Telling the user how far a run has got: a bar on a terminal, and plain lines in a log."""

import sys
import warnings
from contextlib import suppress
from datetime import timedelta
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

LOG_SECONDS = 10


class Progress:
    """The silent reporter of progress, which issues warnings through Python's `warnings`."""

    def say(self, message: str) -> None:
        pass

    def warn(self, message: str) -> None:
        warnings.warn(message, RuntimeWarning, stacklevel=1)

    def update(self, done: int, total: int, rate: float, seconds: float) -> None:
        """`done` of `total` attempts are made, and this run has sampled for `seconds`."""

    def close(self) -> None:
        pass


def speed(rate: float) -> str:
    return f"{rate / 1e6:,.1f} M attempts/s" if rate >= 1e4 else f"{rate:,.0f} attempts/s"


def standing(done: int, total: int, rate: float) -> str:
    """The percentage done, the rate and the time left. Only the very end shows as 100%."""
    share = f"{100 * done // total:3}%"
    if not rate:
        return share
    left = timedelta(seconds=round(min((total - done) / rate, 1e12)))
    return f"{share}  {speed(rate)}  {left} left"


def _log(line: str, stream: TextIO) -> None:
    with suppress(OSError):  # a closed pipe or a full log must not end a run
        print(line, file=stream, flush=True)


class LogProgress(Progress):
    """Progress as lines in a log, at growing intervals so that a run of days leaves a short log."""

    def __init__(self) -> None:
        self._next = 1.0

    def say(self, message: str) -> None:
        _log(message, sys.stdout)

    def warn(self, message: str) -> None:
        self.say(f"Warning: {message}")

    def update(self, done: int, total: int, rate: float, seconds: float) -> None:
        if seconds >= self._next or done == total:
            self._next = seconds + max(LOG_SECONDS, seconds / 20)
            _log(standing(done, total, rate), sys.stderr)

    def close(self) -> None:
        self._next = 1.0  # mapping a neutral net uses this object for several runs


class BarProgress(LogProgress):
    def __init__(self) -> None:
        super().__init__()
        columns = BarColumn(), TextColumn("{task.description}")
        self._bar = Bar(*columns, console=Console(stderr=True), redirect_stdout=False)
        self._task = self._bar.add_task("")

    def update(self, done: int, total: int, rate: float, seconds: float) -> None:
        self._bar.update(
            self._task, completed=done, total=total, description=standing(done, total, rate)
        )
        self._bar.start()

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


def screen_progress() -> Progress:
    return BarProgress() if sys.stderr.isatty() else LogProgress()
