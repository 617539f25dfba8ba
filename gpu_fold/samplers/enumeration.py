"""Exact enumeration as a sampler."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.arguments import Census, EnumerationArguments
from gpu_fold.backends.base import Backend
from gpu_fold.errors import InputError
from gpu_fold.models.lattice import Coordinates
from gpu_fold.models.system import System
from gpu_fold.samplers import setup
from gpu_fold.samplers.blocks import Block
from gpu_fold.samplers.harvest import class_fields, classes_of_levels, common_fields
from gpu_fold.samplers.joint import JointBins, joint_bins, joint_fields, wanted_bins
from gpu_fold.samplers.levels import Classes, Levels, energy_bands, finest_levels
from gpu_fold.samplers.tree import describe_tree, walk_coordinates
from gpu_fold.samplers.tree_size import walks_by_length
from gpu_fold.samples import ExactCounts

MAX_BEADS = 64
MAX_WALKS = 3e10
MAX_STARTS = 1 << 22
# A branch should take a few milliseconds, so that threads share the work evenly and stop promptly.
WALKS_PER_BRANCH = 50_000
MAX_WORKERS = 1 << 16
# What the parts of the histograms may take together. More parts keep more threads apart.
PARTS_BYTES = 256 << 20


@dataclass(frozen=True, eq=False)
class ExactJob:
    """`steps` estimates the walks of any length. A job is its own pool, and has its own batch."""

    system: System
    levels: Levels
    classes: Classes
    temperatures: tuple[float, ...]
    steps: int
    branches: float
    deepest_fork: int
    chains: ClassVar[int] = 1
    inseparable: ClassVar[bool] = True
    description: ClassVar[str] = "exact enumeration"

    @property
    def pools(self) -> list["ExactJob"]:
        return [self]

    @property
    def lockstep_key(self) -> Hashable:
        return self

    @cached_property
    def bins(self) -> JointBins:
        return joint_bins(self.system, self.levels, self.classes)

    @property
    def bytes_needed(self) -> int:
        """For one part of the histograms."""
        return 8 * (self.levels.size * layout.SUMS + self.classes.size * self.bins.width)


def exact_job(system: System, energies: Levels, temperatures: tuple[float, ...]) -> ExactJob:
    advice = 'Use kind = "wang-landau".'
    if system.beads > MAX_BEADS:
        raise InputError(f"a chain of {system.beads:,} beads is too long to enumerate. {advice}")
    if system.walls and system.walls.size ** len(system.walls.axes) > MAX_STARTS:
        raise InputError(f"this {system.walls.shape} is too large to enumerate in. {advice}")
    walks = walks_by_length(system)
    if sum(walks) > MAX_WALKS:
        raise InputError(
            f"this chain is too long to enumerate: it would take about {sum(walks):.0e} walks, and "
            f"the limit is {MAX_WALKS:.0e}. {advice}"
        )
    levels, steps = finest_levels(system, energies), max(round(sum(walks)), 1)
    fits = joint_bins(system, levels, energies) == wanted_bins(system, levels)
    classes = energies if fits else energy_bands(system)
    widest = int(np.argmax(walks[:-1]))
    return ExactJob(system, levels, classes, temperatures, steps, steps / WALKS_PER_BRANCH, widest)


@dataclass(frozen=True)
class ExactRecord:
    block: Block
    joint: NDArray[np.int64]
    lowest: Coordinates
    built: int


def _empty_census(job: ExactJob, workers: int, parts: int) -> Census:
    return Census(
        first_branch=np.int32(0),
        stop_branch=np.int32(0),
        parts=np.int32(parts),
        levels=np.int32(job.levels.size),
        histogram=np.zeros((parts, job.levels.size, layout.SUMS), dtype=np.int64),
        length_bins=np.int32(job.bins.lengths),
        count_bins=np.int32(job.bins.counts),
        joint_rows=np.int32(job.classes.size),
        joint_width=np.int32(job.bins.width),
        joint_histogram=np.zeros((parts, job.classes.size, job.bins.width), dtype=np.int64),
        workers=np.int32(workers),
        built=np.zeros(workers, dtype=np.int64),
        best_score=np.full(workers, np.iinfo(np.int32).min, dtype=np.int32),
        best_branch=np.zeros(workers, dtype=np.int32),
        best_walk=np.zeros((job.system.beads, workers), dtype=np.int32),
    )


class ExactBatch:
    def __init__(self, pools: Sequence[ExactJob], backend: Backend) -> None:
        (job,) = pools
        self.step, self.steps, self.chains = 0, job.steps, 1
        self._job, self._backend = job, backend
        self._tree = describe_tree(
            job.system, job.levels, job.classes, job.branches, job.deepest_fork
        )
        parts = max(min(backend.cpu_threads, PARTS_BYTES // job.bytes_needed), 1)
        census = _empty_census(job, min(int(self._tree.branches), MAX_WORKERS), parts)
        self.arguments = setup.uploaded(EnumerationArguments(self._tree, census), backend)

    def compile(self) -> None:
        self.advance(self.step)

    def advance(self, stop: int) -> None:
        """The steps are shared evenly among the branches."""
        first, last = (step * int(self._tree.branches) // self.steps for step in (self.step, stop))
        census = self.arguments.census._replace(
            first_branch=np.int32(first), stop_branch=np.int32(last)
        )
        self._backend.enumeration(self.arguments._replace(census=census))
        self.step = stop

    def finish(self) -> list[ExactRecord | None]:
        """Part of a tree says nothing about the whole, so a stopped run leaves no record."""
        if self.step < self.steps:
            return [None]
        census, download = self.arguments.census, self._backend.download
        histogram = download(census.histogram).sum(axis=0)
        levels = np.flatnonzero(histogram[:, layout.SAMPLES])
        joint = download(census.joint_histogram).sum(axis=0).ravel()
        branches = download(census.best_branch)
        best = np.lexsort((branches, ~download(census.best_score)))[0]
        start, sites = self._tree.start[branches[best]], download(census.best_walk)[:, best]
        return [
            ExactRecord(
                block=Block(1, levels, histogram[levels], np.zeros(0, dtype=np.int64)),
                joint=np.stack([np.flatnonzero(joint), joint[joint > 0]]),
                lowest=walk_coordinates(self._job.system, start, sites),
                built=int(download(census.built).sum()),
            )
        ]


def assemble(job: ExactJob, records: Sequence[ExactRecord | None]) -> ExactCounts:
    done = [record for record in records if record]
    blocks, best = [[record.block] for record in done], [record.lowest for record in done]
    common = common_fields(job.system, job.levels, blocks, best)
    classes, level_class = np.unique(classes_of_levels(common, job.classes), return_inverse=True)
    return ExactCounts(
        **common,
        **class_fields(job.levels, job.classes, classes),
        **joint_fields([record.joint for record in done], job.bins, classes),
        temperatures=np.array(job.temperatures, dtype=np.float64),
        level_class=level_class,
        attempts=sum(record.built for record in done),
        complete=bool(done),
    )
