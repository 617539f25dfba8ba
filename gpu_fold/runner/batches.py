"""The division of a study's work into batches, whose chains move in lockstep.

A pool is a group of a point's repeats that share a histogram. Pools that can move in lockstep share
a batch, which is split only if memory runs out or other MPI ranks need work. A GPU runs batches
side by side, as long as they fit it together.
"""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_fold.backends.base import Backend
from gpu_fold.backends.cuda.launch import BLOCK_THREADS
from gpu_fold.sampling.job import Job, MonteCarloJob, Pool, RandomJob
from gpu_fold.storage.checkpoints import Saved
from gpu_fold.study.point import Point

# Ranks take batches as they come free, so more batches even out errors in the estimated costs.
MAX_BATCHES_PER_RANK = 16
# A finer split is preferred as long as its estimated time is within this factor of the shortest.
WORTH_SPLITTING = 1.02
# The most that the loads of one rank's batches may add up to, with room for rounding.
_FULL = 1 + 1e-9


class Share(NamedTuple):
    """A pool of a point, or a part of one, with the place of its saved state if it has begun."""

    point: int
    repeats: range
    saved: Saved | None = None
    ended: bool = False

    @property
    def step(self) -> int:
        return self.saved.step if self.saved else 0

    def pool(self, points: Sequence[Point]) -> Pool:
        return Pool(points[self.point].job, self.repeats)


def new_shares(points: Sequence[Point]) -> list[Share]:
    return [Share(n, pool.repeats) for n, point in enumerate(points) for pool in point.job.pools]


@dataclass(frozen=True)
class BatchPlan:
    """The contents of one batch. `cost` is the estimated cost of one chain's remaining steps.

    It keeps about `gpu_threads` busy on a GPU, and takes `memory_share` of a rank's limit.
    """

    shares: list[Share]
    chains: int
    cost: float
    bytes_needed: int
    gpu_threads: float = math.inf
    memory_share: float = 1

    def duration(self, lanes: int) -> float:
        return self.cost * -(-self.chains // lanes)


class Capacity(NamedTuple):
    """How many chains, and how many batches, a backend runs at once."""

    lanes: int = 1
    streams: int = 1

    @staticmethod
    def of(backend: Backend) -> "Capacity":
        return Capacity(backend.lanes, backend.streams)

    def load(self, plan: BatchPlan) -> float:
        """The share of the backend that a batch takes, by lanes, by memory or by streams."""
        return min(max(plan.gpu_threads / self.lanes, plan.memory_share, 1 / self.streams), 1)

    def admits(self, plan: BatchPlan, loads: Sequence[float]) -> bool:
        """Whether a batch fits beside others of these `loads`."""
        return sum(loads) + self.load(plan) <= _FULL

    def groups(self, plans: Sequence[BatchPlan], ranks: int = 1) -> list[list[BatchPlan]]:
        """The batches that one of the `ranks` would run together, if all took equally long."""
        groups: list[list[BatchPlan]] = []
        for plan in plans:
            last = groups[-1] if groups else []
            if 0 < len(last) < len(plans) / ranks and self.admits(plan, [*map(self.load, last)]):
                last.append(plan)
            else:
                groups.append([plan])
        return groups


def _gpu_threads_per_chain(job: Job) -> float:
    """A chain is a thread in Monte Carlo, and else a block. An enumeration may take any number."""
    if isinstance(job, MonteCarloJob):
        return 1
    return BLOCK_THREADS if isinstance(job, RandomJob) else math.inf


class _Group:
    """Shares that could all be one batch."""

    def __init__(self, points: Sequence[Point], shares: list[Share]) -> None:
        job, pools = points[shares[0].point].job, [share.pool(points) for share in shares]
        self._shares, self._inseparable = shares, job.inseparable
        self._cost = job.step_cost * (job.steps - shares[0].step)
        self._threads = _gpu_threads_per_chain(job)
        self._chains = np.cumsum([0, *(pool.chains for pool in pools)])
        self._bytes = np.cumsum([0, *(pool.bytes_needed for pool in pools)])
        self.work = self._cost * int(self._chains[-1])

    def cut(self, pieces: int, max_bytes: int, lanes: int = 1) -> Iterator[BatchPlan]:
        """Cut the group into `pieces` like batches that fill `lanes`, or more to fit memory."""
        first, count = 0, len(self._shares)
        while first < count:
            pieces = max(pieces, -(-int(self._bytes[-1] - self._bytes[first]) // max_bytes))
            share = math.ceil((self._chains[-1] - self._chains[first]) / pieces / lanes) * lanes
            even = np.searchsorted(self._chains, self._chains[first] + share, side="right") - 1
            fitting = np.searchsorted(self._bytes, self._bytes[first] + max_bytes, side="right") - 1
            stop = max(int(min(even, fitting)), first + 1)
            stop = count if self._inseparable else stop
            chains, size = (int(sums[stop] - sums[first]) for sums in (self._chains, self._bytes))
            taken = chains * self._threads, size / max_bytes
            yield BatchPlan(self._shares[first:stop], chains, self._cost, size, *taken)
            first, pieces = stop, pieces - 1


def finishing_time(durations: Sequence[float], ranks: int, loads: Sequence[float] = ()) -> float:
    """The time to run batches of these `durations`, if each starts as soon as there is room.

    A batch takes its share of a rank in `loads`, and by default a whole rank.
    """
    running: list[tuple[float, float]] = []
    now, taken = 0.0, 0.0
    for duration, load in zip(durations, loads or [1] * len(durations), strict=True):
        while taken + load > ranks * _FULL:
            now, freed = heapq.heappop(running)
            taken -= freed
        heapq.heappush(running, (now + duration, load))
        taken += load
    return max(running, default=(0, 0))[0]


def plan_batches(
    points: Sequence[Point], shares: Sequence[Share], max_bytes: int, ranks: int = 1, lanes: int = 1
) -> list[BatchPlan]:
    """Divide the unfinished shares into batches. With several ranks, the longest come first."""
    keys = [(point.sampler, point.job.lockstep_key) for point in points]
    numbers: dict[Hashable, int] = {}
    kinds = [numbers.setdefault(key, len(numbers)) for key in keys]
    firsts: dict[Hashable, int] = {}
    places = [firsts.setdefault(point.job.neighbour_key, n) for n, point in enumerate(points)]
    alike: dict[Hashable, list[Share]] = defaultdict(list)
    for share in sorted(shares, key=lambda share: places[share.point]):
        if not share.ended:
            alike[kinds[share.point], share.step].append(share)
    groups = [_Group(points, members) for members in alike.values()]
    if ranks == 1:
        return [plan for group in groups for plan in group.cut(1, max_bytes)]
    work, options = sum(group.work for group in groups), []
    for unit, each in itertools.product((1, lanes), range(MAX_BATCHES_PER_RANK, 0, -1)):
        pieces = (math.ceil(group.work / work * ranks * each - 1e-9) for group in groups)
        plans = [
            p
            for group, n in zip(groups, pieces, strict=True)
            for p in group.cut(n, max_bytes, unit)
        ]
        plans.sort(key=lambda plan: plan.duration(lanes), reverse=True)
        options.append((finishing_time([plan.duration(lanes) for plan in plans], ranks), plans))
    best = min(time for time, _ in options)
    return next(plans for time, plans in options if time <= WORTH_SPLITTING * best)
