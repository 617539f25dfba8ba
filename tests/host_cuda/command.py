"""The command on the stand-in for CuPy, which builds in the folder BUILD.

It prints the rank of each batch, and fails if a batch's thread sends or looks for a message.
No report is drawn.
"""

import os
import sys
import threading
from pathlib import Path

from gpu_fold import cli
from gpu_fold.runner.ranks import MpiTeam
from tests.host_cuda.stand_in import FAST, HostCupy
from tests.support.faults import announce_batches, blank_report


def off_the_batches_threads(method):
    def checked(*arguments):
        assert "batch" not in threading.current_thread().name
        return method(*arguments)

    return checked


if __name__ == "__main__":
    sys.modules["cupy"] = HostCupy(Path(os.environ["BUILD"]), flags=FAST)
    for name in ("start_sending", "has_mail"):
        setattr(MpiTeam, name, off_the_batches_threads(getattr(MpiTeam, name)))
    blank_report()
    announce_batches()
    cli.main()
