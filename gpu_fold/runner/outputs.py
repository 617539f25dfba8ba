"""From checkpoints to the files of a run, and back from those files."""

import importlib.metadata
import platform
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

from gpu_fold.families.calpha.report.files import write_force_fields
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
from gpu_fold.study.registry import FAMILIES, family_of_method, table_names


def versions() -> dict[str, str]:
    packages = ("gpu_fold", "numpy", "numba", "scipy", "h5py")
    found = {name: importlib.metadata.version(name) for name in packages}
    return {**found, "python": platform.python_version()}


def _compared(points: Sequence[PointResult], families: Collection[Family]) -> list[PointResult]:
    """With the analyses of these families that take several points."""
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
    """Everything in the folder that follows from results.h5."""
    from gpu_fold.report.page import write_report  # Matplotlib would delay the start of sampling

    write_tables(results, folder, table_names())
    write_structures(results, folder)
    write_force_fields(results, folder)
    write_report(results, folder / "report.html")


def _not_kept(*_: object) -> NoReturn:
    raise NotImplementedError("this result was kept only to be written")


def _tables_only(point: PointResult) -> PointResult:
    """Without the densities behind its methods, which are most of its memory."""
    return replace(
        point, _thermodynamics=_not_kept, _profile=_not_kept, _reweighted=None, _source=None
    )


def _spooled(point: PointResult, spool: Spool) -> PointResult:
    tables, source = spool.keep(point.tables), spool.keep(point._scan_source)
    frames = spool.keep(point._frames)
    return replace(_tables_only(point), tables=tables, _scan_source=source, _frames=frames)


class Analyst:
    """Any rank's way from the checkpoints to a point's samples and result."""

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
    """The leader's. It stores each point as it comes, so that no two points' samples are held."""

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
    """`kept` gives what is held of each point."""
    header, points, families = store.read_header(folder), [], set()
    for stored in store.read_points(folder):
        families.add(family := family_of_method(stored.sampler))
        samples = stored.samples(family.methods[stored.sampler].samples, family.format_1)
        points.append(kept(family.analyse(stored.sampler, samples, stored.parameters)))
    return Results(points=_compared(points, families), **header)


def load_study(folder: Path) -> Results:
    return _analysed_again(folder, lambda point: point)


def rebuild_outputs(folder: Path) -> Results:
    """What it returns has no tables left."""
    store.read_header(folder)  # so that a folder without results is named as such
    with spooling(folder) as spool:
        results = _analysed_again(folder, lambda point: _spooled(point, spool))
        write_derived(results, folder)
    return results
