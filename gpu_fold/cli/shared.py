"""The application, and the options and messages that its commands share."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Annotated, NoReturn

import typer

from gpu_fold import __version__
from gpu_fold.notes import noting

FAILED, BAD_INPUT, STOPPED_EARLY = 1, 2, 3
MAX_PRINTED, PDB_MODELS = 50, 20

BackendOption = Annotated[str, typer.Option(metavar="auto|cpu|cuda", help="Where to run.")]
ThreadsOption = Annotated[
    int | None, typer.Option(metavar="N", help="CPU threads. [default: all cores]")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
SettingsOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as sampler.steps=1e6."),
]
MaxTimeOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Stop in time to have ended by then.")
]
ModelOption = Annotated[int, typer.Option(metavar="N", help="The model or frame, from 1.")]
NoMpiOption = Annotated[
    bool, typer.Option("--no-mpi", help="Run alone, even under an MPI launcher.")
]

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


@contextmanager
def told_by_the_leader(rank: int) -> Iterator[None]:
    """Every rank meets the same error. Launchers pass on the leader's message and status."""
    try:
        yield
    except Exception:
        if rank:
            raise typer.Exit from None
        raise


def stop_early() -> NoReturn:
    print("Stopped early. The same command continues the run.", flush=True)
    raise typer.Exit(STOPPED_EARLY)


def print_findings(findings: Iterable[tuple[str, str]]) -> None:
    for subject, finding in findings:
        print(f"{subject:13} {finding}", flush=True)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)


@contextmanager
def noted() -> Iterator[None]:
    with noting() as notes:
        yield
    print_warnings(notes)
