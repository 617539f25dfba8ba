"""Points that can move in lockstep share a batch, until memory runs out."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from gpu_fold.study.points import Point


@dataclass
class BatchPlan:
    """Pools of repeats, each with the number of its point."""

    sampler: str
    owners: list[int] = field(default_factory=list)
    pools: list[Any] = field(default_factory=list)
    bytes_needed: int = 0


def plan_batches(points: Sequence[Point], max_bytes: int) -> Iterator[BatchPlan]:
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for number, point in enumerate(points):
        groups[point.sampler, point.job.lockstep_key].append(number)
    for numbers in groups.values():
        batch = BatchPlan(points[numbers[0]].sampler)
        for number in numbers:
            for pool in points[number].job.pools:
                full = batch.pools and batch.bytes_needed + pool.bytes_needed > max_bytes
                if full and not points[number].job.inseparable:
                    yield batch
                    batch = BatchPlan(batch.sampler)
                batch.owners.append(number)
                batch.pools.append(pool)
                batch.bytes_needed += pool.bytes_needed
        yield batch
