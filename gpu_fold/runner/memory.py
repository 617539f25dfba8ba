"""How much memory a study takes, and whether there is that much."""

from collections.abc import Sequence

from gpu_fold.backends.base import MAX_BATCH_BYTES, Backend
from gpu_fold.errors import InputError
from gpu_fold.runner.batches import BatchPlan
from gpu_fold.runner.machine import memory_at_hand
from gpu_fold.runner.options import RunOptions
from gpu_fold.sampling.job import Job
from gpu_fold.study.point import Point
from gpu_fold.study.points import describe

# The memory of the interpreter, with its libraries and compiled kernels.
BASE_BYTES = 300 << 20
# The memory of a point's job, estimates and best conformations, held until the report is written.
POINT_BYTES = 60 << 10
# Collected data is held this many times: it is copied into states, and those into a file or into
# samples.
COPIES = 3


def in_words(size: float) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"


def smallest_batch(job: Job) -> int:
    """The bytes that the smallest possible batch of this job takes from its start."""
    return sum(pool.device_bytes for pool in job.pools[: None if job.inseparable else 1])


def _states_bytes(job: Job) -> int:
    return job.chains * (job.conformation_bytes + 55)


def check_memory(points: Sequence[Point], sharers: int) -> None:
    """Refuse a study only if the memory that it is certain to need is not available."""
    at_hand, listed = memory_at_hand(sharers), len(points) * POINT_BYTES
    largest = max(points, key=lambda p: max(smallest_batch(p.job), _states_bytes(p.job)))
    own = max(smallest_batch(largest.job), _states_bytes(largest.job))
    if BASE_BYTES + max(own, listed) <= at_hand:
        return
    if listed > own:
        cause, remedy = f"the results of {len(points):,} points need", "Split the sweep"
    else:
        where = f" at {describe(largest.parameters)}" if largest.parameters else ""
        cause, remedy = f"the point{where} needs", "Lower repeats, walkers or temperatures"
    each = f" for each of {sharers} ranks on this machine" if sharers > 1 else ""
    need = BASE_BYTES + max(own, listed)
    raise InputError(
        f"{cause} {in_words(need)} of memory, and {in_words(at_hand)} is "
        f"at hand{each}. {remedy}, or ask for more memory."
    )


def batch_limit(
    points: Sequence[Point], backend: Backend, options: RunOptions, sharers: int
) -> int:
    need = max(smallest_batch(point.job) for point in points)
    if backend.free_bytes is not None and need > backend.free_bytes:
        raise InputError(
            f"a batch needs {in_words(need)}, and {backend.description} has "
            f"{in_words(backend.free_bytes)} free. Lower repeats, walkers or temperatures."
        )
    if options.batch_memory:
        return max(int(min(options.batch_memory * 2**20, MAX_BATCH_BYTES)), 1)
    return max(min(backend.batch_bytes, (memory_at_hand(sharers) - BASE_BYTES) // (COPIES + 1)), 1)


def peak_bytes(points: Sequence[Point], plans: Sequence[BatchPlan]) -> int:
    """An upper estimate of one process's memory. Sampling and analysis never overlap in time."""

    def with_copies(shares: Sequence[tuple[int, int]]) -> int:
        return sum(own + COPIES * (needed - own) for own, needed in shares)

    pools = ([share.pool(points) for share in plan.shares] for plan in plans)
    sampling = (with_copies([(p.device_bytes, p.bytes_needed) for p in each]) for each in pools)
    analysis = max(
        COPIES * (_states_bytes(p.job) + sum(q.bytes_needed - q.device_bytes for q in p.job.pools))
        for p in points
    )
    return BASE_BYTES + max([*sampling, analysis + len(points) * POINT_BYTES])
