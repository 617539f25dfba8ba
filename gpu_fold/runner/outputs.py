"""From checkpoints to the files of a run, and back from those files."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

from gpu_fold.errors import InputError
from gpu_fold.family import Family
from gpu_fold.results import PointResult, Results
from gpu_fold.runner.analysis import Analyst, Task, versions, whole_result, without_methods
from gpu_fold.runner.progress import Progress
from gpu_fold.storage import store
from gpu_fold.storage.analysed import Analysed, AnalysedPoints
from gpu_fold.storage.checkpoints import require_intact
from gpu_fold.storage.datasets import Packed
from gpu_fold.storage.format import CHECKPOINTS, STORE, STRUCTURES
from gpu_fold.storage.result_set import ResultSet, replacing_results
from gpu_fold.storage.spool import Spool, spooling
from gpu_fold.storage.structures import write_structures
from gpu_fold.storage.tables import summary_of, write_tables
from gpu_fold.study.course_facts import COURSE_FACTS, course_facts, with_course
from gpu_fold.study.document import Document
from gpu_fold.study.point import Point
from gpu_fold.study.points import notes_of
from gpu_fold.study.registry import FAMILIES, family_folders, family_of_method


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
    facts = backend, seconds, versions(), notes_of(points)
    return Results(document.name, document.content, compared, *facts)


@contextmanager
def _drafted(results: Results, folder: Path, command: str) -> Iterator[ResultSet]:
    """Drafts of every file of the folder that can be made again from results.h5."""
    from gpu_fold.report.page import write_report  # Matplotlib would delay the start of sampling

    with replacing_results(folder, [STRUCTURES, *family_folders()], command) as files:
        write_tables(results, files.draft)
        write_structures(results, files.draft)
        for name, write in family_folders().items():
            resolve_name(write)(results, files.draft / name)
        write_report(results, files.draft / "report.html")
        yield files


def _spooled(
    point: PointResult, spool: Spool, packed: Mapping[str, Packed] | None = None
) -> PointResult:
    """The point with only what the output files need, and its tables on disk."""
    tables, source = spool.keep(packed or point.tables), spool.keep(point._scan_source)
    frames = spool.keep(point._frames)
    return replace(
        without_methods(point), tables=tables, _scan_source=source, _frames=frames, _source=None
    )


def _postponed(empty: PointResult) -> PointResult:
    return replace(empty, warnings=[store.POSTPONED])


class Publication:
    """Joins the analysed points into the results of a run, and writes its files, on rank 0.

    Each point is stored as it is read, so that the samples of only one are in memory at a time.
    Unless the results are wanted `whole`, they keep only what the files need.
    """

    def __init__(
        self, points: Sequence[Point], folder: Path, stack: ExitStack, *, whole: bool, writes: bool
    ) -> None:
        self._spool = None if whole else stack.enter_context(spooling(folder))
        self._writer = stack.enter_context(store.writing(folder)) if writes else None
        self._analyst = stack.enter_context(closing(Analyst(folder)))
        self._points, self._folder, self._kept = points, folder, AnalysedPoints(folder)
        self._intact: set[str] = set()
        self._results: list[PointResult] = []
        # The tables of the last point without samples, which the next one mostly shares.
        self._empty_tables: tuple[object, dict[str, Packed]] = None, {}

    def _analysed(self, task: Task) -> Analysed:
        if kept := self._kept.read(task.key):
            return kept
        require_intact(self._folder / CHECKPOINTS, set(task.files) - self._intact)
        self._intact.update(task.files)
        return self._analyst.analyse(task)

    def _empty(self, point: Point) -> tuple[store.PackedPoint, PointResult]:
        result = point.analyse(samples := point.method.assemble(point.job, []))
        tables, packed_tables = self._empty_tables
        packed = store.pack_point(
            samples, result, packed_tables if result.tables is tables else None
        )
        self._empty_tables = result.tables, packed.tables
        return packed, result

    def add(self, number: int, task: Task | None, postponed: bool) -> None:
        """Add the next point. One without a task has no samples, or none that were analysed."""
        point = self._points[number]
        if task:
            kept = self._analysed(task)
            packed, result = kept.packed, kept.result if self._spool else whole_result(point, kept)
        else:
            packed, result = self._empty(point)
        result = with_course(result, course_facts(point, result))
        result = _postponed(result) if postponed else result
        self._results.append(
            _spooled(result, self._spool, packed.tables) if self._spool else result
        )
        if self._writer:
            self._writer.add_point(number, point.sampler, packed, result)

    def finish(
        self, document: Document, backend: str, seconds: float, progress: Progress
    ) -> Results:
        results = new_results(document, self._points, self._results, backend, seconds)
        if self._writer:
            self._writer.close(results)
            with _drafted(results, self._folder, "run") as files:
                files.publish(summary_of(results), progress.warn, self._writer.publish)
        return results


def _analysed_again(folder: Path, kept: Callable[[PointResult], PointResult]) -> Results:
    """Analyse the stored samples. `kept` takes each result, and gives what stays in memory."""
    header, points, families = store.read_header(folder), [], set()
    for stored in store.read_points(folder):
        families.add(family := family_of_method(stored.sampler))
        samples = stored.samples(family.methods[stored.sampler].samples, family.format_1)
        point = family.analyse(stored.sampler, samples, stored.parameters)
        facts = {
            name: stored.diagnostics[name] for name in COURSE_FACTS if name in stored.diagnostics
        }
        point = with_course(point, facts)
        points.append(kept(_postponed(point) if stored.postponed else point))
    return Results(points=_compared(points, families), **header)


def load_study(folder: Path) -> Results:
    return _analysed_again(folder, lambda point: point)


def rebuild_outputs(folder: Path, progress: Progress) -> Results:
    """Write the derived files again. The tables of the returned results can no longer be read."""
    store.read_header(folder)  # refuses a folder without results, before anything is written
    read = (folder / STORE).stat()
    with spooling(folder) as spool:
        results = _analysed_again(folder, lambda point: _spooled(point, spool))
        with _drafted(results, folder, "report") as files:
            if not os.path.samestat(read, (folder / STORE).stat()):
                raise InputError(
                    f"a run has just replaced the results in {folder}, with their report."
                )
            files.publish(summary_of(results), progress.warn)
    return results
