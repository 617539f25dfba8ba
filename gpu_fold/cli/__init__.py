"""The gpu-fold command: parse, call the library, print. Imports wait until a command needs them."""

import atexit
import gc
import io
import sys

from gpu_fold.cli import runs, sequences, structures  # each adds its commands to the app
from gpu_fold.cli.shared import BAD_INPUT, FAILED, app
from gpu_fold.errors import InputError

__all__ = ["app", "main", "runs", "sequences", "structures"]


def main() -> None:
    atexit.register(gc.freeze)  # which spares a last search for garbage
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an ASCII log must not end a long run
    try:
        app(prog_name="gpu-fold")
    except (InputError, OSError, MemoryError) as error:
        lack = "out of memory. Lower --batch-memory, or ask for more. " * isinstance(
            error, MemoryError
        )
        print(f"error: {lack}{error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
