"""The blocks of a ladder's pools, brought to one step and one length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import MAX_POOLS
from gpu_fold.sampling.blocks import block_length, regroup, until
from gpu_fold.sampling.cells import Cells
from gpu_fold.sampling.job import RandomJob
from gpu_fold.sampling.state import Progressed, by_pool


@dataclass(frozen=True)
class Aligned:
    """The samples of a job's pools, in common blocks up to a common step.

    `fields` are the fields of `LadderSamples` that say how much was sampled.
    """

    used: list[Progressed]
    step: int
    cells: dict[int, Cells]
    tally: NDArray[np.int64]  # [pool, block, rung, tally]
    fields: dict[str, Any]


def _in_line(job: RandomJob, parts: Sequence[Progressed]) -> tuple[list[Progressed], int, int]:
    """Choose the parts to use, the step up to which they count, and the length of their blocks.

    An interrupted run leaves its parts at different steps. The parts that are used are cut back to
    the last block that they all have, and those far behind are left out. The cut that keeps the
    most samples is chosen.
    """
    steps = [int(state["step"]) for _, state in parts]
    farthest = max(steps, default=0)
    length = block_length(farthest // job.interval, job.steps // job.interval)
    whole = length * job.interval

    def reaching(cut: int) -> list[Progressed]:
        return [part for part, step in zip(parts, steps, strict=True) if step >= cut]

    cuts = sorted({farthest, *(step // whole * whole for step in steps)}, reverse=True)
    cut = max(cuts, key=lambda cut: cut * sum(len(pool.repeats) for pool, _ in reaching(cut)))
    return reaching(cut) if cut else [], cut, length


def align(job: RandomJob, parts: Sequence[Progressed], tallies: int) -> Aligned:
    used, step, length = _in_line(job, parts)
    done, pools = step // job.interval, min(job.repeats, MAX_POOLS)
    # The steps after the last whole round have no sample, and join the block before them.
    starts = [*range(0, max(done, 1) if used else 0, length)]
    numbers, repeats, cells = np.arange(len(starts)), np.zeros(pools, np.int64), {}
    tally = np.zeros((pools, len(starts), job.chains_per_repeat, tallies), dtype=np.int64)
    for number, own in by_pool(used).items():
        states = [state if state["step"] == step else until(state, done) for _, state in own]
        as_saved = len(states) == 1 and states[0]["block_start"].tolist() == starts
        blocks = states[0] if as_saved else regroup(states, length, max(done - 1, 0))
        repeats[number] = sum(len(pool.repeats) for pool, _ in own)
        tally[number] = blocks["block_tally"]
        cells[number] = Cells(
            numbers.repeat(blocks["block_entries"]), blocks["levels"], blocks["sums"]
        )
    edges = np.array([*starts, done], dtype=np.int64)
    fields = {
        "swap_interval": job.interval,
        "steps_wanted": job.steps,
        "repeats_wanted": job.repeats,
        "split_in_time": True,
        "repeats": repeats,
        "steps": np.where(repeats, step, 0),
        "rounds": (repeats > 0)[:, None] * (edges[1:] - edges[:-1]),
    }
    return Aligned(used, step, cells, tally, fields)
