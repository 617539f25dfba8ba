"""From the states of a job's pools to its samples."""

from collections.abc import Sequence

import numpy as np

from gpu_fold.backends import layout
from gpu_fold.samplers.blocks import block_length, regroup, until
from gpu_fold.samplers.harvest import Cells, common_fields
from gpu_fold.samplers.replica_exchange import ExchangeJob
from gpu_fold.samplers.series import series_fields
from gpu_fold.samplers.state import Progressed, best_of, by_pool
from gpu_fold.samples import ExchangeSamples


def _in_line(job: ExchangeJob, parts: Sequence[Progressed]) -> tuple[list[Progressed], int, int]:
    """The parts to use, up to which step, and in blocks of which length.

    A stop leaves parts at different steps. Those that are used are cut back to the last block that
    they all have, and those far behind are left out, whichever keeps more samples.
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


def assemble(job: ExchangeJob, parts: Sequence[Progressed]) -> ExchangeSamples:
    used, step, length = _in_line(job, parts)
    done, pools = step // job.interval, len(job.pools)
    # The steps after the last whole round have no sample, and join the block before them.
    edges = np.append(np.arange(0, max(done, 1) if used else 0, length), done)
    rounds, repeats = np.zeros((pools, len(edges) - 1), np.int64), np.zeros(pools, np.int64)
    tally = np.zeros((*rounds.shape, len(job.temperatures), layout.TALLIES), dtype=np.int64)
    cells, best = {}, []
    for number, own in by_pool(used).items():
        states = [state if state["step"] == step else until(state, done) for _, state in own]
        blocks = regroup(states, length, max(done - 1, 0))
        repeats[number] = sum(len(pool.repeats) for pool, _ in own)
        rounds[number], tally[number] = np.diff(edges), blocks["block_tally"]
        of_entry = np.repeat(np.arange(len(edges) - 1), blocks["block_entries"])
        cells[number] = Cells(of_entry, blocks["levels"], blocks["sums"])
        best.append(best_of(state for _, state in own))
    return ExchangeSamples(
        **common_fields(job, cells, best),
        **series_fields(job, used, done),
        temperatures=np.array(job.temperatures),
        swap_interval=job.interval,
        steps_wanted=job.steps,
        repeats_wanted=job.repeats,
        repeats=repeats,
        steps=np.where(repeats, step, 0),
        rounds=rounds,
        count_sums=tally[..., : layout.COUNTS],
        swaps=tally[..., layout.SWAPS],
        round_trips=tally[..., layout.ROUND_TRIPS].sum(axis=2),
        foldings=tally[..., layout.FOLDINGS].sum(axis=2),
        unfoldings=tally[..., layout.UNFOLDINGS].sum(axis=2),
        accepted=tally[..., layout.ACCEPTED : layout.TRIED],
        tried=tally[..., layout.TRIED :],
    )
