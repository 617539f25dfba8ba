"""Signals that ask a run to save its work and stop."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPPING = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGUSR1") if hasattr(signal, n)]


@contextmanager
def noting_signals(wanted: bool = True, until_exit: bool = False) -> Iterator[list[int]]:
    """Catch the signals that ask for a stop, and yield the list of those received so far.

    A second Ctrl-C has its usual effect. The other signals may come twice, since batch queues and
    `timeout` signal both a process and its group. With `until_exit` those are ignored afterwards,
    so that a late one cannot change the exit status.
    """
    received: list[int] = []

    def note(number: int, _: object) -> None:
        received.append(number)
        if number == signal.SIGINT:
            signal.signal(number, before[number] or signal.SIG_DFL)
            if os.isatty(2):  # `print` is not re-entrant, so a signal handler must not call it
                os.write(2, b"\nSaving the work and the results. Ctrl-C again ends at once.\n")

    in_charge = wanted and threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, note) for number in _STOPPING if in_charge}
    try:
        yield received
    finally:
        for number, handler in before.items():
            ignored = until_exit and number != signal.SIGINT
            signal.signal(number, signal.SIG_IGN if ignored else handler or signal.SIG_DFL)
