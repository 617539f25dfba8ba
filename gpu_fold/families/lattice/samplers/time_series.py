"""Single samples from the first few ladders of a point, for what no histogram can show.

Whenever the series are full, every other sample is dropped. That depends only on the rounds made,
so a run has the same series wherever it was stopped or extended.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.backends.layout import LENGTH_SCALE
from gpu_fold.families.lattice.arguments import Series
from gpu_fold.families.lattice.layout import REPLICA_SHIFT
from gpu_fold.families.lattice.samplers.job import ChainJob
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import Progressed, State, spans

TRACED_REPEATS = 8
SERIES_ROWS, RECENT_ROWS = 512, 256


def _rows(job: ChainJob) -> tuple[int, int]:
    rounds = job.steps // job.interval
    return min(rounds, RECENT_ROWS), min(rounds, SERIES_ROWS)


def _columns(pools: Sequence[Pool]) -> list[slice]:
    return spans(p.job.chains_per_repeat * (p.repeats.start < TRACED_REPEATS) for p in pools)


def _thinned(state: State, thinning: int) -> NDArray[np.int32]:
    factor = thinning // int(state["thinning"])
    return state["series"][factor - 1 :: factor]


def series_bytes(job: ChainJob) -> int:
    """The memory of one pool's time series."""
    recent, series = _rows(job)
    return 4 * (recent + 2 * series) * job.chains_per_repeat


def empty_series(pools: Sequence[Pool]) -> Series:
    columns, (recent, series) = _columns(pools), _rows(pools[0].job)
    column, traced = np.full(sum(pool.chains for pool in pools), -1, np.int32), columns[-1].stop
    for slots, own in zip(spans(pool.chains for pool in pools), columns, strict=True):
        column[slots][: own.stop - own.start] = range(own.start, own.stop)
    return Series(
        traced=np.int32(traced),
        column=column,
        recent_rows=np.int32(recent),
        recent=np.zeros((recent, traced), dtype=np.int32),
        thinning=np.int64(1),
        series_rows=np.int32(series),
        series=np.zeros((series, 2, traced), dtype=np.int32),
    )


def full_at(series: Series) -> int:
    """The round at which the series are full, so that a launch must stop. It also ends a block."""
    return SERIES_ROWS * int(series.thinning)


def halved(series: Series, backend: Backend) -> Series:
    """The series with every other sample, in their first half. They never leave the device."""
    rows = int(series.series_rows)
    kept = series.series.take(backend.upload(np.arange(1, 2 * rows, 2) % rows), axis=0)
    kept[rows // 2 :].fill(0)
    return series._replace(thinning=series.thinning * np.int64(2), series=kept)


def _by_ladder(rows: NDArray[np.int32], rungs: int) -> NDArray[np.int32]:
    """A copy of `[..., column]` as `[ladder, ..., rung]`. A ladder's row moves as one item."""
    return (
        np.moveaxis(rows.view(f"V{rows.itemsize * rungs}"), -1, 0)
        .copy()[..., None]
        .view(rows.dtype)
    )


def series_states(
    series: Series, pools: Sequence[Pool], backend: Backend, step: int
) -> Iterator[State]:
    done = step // pools[0].job.interval
    recent = backend.download(series.recent[:done])
    thinned = backend.download(series.series[: done // int(series.thinning)])
    thinning, rungs = np.array(series.thinning), pools[0].job.chains_per_repeat
    traced = zip(_by_ladder(recent, rungs), _by_ladder(thinned, rungs), strict=True)
    untraced = recent[:, :0].copy(), thinned[..., :0].copy()
    for pool in pools:
        own = next(traced) if pool.repeats.start < TRACED_REPEATS else untraced
        yield {"thinning": thinning, "recent": own[0], "series": own[1]}


def restore_series(series: Series, pools: Sequence[Pool], states: Sequence[State]) -> Series:
    for own, state in zip(_columns(pools), states, strict=True):
        series.recent[: len(state["recent"]), own] = state["recent"]
        series.series[: len(state["series"]), :, own] = state["series"]
    return series._replace(thinning=np.int64(states[0]["thinning"]))


def series_fields(job: ChainJob, parts: Sequence[Progressed], done: int) -> dict[str, Any]:
    """The series as fields of `ExchangeSamples`, from parts that all made `done` rounds or more."""
    ordered = sorted(parts, key=lambda part: part[0].repeats.start)
    states = [state for pool, state in ordered if pool.repeats.start < TRACED_REPEATS]
    thinning = max((int(state["thinning"]) for state in states), default=1)
    rows, last, rungs = done // thinning, min(done, RECENT_ROWS), job.chains_per_repeat
    series = np.array([_thinned(state, thinning)[:rows] for state in states], dtype=np.int64)
    series = series.reshape(len(states), rows, 2, rungs)
    recent = np.zeros((len(states), last, rungs), dtype=np.int64)
    for own, state in zip(recent, states, strict=True):
        stop = int(state["step"]) // job.interval
        own[:] = state["recent"].take(np.arange(stop - last, stop) % RECENT_ROWS, axis=0)
    origin = job.levels.linear_form()[0]
    replica = series[:, :, 0] + (1 << REPLICA_SHIFT - 1) >> REPLICA_SHIFT
    level = series[:, :, 0] - (replica << REPLICA_SHIFT) + origin
    return {
        "thinning": thinning,
        "series_replica": (replica - 1).astype(np.int16),
        "series_wall_energy": job.levels.wall_part.energy(level),
        "series_energy": job.levels.energy(level),
        "series_gyration": series[:, :, 1] / LENGTH_SCALE,
        "recent_energy": job.levels.energy(recent + origin),
    }
