"""The analysis of a run's points from their checkpoints, and the time that it and writing need."""

import dataclasses
import hashlib
import importlib.metadata
import importlib.util
import io
import math
import pickle
import platform
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from statistics import fmean, median
from typing import Any, NamedTuple, NoReturn, TypeAlias

from gpu_fold.family import analyse_with
from gpu_fold.results import PointResult, Table, no_reweighting
from gpu_fold.runner.batches import Share
from gpu_fold.runner.options import RunOptions
from gpu_fold.runner.workers import SECONDS_FOR_A_WORKER
from gpu_fold.samples import Samples
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import Progressed
from gpu_fold.storage.analysed import Analysed, AnalysedPoints
from gpu_fold.storage.checkpoints import Saved, StateReader, unknown_in
from gpu_fold.storage.datasets import Packed
from gpu_fold.storage.format import CHECKPOINTS
from gpu_fold.storage.store import pack_point
from gpu_fold.storage.upgrade import Naming
from gpu_fold.study.point import Point

Analysis: TypeAlias = Callable[[Samples], PointResult]

# Seconds on a core that makes PROBES_PER_SECOND rounds of the loop in `_slowness`. The first is
# replaced by measured ones as soon as there are any.
ANALYSIS_SECONDS = 0.04
WRITING_SECONDS, WRITTEN_BYTES_PER_SECOND, USUAL_BYTES = 0.011, 10e6, 120e3
EMPTY_POINT_SECONDS = 0.008
REPORT_SECONDS = 8.0
PROBES_PER_SECOND = 19_000
# Sampling leaves this many times what the analysis is expected to take.
MARGIN = 1.5
# Points that take less than this to write are always written, however late it is.
BRIEF_SECONDS = 2.0
# Each stage keeps this share of the time that is left, so that every run gets further.
LEAST_SHARE = 1 / 3
# Results are still written if that is expected to pass `max_time` by this share of it.
LENIENCE = 0.05


def versions() -> dict[str, str]:
    packages = ("gpu_fold", "numpy", "numba", "scipy", "h5py")
    found = {name: importlib.metadata.version(name) for name in packages}
    return {**found, "python": platform.python_version()}


@cache
def code_digest(analysis: str) -> str:
    """A digest of the package's source, of the module of this analysis, and of the libraries."""
    module = importlib.util.find_spec(analysis.partition(":")[0])
    own = [Path(module.origin)] if module and module.origin else []
    digest = hashlib.sha256(str(versions()).encode())
    for path in [*sorted(Path(__file__).parents[1].rglob("*.py")), *own]:
        digest.update(path.read_bytes())
    return digest.hexdigest()


class _Fingerprint(pickle.Pickler):
    """Equal values give equal bytes, whatever they share or have cached."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, type) or not dataclasses.is_dataclass(value):
            return NotImplemented
        return type(value), tuple(getattr(value, each.name) for each in dataclasses.fields(value))


def _key(point: Point, parts: Sequence[tuple[range, Saved]]) -> str:
    """A digest of all that an analysis depends on. A checkpoint's name holds its checksum."""
    pickler = _Fingerprint(text := io.BytesIO(), protocol=4)
    pickler.fast = True
    code = code_digest(point.method.analysis)
    pickler.dump((code, point.sampler, point.parameters, point.job, parts))
    return hashlib.sha256(text.getbuffer()).hexdigest()[:32]


def analysis_of(point: Point) -> Analysis:
    """The point's `analyse` in a form that can be pickled, which its family cannot."""
    return partial(analyse_with, point.method.analysis, point.family.presentation, point.parameters)


class Task(NamedTuple):
    """All that a worker process needs to analyse a point, which it could not get from a `Point`."""

    key: str
    job: Any
    parts: Sequence[tuple[range, Saved]]
    naming: Naming
    assemble: Callable[[Any, Sequence[Progressed]], Samples]
    analysis: Analysis

    @property
    def files(self) -> list[str]:
        return [saved.file for _, saved in self.parts]


def tasks_of(points: Sequence[Point], shares: Sequence[Share]) -> dict[int, Task]:
    """A task for each point that has begun, by its number."""
    begun: dict[int, list[tuple[range, Saved]]] = defaultdict(list)
    for share in shares:
        if share.saved:
            begun[share.point].append((share.repeats, share.saved))
    return {number: _task(points[number], parts) for number, parts in begun.items()}


def _task(point: Point, parts: Sequence[tuple[range, Saved]]) -> Task:
    steps = point.state_naming, point.method.assemble, analysis_of(point)
    return Task(_key(point, parts), point.job, parts, *steps)


def _not_kept(*_: object) -> NoReturn:
    raise NotImplementedError("this result was kept only to be written")


def without_methods(result: PointResult) -> PointResult:
    """The result without the densities of states behind its methods, which take most memory."""
    return replace(
        result, _thermodynamics=_not_kept, _profile=_not_kept, _reweighted=None, _ensemble=None
    )


class Analyst:
    """Analyses points from the checkpoints and keeps what it finds, in any process."""

    def __init__(self, output: Path) -> None:
        self._output, self._reader = output.absolute(), StateReader(output.absolute() / CHECKPOINTS)

    def __reduce__(self) -> tuple[Any, ...]:
        return Analyst, (self._output,)

    def analyse(self, task: Task) -> Analysed:
        start = time.perf_counter()
        states = self._reader.read([saved for _, saved in task.parts], task.naming)
        pools = [Pool(task.job, repeats) for repeats, _ in task.parts]
        samples = task.assemble(task.job, list(zip(pools, states, strict=True)))
        result = task.analysis(samples := samples.without(unknown_in(states)))
        lacking: dict[str, Any] = dict.fromkeys(
            ("_thermodynamics", "_profile", "_reweighted", "_ensemble")
        )
        packed, bare = pack_point(samples, result), replace(result, tables={}, **lacking)
        point = Analysed(packed, bare, time.perf_counter() - start)
        AnalysedPoints(self._output).write(task.key, point)
        return point

    def __call__(self, task: Task) -> None:
        self.analyse(task)

    def close(self) -> None:
        self._reader.close()


@dataclass(frozen=True)
class _OnDemand:
    """The methods of a result that was kept. Its density is found again if one is called."""

    analysis: Analysis
    kind: type[Samples]
    samples: dict[str, Packed]

    @cached_property
    def _result(self) -> Any:
        arrays = {name: packed.value() for name, packed in self.samples.items()}
        return self.analysis(self.kind.from_arrays(arrays))

    def thermodynamics(self, *arguments: Any) -> Table:
        return dict(self._result._thermodynamics(*arguments))

    def profile(self, *arguments: Any) -> Table:
        return dict(self._result._profile(*arguments))

    def reweighted(self, *arguments: Any) -> Table:
        return dict((self._result._reweighted or no_reweighting())(*arguments))


@dataclass(frozen=True)
class _EnsembleOnDemand:
    again: _OnDemand

    def __getattr__(self, method: str) -> Any:
        if method.startswith("_") or method == "again":  # as when it is unpickled
            raise AttributeError(method)
        return getattr(self.again._result._kept, method)


def whole_result(point: Point, kept: Analysed) -> PointResult:
    tables = {name: packed.table() for name, packed in kept.packed.tables.items()}
    again = _OnDemand(analysis_of(point), point.method.samples, kept.packed.samples)
    return replace(
        kept.result,
        tables={name: {c: v.copy() for c, v in table.items()} for name, table in tables.items()},
        _thermodynamics=again.thermodynamics,
        _profile=again.profile,
        _reweighted=again.reweighted,
        _ensemble=_EnsembleOnDemand(again),
    )


def _slowness(seconds: float) -> float:
    """How many times slower this core is, with its present load, than that of the estimates."""
    start, probes = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - start) < seconds or not probes:
        probes += bool(sorted(map(str, range(100))))
    # Disks and libraries do not gain all that a faster interpreter does.
    return max(PROBES_PER_SECOND * elapsed / probes, 0.4)


class Schedule:
    """How the time up to `max_time` is divided between sampling, analysis and writing."""

    def __init__(self, options: RunOptions, points: int, cores: int) -> None:
        self._options, self._points, self._cores = options, points, cores
        self._slowness, self._spare = 1.0, math.inf
        self._probed: list[float] = []
        # Whether the run leaves time for writing. It does not if that would take nearly all of it.
        self._means_to_write = True
        self._sizes: Collection[int] = ()
        self._bytes, self._each = 0, ANALYSIS_SECONDS

    @property
    def is_limited(self) -> bool:
        return self._options.max_time is not None

    def begin_stage(self, sizes: Collection[int] = (), seconds: Iterable[float] = ()) -> None:
        """`sizes` are the bytes of the analysed points, and `seconds` what some of them took."""
        if not (limit := self._options.max_time):
            return
        self._probed.append(_slowness(min(limit / 200, 0.3)))
        self._slowness, self._sizes, self._bytes = fmean(self._probed), sizes, sum(sizes)
        self._each = median([*seconds] or [ANALYSIS_SECONDS * self._slowness])
        self._spare = (1 - LEAST_SHARE) * max(self._options.seconds_left, 0)
        if len(self._probed) == 1:
            self._means_to_write = self._would_write(self._spare)

    def _analysis(self, pending: int) -> float:
        alone = pending * self._each
        return min(alone, SECONDS_FOR_A_WORKER + alone / self._cores)

    def _points_writing(self, pending: int) -> float:
        """The time to write the points, once so many more have been analysed."""
        full = min(len(self._sizes) + pending, self._points)
        size = self._bytes / len(self._sizes) if self._sizes else USUAL_BYTES
        each = WRITING_SECONDS + size / WRITTEN_BYTES_PER_SECOND
        return self._slowness * (full * each + (self._points - full) * EMPTY_POINT_SECONDS)

    def writing(self, pending: int = 0) -> float:
        return self._points_writing(pending) + self._slowness * REPORT_SECONDS

    def _would_write(self, within: float) -> bool:
        return self._points_writing(0) < BRIEF_SECONDS or self.writing() <= within

    def after_sampling(self, pending: int) -> float:
        """The time that sampling must leave, if `pending` points await their analysis."""
        writing = self.writing(pending) if self._means_to_write else 0
        return min(MARGIN * self._analysis(pending) + writing, self._spare)

    def after_sampling_in_memory(self, pending: int, not_begun: int) -> float:
        empty = not_begun * EMPTY_POINT_SECONDS * self._slowness
        return min(MARGIN * self._analysis(pending) + empty, self._spare)

    def for_analysis(self, pending: int) -> float:
        """The time that the analysis may take. It leaves none for writing that cannot be done."""
        left = self._options.seconds_left
        enough = left - self.writing(pending)
        if enough >= self._analysis(pending):
            return enough
        if not (self._means_to_write and self.can_write()):
            return left - BRIEF_SECONDS
        # Each point that is analysed also takes longer to write.
        analysis, at_once = self._analysis(pending), self.writing()
        share = analysis / (analysis + self.writing(pending) - at_once) if pending else 1
        return max(enough, share * (left - at_once), BRIEF_SECONDS)

    def can_write(self) -> bool:
        lenience = LENIENCE * (self._options.max_time or 0)
        return self._would_write(self._options.seconds_left + lenience)
