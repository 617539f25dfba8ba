"""Exact enumeration as a sampler."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpu_fold.backends.base import Backend
from gpu_fold.errors import InputError
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import Census, EnumerationArguments
from gpu_fold.families.lattice.kernels import ENUMERATION
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.assemble import (
    class_fields,
    classes_of_levels,
    common_fields,
)
from gpu_fold.families.lattice.samplers.enumeration.kept_walks import exact_walks
from gpu_fold.families.lattice.samplers.enumeration.tree import describe_tree, walk_coordinates
from gpu_fold.families.lattice.samplers.enumeration.tree_size import walks_by_length
from gpu_fold.families.lattice.samplers.job import LatticeJob, class_settings
from gpu_fold.families.lattice.samplers.joint_histogram import (
    JointBins,
    joint_bins,
    joint_fields,
    wanted_bins,
)
from gpu_fold.families.lattice.samplers.kept_walks import kept_walks
from gpu_fold.families.lattice.samplers.knot_tests import describe_closure
from gpu_fold.families.lattice.samplers.levels import Classes, Levels, energy_bands, finest_levels
from gpu_fold.families.lattice.samplers.state import NO_SCORE, best_of
from gpu_fold.families.lattice.samples import ExactCounts
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.cells import Cells
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import Progressed, State

MAX_WALKS = 3e10
MAX_STARTS = 1 << 22
# A branch should take a few milliseconds, so that threads share the work evenly and stop promptly.
WALKS_PER_BRANCH = 50_000
MAX_WORKERS = 1 << 16
# Each thread adds to its own copy of the histograms, as long as the copies fit into this memory.
PARTS_BYTES = 256 << 20


@dataclass(frozen=True, eq=False, kw_only=True)
class ExactJob(LatticeJob):
    """An enumeration. It has one pool, and a batch to itself.

    `steps` is an estimate of the number of walks of all lengths.
    """

    classes: Classes
    temperatures: tuple[float, ...]
    branches: float
    deepest_fork: int

    chains_per_repeat = 1
    description = "exact enumeration"

    @property
    def step_cost(self) -> float:
        return 1000.0 if self.knot_interval else 120.0

    @property
    def kernel_key(self) -> Hashable:
        return bool(self.knot_interval), self.system.compiled_terms

    @property
    def lockstep_key(self) -> Hashable:
        return self

    @cached_property
    def bins(self) -> JointBins:
        return joint_bins(self.system, self.levels, self.classes)

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {
            "temperatures": list(self.temperatures),
            "classes": class_settings(self.classes, self.bins),
        }

    def device_bytes(self, repeats: int) -> int:
        """The memory of one copy of the histograms."""
        return 8 * (self.levels.size * self.sums + self.classes.size * self.bins.width)


def exact_job(system: System, energies: Levels, temperatures: tuple[float, ...]) -> ExactJob:
    advice = 'Use kind = "wang-landau".'
    if system.beads > layout.MAX_WALK_BEADS:
        raise InputError(f"a chain of {system.beads:,} beads is too long to enumerate. {advice}")
    if (
        system.walls
        and system.walls.size ** len(system.walls.axes) * math.prod(system.period) > MAX_STARTS
    ):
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
    return ExactJob(
        system=system,
        levels=levels,
        steps=steps,
        repeats=1,
        classes=classes,
        temperatures=temperatures,
        branches=steps / WALKS_PER_BRANCH,
        deepest_fork=int(np.argmax(walks[:-1])),
    )


def _empty_census(job: ExactJob, workers: int, parts: int) -> Census:
    return Census(
        first_branch=np.int32(0),
        stop_branch=np.int32(0),
        parts=np.int32(parts),
        levels=np.int32(job.levels.size),
        sums=np.int32(job.sums),
        histogram=np.zeros((parts, job.levels.size, job.sums), dtype=np.int64),
        length_bins=np.int32(job.bins.lengths),
        count_bins=np.int32(job.bins.counts),
        joint_rows=np.int32(job.classes.size),
        joint_width=np.int32(job.bins.width),
        joint_histogram=np.zeros((parts, job.classes.size, job.bins.width), dtype=np.int64),
        workers=np.int32(workers),
        built=np.zeros(workers, dtype=np.int64),
        best_score=np.full(workers, NO_SCORE, dtype=np.int32),
        best_branch=np.zeros(workers, dtype=np.int32),
        best_walk=np.zeros((job.system.beads, workers), dtype=np.int32),
    )


class ExactBatch:
    """A continued run keeps the depth of its fork, since its progress is a count of branches."""

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        job = self._job = pools[0].job
        self._earlier, self._backend = states, backend
        self.step, self.steps, self.chains = int(states[0]["step"]) if states else 0, job.steps, 1
        self._followed = int(states[0]["branches_followed"]) if states else 0
        cut = (np.inf, int(states[0]["fork"])) if states else (job.branches, job.deepest_fork)
        self._tree = describe_tree(job.system, job.levels, job.classes, *cut)
        parts = max(min(backend.cpu_threads, PARTS_BYTES // job.device_bytes(1)), 1)
        census = _empty_census(job, min(int(self._tree.branches), MAX_WORKERS), parts)
        for state in states:
            census.histogram[0, state["levels"]] = state["sums"]
            census.joint_histogram[0].reshape(-1)[state["joint_cells"]] = state["joint_samples"]
            census.built[0] = state["built"]
        arguments = EnumerationArguments(self._tree, census, describe_closure(job))
        self.arguments = batch_arguments.uploaded(arguments, backend)

    def compile(self) -> None:
        self.advance(self.step)

    def advance(self, stop: int) -> None:
        """Follow the branches up to step `stop`, as if each branch took equally many steps."""
        last = max(stop * int(self._tree.branches) // self.steps, self._followed)
        census = self.arguments.census._replace(
            first_branch=np.int32(self._followed), stop_branch=np.int32(last)
        )
        self._backend.launch(ENUMERATION, self.arguments._replace(census=census))
        self.step, self._followed = stop, last

    def states(self) -> list[State]:
        census, download = self.arguments.census, self._backend.download
        histogram = download(census.histogram).sum(axis=0)
        joint = download(census.joint_histogram).sum(axis=0).ravel()
        levels, filled = np.flatnonzero(histogram[:, layout.SAMPLES]), np.flatnonzero(joint)
        state = {
            "step": np.array(self.step, dtype=np.int64),
            "fork": np.array(self._tree.fork),
            "branches_followed": np.array(self._followed, dtype=np.int64),
            "built": np.array(download(census.built).sum()),
            "levels": levels.astype(np.int32),
            "sums": histogram[levels],
            "joint_cells": filled.astype(np.int32),
            "joint_samples": joint[filled],
        }
        return [state | self._best()]

    def _best(self) -> State:
        """The first walk of the highest score, in depth-first order."""
        census, download = self.arguments.census, self._backend.download
        scores, branches = download(census.best_score), download(census.best_branch)
        worker = np.lexsort((branches, ~scores))[0]
        for state in self._earlier:
            if state["best_score"] >= scores[worker]:
                return {name: state[name] for name in ("best_score", "best_conformation")}
        start, sites = self._tree.start[branches[worker]], download(census.best_walk)[:, worker]
        walk = walk_coordinates(self._job.system, start, sites)
        return {"best_score": np.array(scores[worker]), "best_conformation": walk.astype(np.int16)}


def assemble(job: ExactJob, parts: Sequence[Progressed]) -> ExactCounts:
    """Part of a tree says nothing about the whole, so a stopped run has no samples."""
    done = [state for _, state in parts if state["step"] == job.steps]
    cells = dict(enumerate(Cells(0 * s["levels"], s["levels"], s["sums"]) for s in done))
    joint = [np.stack([state["joint_cells"], state["joint_samples"]]) for state in done]
    common = common_fields(job, cells, [best_of([state]) for state in done])
    classes, level_class = np.unique(classes_of_levels(common, job.classes), return_inverse=True)
    return ExactCounts(
        **common,
        kept=kept_walks(job, exact_walks(job), classes) if done and job.keep else None,
        **class_fields(job.levels, job.classes, classes),
        **joint_fields(joint, job.bins, classes),
        temperatures=np.array(job.temperatures, dtype=np.float64),
        level_class=level_class,
        attempts=sum(int(state["built"]) for state in done),
        complete=bool(done),
    )
