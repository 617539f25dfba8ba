"""The commands that run a study, look at a run, and look at the machine."""

import gc
import json
from pathlib import Path
from typing import Annotated

import typer

from gpu_fold.cli.shared import (
    BackendOption,
    JsonOption,
    MaxTimeOption,
    NoMpiOption,
    SettingsOption,
    ThreadsOption,
    app,
    print_findings,
    print_warnings,
    stop_early,
    told_by_the_leader,
)
from gpu_fold.runner.options import (
    CHECKPOINT_SECONDS,
    RunOptions,
)


@app.command()
def run(
    study: Annotated[str, typer.Argument(help="A study file, or a built-in study's name.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Where to write. [default: results/NAME]"
        ),
    ] = None,
    settings: SettingsOption = None,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    max_time: MaxTimeOption = None,
    batch_memory: Annotated[
        float | None, typer.Option(metavar="MIB", help="Split batches that would need more.")
    ] = None,
    checkpoint_every: Annotated[
        float, typer.Option(metavar="SECONDS", help="The time between checkpoints.")
    ] = CHECKPOINT_SECONDS,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print points, memory and time, and write nothing.")
    ] = False,
    no_mpi: NoMpiOption = False,
) -> None:
    """Run a study, or go on with one, and write its tables and report."""
    from gpu_fold.runner.signals import noting_signals

    gc.disable()  # imports make many objects and no garbage
    options = RunOptions(backend, threads, max_time, batch_memory, checkpoint_every)
    with noting_signals(wanted=not dry_run, until_exit=True) as signals:
        from gpu_fold.runner.mpi_launcher import find_team
        from gpu_fold.study.document import override, read_for_folder
        from gpu_fold.study.points import expand

        team = find_team(not no_mpi)
        with told_by_the_leader(team.rank):
            document = team.together(
                lambda: override(read_for_folder(study, output), settings or [])
            )
            points = team.together(lambda: expand(document))
            # Bad input has been refused without waiting for these.
            from gpu_fold.runner import dry_run as estimates
            from gpu_fold.runner.progress import Progress, screen_progress
            from gpu_fold.runner.run import run_in_folder

            gc.enable()
            folder = output or document.default_output
            progress = Progress() if team.rank else screen_progress()
            if dry_run:
                estimates.dry_run(document, points, folder, options, progress, team)
                return
            results = run_in_folder(
                document, points, folder, options, progress, team, signals, whole=False
            )
    if results:
        from gpu_fold.report.screen import print_results

        print_results(results, folder)
    if not (team.rank or (results and results.complete)):
        stop_early()


@app.command()
def status(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's output.")]) -> None:
    """Show how far a run has got, without disturbing it."""
    from gpu_fold.runner.status import status

    print_findings(status(folder))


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
        print(f"{each:18} {example_description(each)}")


@app.command()
def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's output.")]) -> None:
    """Rebuild the tables and the report from results.h5."""
    from gpu_fold.report.screen import print_results
    from gpu_fold.runner.outputs import rebuild_outputs
    from gpu_fold.runner.progress import screen_progress

    print_results(rebuild_outputs(folder, screen_progress()), folder)


@app.command()
def draw(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run that kept conformations.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The CSV file to write.")
    ],
    temperature: Annotated[
        float | None, typer.Option(metavar="T", help="[default: T_f, or else T_m]")
    ] = None,
    count: Annotated[int, typer.Option(metavar="N", help="How many to draw.")] = 1000,
    q: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Only from this range.")
    ] = None,
    point: Annotated[int, typer.Option(metavar="N", help="Of a sweep, from 0.")] = 0,
    seed: Annotated[int, typer.Option(metavar="N", help="Another gives other draws.")] = 0,
) -> None:
    """Draw lattice conformations from equilibrium, for kinetic runs to start from."""
    from gpu_fold.runner.outputs import load_study
    from gpu_fold.tools.draws import write_draws

    points = load_study(folder).points
    temperature, doubts = write_draws(points, point, temperature, count, q, seed, output)
    print(f"Wrote {count:,} conformations, drawn at T = {temperature:.4g}, to {output}", flush=True)
    print_warnings(doubts)


@app.command()
def bench(
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    seconds: Annotated[float, typer.Option(metavar="S", help="For each figure.")] = 1,
    as_json: JsonOption = False,
) -> None:
    """Measure speed against the number of chains, and against their length."""
    from gpu_fold.runner.choose_backend import choose_backend
    from gpu_fold.runner.progress import Progress, screen_progress
    from gpu_fold.tools.bench import check_seconds, cost, rate_lines, throughput

    check_seconds(seconds)
    chosen, reason = choose_backend(backend, threads, Progress() if as_json else screen_progress())
    rates, costs = throughput(chosen, seconds), cost(chosen, seconds)
    if as_json:
        tables = {"million_attempts_per_second": [*rates], "nanoseconds_per_attempt": [*costs]}
        print(json.dumps({"backend": chosen.description, **tables}, indent=2), flush=True)
        return
    print(f"Backend: {chosen.description}, {reason}. A first run also compiles.", flush=True)
    for title, rows in ("Million attempts a second", rates), ("Nanoseconds an attempt", costs):
        print(f"\n{title}", flush=True)
        for line in rate_lines(rows):
            print(line, flush=True)


@app.command()
def doctor() -> None:
    """Show the backends, devices and MPI, and run the self-test on a GPU."""
    from gpu_fold.tools.doctor import findings

    print_findings(findings())
