"""The gpu-fold command: parse, call the library, print. Imports wait until a command needs them."""

import io
import signal
import sys
import threading
from pathlib import Path
from typing import Annotated

import typer

from gpu_fold import __version__
from gpu_fold.errors import InputError

FAILED, BAD_INPUT, STOPPED_EARLY = 1, 2, 3

app = typer.Typer(
    help="Sample protein folding in huge batches, on a GPU or on CPU lanes.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gpu-fold {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def _stop_on_signal() -> threading.Event:
    """The first Ctrl-C or SIGTERM ends the run with what it has; a second ends it at once."""
    stop = threading.Event()

    def handle(number: int, _: object) -> None:
        stop.set()
        signal.signal(number, signal.SIG_DFL)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handle)
    return stop


@app.command()
def run(
    study: Annotated[str, typer.Argument(help="A study file, or a built-in study's name.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Where to write. [default: results/NAME]"
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as sampler.steps=1e6."),
    ] = None,
    backend: Annotated[str, typer.Option(metavar="auto|cpu|cuda", help="Where to run.")] = "auto",
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="CPU threads. [default: all cores]")
    ] = None,
    max_time: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop then, and write what there is.")
    ] = None,
    batch_memory: Annotated[
        float | None, typer.Option(metavar="MIB", help="Split batches that would need more.")
    ] = None,
) -> None:
    """Run a study, and write its tables and report."""
    from gpu_fold.report.screen import print_results
    from gpu_fold.study.document import override, read_document
    from gpu_fold.study.progress import screen_progress
    from gpu_fold.study.runner import RunOptions, run_study

    document = override(read_document(study), settings or [])
    folder = output or Path("results", document.name)
    options = RunOptions(backend, threads, max_time, batch_memory)
    results = run_study(document, folder, options, screen_progress(), _stop_on_signal().is_set)
    print_results(results, folder)
    if not results.complete:
        raise typer.Exit(STOPPED_EARLY)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(help="The study to print.")] = None,
) -> None:
    """List the built-in studies, or print one."""
    from gpu_fold.study.builtin import example_description, example_names, example_text

    if name:
        print(example_text(name), end="")
        return
    for each in example_names():
        print(f"{each:15} {example_description(each)}")


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's output.")]) -> None:
    """Rebuild the tables and the report from results.h5."""
    from gpu_fold.report.screen import print_results
    from gpu_fold.study.runner import load_study, write_derived

    results = load_study(folder)
    write_derived(results, folder)
    print_results(results, folder)


@app.command()
def doctor() -> None:
    """Show the backends, devices and MPI, and run the self-test on a GPU."""
    from gpu_fold.study.doctor import findings

    for subject, finding in findings():
        print(f"{subject:13} {finding}", flush=True)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an ASCII log must not end a long run
    try:
        app(prog_name="gpu-fold")
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)
