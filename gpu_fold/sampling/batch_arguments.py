"""The kernel arguments that every sampler starts a batch with, on the host."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpu_fold.backends.arguments import Schedule
from gpu_fold.backends.base import Backend
from gpu_fold.backends.layout import MOVE_SHARE_BITS
from gpu_fold.sampling.job import MonteCarloJob, Pool

_Arguments = TypeVar("_Arguments", bound=tuple[Any, ...])


def describe_schedule(job: MonteCarloJob) -> Schedule:
    totals = np.cumsum(job.move_weights)
    return Schedule(
        seed=np.random.SeedSequence(job.seed).generate_state(1, np.uint64)[0],
        first_step=np.int64(0),
        stop_step=np.int64(0),
        interval=np.int32(job.interval),
        moves=np.int32(len(totals)),
        move_shares=np.rint(totals / totals[-1] * (1 << MOVE_SHARE_BITS)).astype(np.int32),
    )


def for_all_chains(
    pools: Sequence[Pool], of_job: Callable[[Any], ArrayLike], dtype: Any = np.int32
) -> NDArray[Any]:
    """An array whose last axis runs over a batch's chains, in the order pool, repeat, member.

    `of_job` gives a job's values as `[..., member]`, or as `[..., 1]` if its members agree.
    """
    known = cache(lambda job: np.asarray(of_job(job)))
    return for_all_pools(pools, lambda pool: known(pool.job), dtype)


def for_all_pools(
    pools: Sequence[Pool], of_pool: Callable[[Pool], NDArray[Any]], dtype: Any = np.int32
) -> NDArray[Any]:
    """Like `for_all_chains`, for values that differ between a job's pools, as their starts do."""
    rows = of_pool(pools[0]).shape[:-1]
    values = np.empty((*rows, len(pools), pools[0].job.chains_per_repeat), dtype=dtype)
    for number, pool in enumerate(pools):
        values[..., number, :] = of_pool(pool)
    return np.repeat(values, [len(pool.repeats) for pool in pools], axis=-2).reshape(*rows, -1)


def all_streams(pools: Sequence[Pool]) -> NDArray[np.int32]:
    streams = [pool.job.streams(repeat) for pool in pools for repeat in pool.repeats]
    return np.ascontiguousarray(np.hstack(streams))


def transferred(group: _Arguments, transfer: Callable[[Any], Any]) -> _Arguments:
    """The same group of arguments, with each of its arrays passed through `transfer`."""
    return type(group)(*(transfer(value) if value.ndim else value for value in group))


def uploaded(arguments: _Arguments, backend: Backend, blank: Sequence[Any] = ()) -> _Arguments:
    """The arguments on the backend. The `blank` arrays hold only zeros, and are made there."""

    def transfer(array: NDArray[Any]) -> Any:
        if not any(array is each for each in blank):
            return backend.upload(array)
        return np.zeros(array.shape, array.dtype, like=backend.upload(array[:0]))

    return type(arguments)(*(transferred(group, transfer) for group in arguments))
