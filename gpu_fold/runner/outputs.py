"""From checkpoints to the files of a run, and back from those files."""

import importlib.metadata
import platform
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NoReturn

from gpu_fold.family import Family
from gpu_fold.results import PointResult, Results
from gpu_fold.runner.batches import Share
from gpu_fold.storage import store
from gpu_fold.storage.checkpoints import StateReader, unknown_in
from gpu_fold.storage.format import CHECKPOINTS
from gpu_fold.storage.spool import Spool, spooling
from gpu_fold.storage.structures import write_structures
from gpu_fold.storage.tables import write_tables
from gpu_fold.study.document import Document
from gpu_fold.study.points import Point
from gpu_fold.study.registry import FAMILIES, family_folders, family_of_method, table_names


def versions() -> dict[str, str]:
    packages = ("gpu_fold", "numpy", "numba", "scipy", "h5py")
    found = {name: importlib.metadata.version(name) for name in packages}
    return {**found, "python": platform.python_version()}


def _compared(points: Sequence[PointResult], families: Collection[Family]) -> list[PointResult]:
    """The points, with what their families find by comparing them, such as a titration."""
    for family in FAMILIES:
        if family in families:
            points = family.compare(points)
    return list(points)


def new_results(
    document: Document,
    points: Sequence[Point],
    analysed: Sequence[PointResult],
    backend: str,
    seconds: float,
) -> Results:
    compared = _compared(analysed, {point.family for point in points})
    return Results(document.name, document.content, compared, backend, seconds, versions())


def write_derived(results: Results, folder: Path) -> None:
    """Write every file of the folder that can be made again from results.h5."""
    from gpu_fold.report.page import write_report  # Matplotlib would delay the start of sampling

    write_tables(results, folder, table_names())
    write_structures(results, folder)
    for name, writer in family_folders().items():
        resolve_name(writer)(results, folder / name)
    write_report(results, folder / "report.html")


def _not_kept(*_: object) -> NoReturn:
    raise NotImplementedError("this result was kept only to be written")


def _tables_only(point: PointResult) -> PointResult:
    """The point without the densities of states behind its methods, which take most memory."""
    return replace(
        point, _thermodynamics=_not_kept, _profile=_not_kept, _reweighted=None, _source=None
    )


def _spooled(point: PointResult, spool: Spool) -> PointResult:
    tables, source = spool.keep(point.tables), spool.keep(point._scan_source)
    frames = spool.keep(point._frames)
    return replace(_tables_only(point), tables=tables, _scan_source=source, _frames=frames)


class Analyst:
    """Reads a point's samples from the checkpoints and analyses them, on any MPI rank.

    Unless results are wanted `whole`, they keep only what the output files need.
    """

    def __init__(
        self, points: Sequence[Point], shares: Sequence[Share], folder: Path, whole: bool
    ) -> None:
        self._points, self._whole = points, whole
        self._begun: dict[int, list[Share]] = defaultdict(list)
        for share in shares:
            if share.saved:
                self._begun[share.point].append(share)
        self._reader = StateReader(folder / CHECKPOINTS)

    def analyse(self, number: int) -> tuple[Any, PointResult]:
        point, shares = self._points[number], self._begun[number]
        places = [share.saved for share in shares if share.saved]
        states = self._reader.read(places, point.state_naming)
        parts = [(s.pool(self._points), state) for s, state in zip(shares, states, strict=True)]
        samples = point.method.assemble(point.job, parts).without(unknown_in(states))
        result = point.analyse(samples)
        return samples, result if self._whole else _tables_only(result)

    def close(self) -> None:
        self._reader.close()


class Publication:
    """Writes the output files of a run, on rank 0.

    Each point is stored as it arrives, so that the samples of only one are in memory at a time.
    """

    def __init__(
        self,
        points: Sequence[Point],
        folder: Path,
        facts: dict[str, Any],
        whole: bool,
        stack: ExitStack,
    ) -> None:
        self._spool = None if whole else stack.enter_context(spooling(folder))
        self._points, self._folder, self._facts = points, folder, facts
        self._writer = stack.enter_context(store.writing(folder))
        self._analysed: list[PointResult] = []
        facts["analysed"] = 0

    def add(self, number: int, outcome: tuple[Any, PointResult]) -> None:
        samples, result = outcome
        self._writer.add_point(number, self._points[number].sampler, samples, result)
        self._analysed.append(_spooled(result, self._spool) if self._spool else result)
        self._facts["analysed"] = number + 1

    def finish(self, document: Document, backend: str, seconds: float) -> Results:
        results = new_results(document, self._points, self._analysed, backend, seconds)
        self._writer.finish(results)
        write_derived(results, self._folder)
        return results


def _analysed_again(folder: Path, kept: Callable[[PointResult], PointResult]) -> Results:
    """Analyse the stored samples. `kept` takes each result, and gives what stays in memory."""
    header, points, families = store.read_header(folder), [], set()
    for stored in store.read_points(folder):
        families.add(family := family_of_method(stored.sampler))
        samples = stored.samples(family.methods[stored.sampler].samples, family.format_1)
        points.append(kept(family.analyse(stored.sampler, samples, stored.parameters)))
    return Results(points=_compared(points, families), **header)


def load_study(folder: Path) -> Results:
    return _analysed_again(folder, lambda point: point)


def rebuild_outputs(folder: Path) -> Results:
    """Write the derived files again. The tables of the returned results can no longer be read."""
    store.read_header(folder)  # refuses a folder without results, before anything is written
    with spooling(folder) as spool:
        results = _analysed_again(folder, lambda point: _spooled(point, spool))
        write_derived(results, folder)
    return results
