"""Exact enumeration as a sampler. It runs on the CPU, whichever backend is chosen."""

from collections.abc import Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.base import Backend
from gpu_fold.errors import InputError
from gpu_fold.models.lattice import Coordinates
from gpu_fold.models.system import System
from gpu_fold.samplers.blocks import Block
from gpu_fold.samplers.harvest import classes_of_levels, common_fields
from gpu_fold.samplers.lengths import length_bins, length_fields
from gpu_fold.samplers.levels import Levels, finest_levels
from gpu_fold.samplers.tree_size import walks_by_length
from gpu_fold.samples import ExactCounts

MAX_BEADS = 64
MAX_WALKS = 3e10
MAX_STARTS = 1 << 22
# A branch should take a few milliseconds, so that threads share the work evenly and stop promptly.
WALKS_PER_BRANCH = 200_000


@dataclass(frozen=True, eq=False)
class ExactJob:
    """`steps` estimates the walks of any length. A job is its own pool, and has its own batch."""

    system: System
    levels: Levels
    classes: Levels
    temperatures: tuple[float, ...]
    steps: int
    fork: int
    chains: ClassVar[int] = 1
    inseparable: ClassVar[bool] = True
    bytes_needed: ClassVar[int] = 0
    description: ClassVar[str] = "exact enumeration, on the CPU"

    @property
    def pools(self) -> list["ExactJob"]:
        return [self]

    @property
    def lockstep_key(self) -> Hashable:
        return self

    @property
    def bins(self) -> int:
        return length_bins(self.system.beads, self.classes)


def exact_job(system: System, classes: Levels, temperatures: tuple[float, ...]) -> ExactJob:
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
    enough = min(sum(walks) / WALKS_PER_BRANCH, max(walks))
    fork = next(bead for bead in range(1, system.beads) if walks[bead] >= enough)
    steps = max(round(sum(walks)), 1)
    return ExactJob(system, finest_levels(system, classes), classes, temperatures, steps, fork)


@dataclass(frozen=True)
class ExactRecord:
    block: Block
    lengths: NDArray[np.int64]
    lowest: Coordinates
    built: int


class ExactBatch:
    def __init__(self, pools: Sequence[ExactJob], backend: Backend) -> None:
        from gpu_fold.backends.cpu import enumeration  # Numba takes a second to import

        (job,) = pools
        self.step, self.steps, self.chains = 0, job.steps, 1
        self._job, self._kernels = job, enumeration
        self._problem = self._describe()
        shapes = (job.levels.size, layout.SUMS), (job.classes.size, 2, job.bins)
        self._workspaces = [
            enumeration.new_workspace(job.system.beads, job.system.protein.dimension, *shapes)
            for _ in range(backend.cpu_threads)
        ]
        self._branches = 0

    def _describe(self) -> Any:
        job, kernels = self._job, self._kernels
        protein, walls = job.system.protein, job.system.walls
        bounded = walls.axes if walls else []
        self._axes = [*bounded, *(axis for axis in range(3) if axis not in bounded)]
        room = np.full([walls.size + 2] * len(bounded) if walls else [], kernels.OPEN, np.int8)
        if walls:
            sites = np.zeros((*room.shape, 3), dtype=np.int16)
            sites[..., bounded] = np.moveaxis(np.indices(room.shape, np.int16), 0, -1) - 1
            for layer, row in enumerate(sites):
                kinds = np.where(walls.at_wall(row.astype(int)), kernels.AT_WALL, kernels.OPEN)
                room[layer] = np.where(walls.inside(row.astype(int)), kinds, kernels.OUTSIDE)
        self._room_shape = room.shape
        place_strides = np.pad(np.array(room.strides, int), (0, protein.dimension - room.ndim))
        site_strides = (2 * protein.beads + 1) ** np.arange(protein.dimension)
        multiples = 0 * protein.paired if protein.multiples is None else protein.multiples
        forms = [
            [*strides, origin]
            for origin, strides in map(Levels.linear_form, (job.levels, job.classes))
        ]
        return kernels.Problem(
            room=room.ravel(),
            starts=np.flatnonzero(room),
            site_step=np.outer(site_strides, [1, -1]).ravel(),
            place_step=np.outer(place_strides, [1, -1]).ravel(),
            bounded=len(bounded),
            hydrophobic=protein.hydrophobic.copy(),
            paired=np.pad(protein.paired, (1, 0)),
            multiples=np.pad(multiples, (1, 0)),
            contacts=len(protein.pairs),
            forms=np.array([*forms, np.append(job.classes.score_weights(), 0)]),
        )

    def compile(self) -> None:
        self._follow(0, 0)
        self._branches = int(self._workspaces[0].built[0])

    def advance(self, stop: int) -> None:
        self._follow(*(step * self._branches // self.steps for step in (self.step, stop)))
        self.step = stop

    def _follow(self, first: int, stop: int) -> None:
        def work(thread: int) -> None:
            share = self._job.fork, first + thread, stop, len(self._workspaces)
            self._kernels.enumerate_walks(self._problem, self._workspaces[thread], *share)

        with ThreadPoolExecutor(len(self._workspaces)) as threads:
            list(threads.map(work, range(len(self._workspaces))))

    def finish(self) -> list[ExactRecord | None]:
        """Part of a tree says nothing about the whole, so a stopped run leaves no record."""
        if self.step < self.steps:
            return [None]
        histogram = np.sum([work.histogram for work in self._workspaces], axis=0)
        levels = np.flatnonzero(histogram[:, layout.SAMPLES])
        lengths = np.sum([work.length_histogram for work in self._workspaces], axis=0).ravel()
        stack = min(
            self._workspaces, key=lambda work: (-int(work.best[0]), work.best[1])
        ).best_stack
        lowest = stack[:, self._kernels.X :][:, :3].copy()
        if self._room_shape:
            first = np.unravel_index(stack[0, self._kernels.PLACE], self._room_shape)
            lowest[:, : len(first)] += np.array(first) - 1
        return [
            ExactRecord(
                block=Block(1, levels, histogram[levels], np.zeros(0, dtype=np.int64)),
                lengths=np.stack([np.flatnonzero(lengths), lengths[lengths > 0]]),
                lowest=lowest[:, np.argsort(self._axes)],
                built=sum(int(work.built[1]) for work in self._workspaces),
            )
        ]


def assemble(job: ExactJob, records: Sequence[ExactRecord | None]) -> ExactCounts:
    done = [record for record in records if record]
    blocks, best = [[record.block] for record in done], [record.lowest for record in done]
    common = common_fields(job.system, job.levels, blocks, best)
    classes, level_class = np.unique(classes_of_levels(common, job.classes), return_inverse=True)
    return ExactCounts(
        **common,
        **length_fields([record.lengths for record in done], job.bins, classes),
        temperatures=np.array(job.temperatures, dtype=np.float64),
        level_class=level_class,
        class_energy=job.classes.energy(classes),
        class_strides=job.classes.linear_form()[1],
        attempts=sum(record.built for record in done),
        complete=bool(done),
    )
