"""Reading a Wang-Landau batch's sums off the device: by stage, and at the end by pool."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.arguments import WangLandauArguments
from gpu_fold.backends.base import Backend
from gpu_fold.samplers.blocks import Block
from gpu_fold.samplers.job import Pool
from gpu_fold.samplers.wang_landau_job import WangLandauJob
from gpu_fold.samplers.wang_landau_record import RepeatRecord, RepeatStage


@dataclass(frozen=True)
class Repeat:
    """Where one repeat lies in the arrays of its batch."""

    job: WangLandauJob
    columns: slice
    chains: slice


def repeats_of(pools: Sequence[Pool]) -> Iterator[Repeat]:
    column = chain = 0
    for pool in pools:
        job: Any = pool.job
        for _ in pool.repeats:
            columns, chains = column + job.classes.size, chain + job.walkers
            yield Repeat(job, slice(column, columns), slice(chain, chains))
            column, chain = columns, chains


@dataclass(frozen=True)
class Stage:
    block: Block
    joint: NDArray[np.int64]  # [2, entry]: flat cells, ascending, and their samples
    repeats: list[RepeatStage]

    def joint_part(self, first: int, stop: int) -> NDArray[np.int64]:
        own = slice(*np.searchsorted(self.joint[0], [first, stop]))
        return np.asarray(self.joint[:, own] - [[first], [0]])


def read_stage(
    arguments: WangLandauArguments, backend: Backend, repeats: Sequence[Repeat], rounds: int
) -> Stage:
    _, _, walkers, estimates, records, _ = arguments
    download, windows = backend.download, int(walkers.windows)
    table, tally = download(estimates.table), download(records.tally)
    stays = download(walkers.walker_state)[layout.LONGEST_STAY]
    ends = np.stack([download(walkers.lowest), download(walkers.highest)], axis=1)

    def of_repeat(repeat: Repeat) -> RepeatStage:
        own = table[:, repeat.columns]
        by_window = tally[repeat.chains].reshape(-1, windows, layout.TALLIES).sum(axis=0)
        return RepeatStage(
            ln_g=own[layout.LN_G] - own[layout.LN_G, own[layout.VISITS].argmax()],
            visits=own[layout.VISITS].copy(),
            window_scores=ends[repeat.chains][:windows],
            window_samples=by_window[:, layout.TAKEN],
            window_swaps=by_window[:, layout.SWAPS],
            descents=int(by_window[:, layout.ROUND_TRIPS].sum()),
            longest_stay=int(stays[repeat.chains].max()),
        )

    histogram, joint = download(records.histogram), download(estimates.joint_histogram).ravel()
    levels, cells = np.flatnonzero(histogram[:, layout.SAMPLES]), np.flatnonzero(joint)
    block = Block(rounds, levels, histogram[levels], np.zeros((len(repeats), 0), dtype=np.int64))
    return Stage(block, np.stack([cells, joint[cells]]), list(map(of_repeat, repeats)))


def read_repeats(
    arguments: WangLandauArguments,
    backend: Backend,
    repeats: Sequence[Repeat],
    stages: Sequence[Stage],
) -> Iterator[RepeatRecord]:
    seen = backend.download(arguments.estimates.table)[layout.SEEN]
    deposits = backend.download(arguments.estimates.repeat_state)[layout.DEPOSIT]
    moves = backend.download(arguments.records.tally)[:, layout.ACCEPTED :]
    for number, repeat in enumerate(repeats):
        yield RepeatRecord(
            seen=seen[repeat.columns] > 0,
            deposit=int(deposits[number]),
            moves=moves[repeat.chains].sum(axis=0),
            stages=[stage.repeats[number] for stage in stages],
        )
