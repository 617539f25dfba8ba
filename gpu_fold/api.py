"""Running and reopening studies from Python."""

import os
import signal
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpu_fold.errors import ConvergenceWarning, StoppedEarlyError, whole_number
from gpu_fold.results import Displayed, NeutralNets, PointResult, Results, Table
from gpu_fold.runner.mpi_launcher import find_team
from gpu_fold.runner.options import (
    CHECKPOINT_SECONDS,
    DESIGN_ROUNDS,
    NET_BATCH,
    NET_CHECK,
    NET_ROUNDS,
    NET_SIZE,
    RunOptions,
)
from gpu_fold.runner.outputs import load_study
from gpu_fold.runner.progress import Progress, screen_progress
from gpu_fold.runner.run import run_in_folder, run_in_memory
from gpu_fold.runner.signals import noting_signals
from gpu_fold.study.document import StudySource, read_document, read_for_folder
from gpu_fold.study.points import expand
from gpu_fold.tools.contacts import find_contacts

if TYPE_CHECKING:
    from gpu_fold.tools.designability import Designability


def _display(shown: Any) -> str:
    """What Jupyter shows for a result. Matplotlib is imported only when that is asked for."""
    if isinstance(shown, NeutralNets):
        from gpu_fold.tools.mutations.pages import nets_html

        return nets_html(shown)
    from gpu_fold.report.notebook import notebook_html

    return notebook_html(shown)


Displayed._display = _display


def _run_and_save(
    study: StudySource, folder: Path, options: RunOptions, mpi: bool, progress: bool
) -> Results:
    team = find_team(mpi)
    shown = screen_progress() if progress and not team.rank else Progress()
    document = team.together(lambda: read_for_folder(study, folder))
    points = team.together(lambda: expand(document))
    with noting_signals() as signals:
        found = run_in_folder(document, points, folder, options, shown, team, signals, whole=True)
        results = team.broadcast(found)
    for number in signals[:1]:
        signal.raise_signal(number)
    return results


def run(
    study: StudySource,
    output: str | os.PathLike[str] | None = None,
    *,
    backend: str = "auto",
    threads: int | None = None,
    max_time: float | None = None,
    batch_memory: float | None = None,
    checkpoint_every: float = CHECKPOINT_SECONDS,
    mpi: bool = True,
    progress: bool = False,
) -> Results:
    """Run a study: a path, the name of a built-in one, a dict or a `Study`.

    Files are written only if `output` names a folder. The run then saves checkpoints there, every
    `checkpoint_every` seconds and before a signal takes effect, and goes on from any that it finds.
    Under an MPI launcher all ranks must make that call, and share its work, unless `mpi` is False.

    `backend` is "auto", "cpu" or "cuda". After `max_time` seconds the run stops and returns what it
    has, marked incomplete. `batch_memory` limits a batch, in MiB. Bad input raises `InputError`
    before any work, and doubtful results raise one `ConvergenceWarning`.
    """
    options = RunOptions(backend, threads, max_time, batch_memory, checkpoint_every)
    if output is None:
        shown = screen_progress() if progress else Progress()
        results = run_in_memory(read_document(study), options, shown)
    else:
        results = _run_and_save(study, Path(output).expanduser(), options, mpi, progress)
    doubtful = [(number, point) for number, point in enumerate(results.points) if point.warnings]
    if doubtful:
        number, point = doubtful[0]
        message = " ".join(caveat.message for caveat in point.warnings)
        count = f"{len(doubtful)} of {len(results.points)} points have warnings."
        warnings.warn(f"{count} Point {number}: {message}", ConvergenceWarning, stacklevel=2)
    return results


def load(folder: str | os.PathLike[str]) -> Results:
    """Reopen the output folder of a run. Its stored samples are analysed again."""
    return load_study(Path(folder).expanduser())


def _points(results: Results | str | os.PathLike[str]) -> Sequence[PointResult]:
    return (results if isinstance(results, Results) else load(results)).points


def reweight(
    results: Results | str | os.PathLike[str],
    sequences: str | os.PathLike[str] | Iterable[str] | None = None,
    temperature: float | Iterable[float] | None = None,
    *,
    sources: int | Iterable[int] | None = None,
    scan: bool = False,
    backend: str = "auto",
    threads: int | None = None,
) -> Table:
    """Predict averages of other sequences from the conformations that a run has kept.

    `sequences` are letters, built-in names or files. With `scan`, the rows are one sequence and all
    its single mutants. `sources` are the points to combine, by default all. Trust only rows that
    are `reliable`; any other raises one `ConvergenceWarning`.
    """
    from gpu_fold.tools.mutations.predict import Mutants, doubt_of

    mutants = Mutants(_points(results), sequences, temperature, sources, backend, threads)
    table = mutants.scan() if scan else mutants.table()
    if doubt := doubt_of(table):
        warnings.warn(doubt, ConvergenceWarning, stacklevel=2)
    return table


def kept_conformations(
    results: Results | str | os.PathLike[str], point: int = 0, temperature: float | None = None
) -> Table:
    """A point's kept conformations, with their weights at a temperature, which sum to 1."""
    from gpu_fold.tools.mutations.predict import kept_table

    return kept_table(_points(results), whole_number("point", point), temperature)


def neutral_nets(
    study: StudySource | Results,
    nets: str | Sequence[str],
    output: str | os.PathLike[str] | None = None,
    *,
    temperature: float | None = None,
    rounds: int = NET_ROUNDS,
    batch: int = NET_BATCH,
    check: int = NET_CHECK,
    max_size: int = NET_SIZE,
    backend: str = "auto",
    threads: int | None = None,
    mpi: bool = True,
    progress: bool = False,
) -> NeutralNets:
    """Map nets such as "A1:alpha>=10.75", from a study, its results or their folder.

    Up to `rounds` times, `batch` undecided sequences are simulated with the study's settings and
    become sources. Then `check` members of each net are simulated. The rest is as for `run`.
    """
    from gpu_fold.tools.mutations.net_request import NetWish, read_request
    from gpu_fold.tools.mutations.nets import Simulator, map_nets

    folder = None if output is None else Path(output).expanduser()
    team, options = find_team(mpi and bool(folder)), RunOptions(backend, threads)
    shown = screen_progress() if progress and not team.rank else Progress()
    wanted = [nets] if isinstance(nets, str) else nets
    wish = NetWish(
        nets=wanted,
        temperature=temperature,
        rounds=rounds,
        batch=batch,
        check=check,
        max_size=max_size,
    )
    request = team.together(lambda: read_request(wish, study))
    try:
        with noting_signals(wanted=bool(folder)) as signals:
            found = map_nets(
                request, Simulator(request.document, folder, options, shown, team, signals)
            )
    except StoppedEarlyError:
        for number in signals[:1]:
            signal.raise_signal(number)
        raise
    if found.warnings:
        message = " ".join(caveat.message for caveat in found.warnings)
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return found


def _warn_of(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def design_sequence(
    native: str | os.PathLike[str],
    *,
    matrix: str | os.PathLike[str] = "mj1985",
    composition: str | None = None,
    dimension: int = 3,
    rounds: int = DESIGN_ROUNDS,
    steps: int | None = None,
    seed: int = 0,
    backend: str = "auto",
    threads: int | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Order the letters of `composition` so that they fold to a lattice `native`, and verify that.

    The Z-score is lowered first, and then P(native) is raised in up to so many `rounds`. `matrix`
    is as in a study, or "hp". It returns what `gpu-fold design-sequence --json` prints.
    """
    from gpu_fold.tools.sequence_design import Target, design_for

    wish = {"composition": composition, "dimension": dimension, "rounds": rounds, "steps": steps}
    target = Target(native=native, matrix=matrix, seed=seed, **wish)  # type: ignore[arg-type]
    shown = screen_progress() if progress else Progress()
    found = design_for(target, RunOptions(backend, threads), shown)
    if found["warnings"]:
        warnings.warn(" ".join(found["warnings"]), ConvergenceWarning, stacklevel=2)
    return found


def designability(
    length: int,
    dimension: int = 3,
    *,
    compact: bool = False,
    energies: Sequence[float] = (-1, 0, 0),
    output: str | os.PathLike[str] | None = None,
    backend: str = "auto",
    threads: int | None = None,
) -> "Designability":
    """The ground states of every HP sequence of a length, and the designability of each fold.

    They are exact, over all conformations or only the `compact` ones. `energies` are those of an
    H-H, an H-P and a P-P contact. The tables `sequences` and `folds` go to any `output` folder too.
    """
    from gpu_fold.tools.designability import Request, find_designability

    request = Request(length=length, dimension=dimension, compact=compact, energies=energies)
    folder = None if output is None else Path(output).expanduser()
    return find_designability(request, RunOptions(backend, threads), Progress(), folder)


def topology(
    source: str | os.PathLike[str],
    *,
    chain: str | None = None,
    closure: str = "centre",
    closures: int = 200,
    model: int = 1,
    frames: bool = True,
    structure: str | os.PathLike[str] | None = None,
    output: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """The knots and lassos of a structure, curve or trajectory file, a PDB id, or lattice steps.

    It returns what `gpu-fold topology --json` prints, and warns of breaks and of what it assumed.
    A file of several frames also gives the list `frames`, unless that is False or a later `model`
    is chosen. Their tables and plot are written to any `output` folder. `structure` names the atoms
    of a binary trajectory.
    """
    from gpu_fold.tools.topology.describe import Request
    from gpu_fold.tools.topology.listing import report_topology

    counts = whole_number("closures", closures), whole_number("model", model)
    request = Request(source, chain, closure, *counts, frames, structure)
    found, _ = report_topology(request, output, with_frames=True)
    _warn_of(found["warnings"])
    return found


def contacts(
    source: str | os.PathLike[str], *, chain: str | None = None, model: int = 1
) -> dict[str, Any]:
    """The Shadow map of a chain, by default the first, as `gpu-fold contacts --json` prints it."""
    found = find_contacts(source, chain, whole_number("model", model))
    _warn_of(found["warnings"])
    return found


def crowding(
    source: str | os.PathLike[str],
    chains: Sequence[str] | None = None,
    *,
    radius: Any,
    fraction: Any,
    attraction: Any = 0,
    radii: str = "volume",
    model: int | str = 1,
    kappa: float | None = None,
    fit: str | os.PathLike[str] | None = None,
) -> Table:
    """How crowders shift the free energy of binding of two `chains`, by theory, in kT.

    `radius` (Å), `fraction` and `attraction` (kT) are each a value or a list, and every combination
    is a row. A list within the list is a mixture. `radii` is "volume" or "boltzmann", and `model` a
    number or "all". `fit` names a table of measured shifts, to fit `kappa` to.
    """
    from gpu_fold.tools.crowding_theory import predict

    crowd = {"radius": radius, "attraction": attraction, "fraction": fraction}
    found = predict(source, chains, crowd, radii, model, kappa, fit)
    _warn_of(found.warnings)
    return found.table
