"""The commands that explore sequences and folds."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from gpu_fold.cli.shared import (
    MAX_PRINTED,
    PDB_MODELS,
    STOPPED_EARLY,
    BackendOption,
    JsonOption,
    MaxTimeOption,
    NoMpiOption,
    SettingsOption,
    ThreadsOption,
    app,
    noted,
    print_warnings,
    stop_early,
    told_by_the_leader,
)
from gpu_fold.errors import InputError, StoppedEarlyError
from gpu_fold.runner.options import (
    DESIGN_ROUNDS,
    NET_BATCH,
    NET_CHECK,
    NET_ROUNDS,
    NET_SIZE,
    RunOptions,
)

_Dimension = Annotated[int, typer.Option(metavar="2|3", help="The square or the cubic lattice.")]


@app.command()
def reweight(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run that kept conformations.")],
    sequences: Annotated[
        list[str] | None,
        typer.Option("--sequence", "--sequences", metavar="S", help="Letters, a name or a file."),
    ] = None,
    temperatures: Annotated[
        list[float] | None,
        typer.Option("--temperature", metavar="T", help="[default: the working temperature]"),
    ] = None,
    sources: Annotated[
        list[int] | None,
        typer.Option("--source", metavar="N", help="A point to use. [default: all]"),
    ] = None,
    scan: Annotated[bool, typer.Option("--scan", help="Map all single mutants.")] = False,
    comparing: Annotated[
        bool, typer.Option("--compare", help="Draw each source's predictions of all the points.")
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write tables and figures."),
    ] = None,
    pdb: Annotated[
        Path | None, typer.Option(metavar="FILE", help=f"Write {PDB_MODELS} typical conformations.")
    ] = None,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Predict other sequences and temperatures from kept conformations. Options may repeat."""
    from gpu_fold.runner.outputs import load_study
    from gpu_fold.storage.durable import make_folder, write_lines
    from gpu_fold.storage.structures import pdb_lines
    from gpu_fold.storage.tables import json_rows
    from gpu_fold.tools.mutations.listings import prediction_lines
    from gpu_fold.tools.mutations.predict import Mutants, doubt_of, write_predictions

    points = load_study(folder).points
    request = temperatures or None, sources, backend, threads
    if comparing:
        from gpu_fold.tools.mutations.comparison import compare, write_comparison

        if sequences or scan or pdb:
            raise InputError("--compare takes no --sequence, --scan or --pdb.")
        table = compare(points, *request)
        with noted():
            written = write_comparison(table, points, output or folder)
    else:
        mutants = Mutants(points, sequences or None, *request)
        table = mutants.scan() if scan else mutants.table()
        if pdb:
            if pdb.is_dir():
                raise InputError(f"--pdb takes the name of a file, and {pdb} is a folder.")
            make_folder(pdb.parent)
            write_lines(pdb_lines(mutants.typical(PDB_MODELS)), pdb)
        with noted():
            written = write_predictions(table, output or folder) if scan or output else []
    if as_json:
        rows = json_rows(table)
        print(json.dumps(rows[0] if len(rows) == 1 else rows, indent=2), flush=True)
    else:
        shown = {name: column[: MAX_PRINTED if written else None] for name, column in table.items()}
        print(
            *prediction_lines(shown),
            *(f"Written: {path}" for path in written),
            sep="\n",
            flush=True,
        )
    if doubt := doubt_of(table):
        print_warnings([doubt])


@app.command()
def net(
    study: Annotated[str, typer.Argument(help="A study, or the output of a run of one.")],
    nets: Annotated[
        list[str],
        typer.Option("--net", metavar="START:TEST", help="Such as 'A1:alpha>=10.75'. May repeat."),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="[default: results/NAME-nets]"),
    ] = None,
    temperature: Annotated[
        float | None, typer.Option(metavar="T", help="[default: the working temperature]")
    ] = None,
    rounds: Annotated[int, typer.Option(metavar="N", help="Of simulating.")] = NET_ROUNDS,
    batch: Annotated[int, typer.Option(metavar="N", help="Sequences in a round.")] = NET_BATCH,
    check: Annotated[int, typer.Option(metavar="N", help="Members of each to check.")] = NET_CHECK,
    max_size: Annotated[int, typer.Option(metavar="N", help="Where a search ends.")] = NET_SIZE,
    settings: SettingsOption = None,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    max_time: MaxTimeOption = None,
    no_mpi: NoMpiOption = False,
) -> None:
    """Map neutral nets by reweighting, and simulate where that has no support."""
    from gpu_fold.runner.mpi_launcher import find_team
    from gpu_fold.runner.progress import Progress, screen_progress
    from gpu_fold.runner.signals import noting_signals
    from gpu_fold.tools.mutations.listings import net_lines
    from gpu_fold.tools.mutations.net_request import NetWish, read_request
    from gpu_fold.tools.mutations.nets import Simulator, map_nets

    options, team = RunOptions(backend, threads, max_time), find_team(not no_mpi)
    with noting_signals(until_exit=True) as signals, told_by_the_leader(team.rank):
        wish = NetWish(
            nets=nets,
            temperature=temperature,
            rounds=rounds,
            batch=batch,
            check=check,
            max_size=max_size,
        )
        request = team.together(lambda: read_request(wish, study, settings or []))
        folder = output or Path("results", f"{request.document.name}-nets")
        progress = Progress() if team.rank else screen_progress()
        try:
            found = map_nets(
                request, Simulator(request.document, folder, options, progress, team, signals)
            )
        except StoppedEarlyError:
            if team.rank:
                return
            stop_early()
    if not team.rank:
        print(*net_lines(found), f"Report: {folder / 'report.html'}", sep="\n", flush=True)


@app.command()
def design(
    beads: Annotated[int, typer.Option(metavar="N", help="The length of the chain.")],
    contacts: Annotated[int, typer.Option(metavar="N", help="Its native contacts.")],
    knot: Annotated[str, typer.Option(metavar="TYPE", help="Such as 3_1 or 5_2.")] = "0_1",
    count: Annotated[int, typer.Option(metavar="N", help="How many candidates.")] = 1,
    screen: Annotated[
        float | None, typer.Option(metavar="STEPS", help="Rank them by folding within these.")
    ] = None,
    temperature: Annotated[float, typer.Option(metavar="T", help="Of that screen.")] = 0.6,
    seed: Annotated[int, typer.Option(metavar="N", help="Another gives other candidates.")] = 1,
    max_time: Annotated[float, typer.Option(metavar="SECONDS", help="Of the search.")] = 300,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Search for lattice natives of a given length, number of contacts and knot."""
    from gpu_fold.runner.progress import Progress, screen_progress
    from gpu_fold.tools.design import Design, design_lines, design_natives

    wish = Design(
        beads=beads,
        contacts=contacts,
        knot=knot,
        count=count,
        seed=seed,
        screen=screen,  # type: ignore[arg-type]
        temperature=temperature,
        max_time=max_time,
    )
    progress = Progress() if as_json else screen_progress()
    found = design_natives(wish, RunOptions(backend, threads), progress)
    for line in [json.dumps(found, indent=2)] if as_json else design_lines(found):
        print(line, flush=True)
    if not found["complete"]:
        print(
            f"Found {len(found['candidates'])} of {count} in {max_time:g} s, and saw at most "
            f"{found['most_contacts_seen']} contacts. Raise --max-time, or ask for less.",
            file=sys.stderr,
        )
        raise typer.Exit(STOPPED_EARLY)


@app.command()
def design_sequence(
    native: Annotated[str, typer.Argument(help="The target fold, as for model.native.")],
    matrix: Annotated[str, typer.Option(metavar="NAME", help="As model.matrix, or hp.")] = "mj1985",
    composition: Annotated[
        str | None,
        typer.Option(metavar="LETTERS", help="The letters to order. [default: all alike]"),
    ] = None,
    dimension: _Dimension = 3,
    rounds: Annotated[int, typer.Option(metavar="N", help="Of raising P(native).")] = DESIGN_ROUNDS,
    steps: Annotated[
        float | None, typer.Option(metavar="N", help="Of each run. [default: by the length]")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Another gives another sequence.")] = 0,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Design a sequence for a lattice fold, and verify it by sampling."""
    from gpu_fold.runner.progress import Progress, screen_progress
    from gpu_fold.tools.sequence_design import Target, design_for, sequence_lines

    target = Target(
        native=native,
        matrix=matrix,
        composition=composition,
        dimension=dimension,
        rounds=rounds,
        steps=steps,  # type: ignore[arg-type]
        seed=seed,
    )
    progress = Progress() if as_json else screen_progress()
    with noted():
        found = design_for(target, RunOptions(backend, threads), progress)
    for line in [json.dumps(found, indent=2)] if as_json else sequence_lines(found):
        print(line, flush=True)
    print_warnings(found["warnings"])


@app.command()
def designability(
    length: Annotated[int, typer.Option(metavar="N", help="The beads of the chain.")],
    dimension: _Dimension = 3,
    compact: Annotated[
        bool, typer.Option("--compact", help="Only the conformations with most contacts.")
    ] = False,
    energies: Annotated[
        str, typer.Option(metavar="HH,HP,PP", help="Those of the three contacts.")
    ] = "-1,0,0",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Write sequences.csv and folds.csv."),
    ] = None,
    backend: BackendOption = "auto",
    threads: ThreadsOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the ground states of every HP sequence, and the designability of each fold."""
    from gpu_fold.runner.progress import Progress, screen_progress
    from gpu_fold.tools import designability as tool

    request = tool.Request(length=length, dimension=dimension, compact=compact, energies=energies)  # type: ignore[arg-type]
    progress = Progress() if as_json else screen_progress()
    found = tool.find_designability(request, RunOptions(backend, threads), progress, output)
    summary = tool.designability_summary(found)
    for line in [json.dumps(summary, indent=2)] if as_json else tool.designability_lines(summary):
        print(line, flush=True)
