"""Replica exchange (Hukushima and Nemoto 1996) for a batch of ladders in lockstep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.arguments import ExchangeArguments, Ladders
from gpu_fold.backends.base import Backend
from gpu_fold.models.lattice import Coordinates
from gpu_fold.samplers import setup
from gpu_fold.samplers.blocks import Block, BlockSeries
from gpu_fold.samplers.harvest import best_of_each, common_fields
from gpu_fold.samplers.job import Job, Pool
from gpu_fold.samples import MAX_BLOCKS, ExchangeSamples


@dataclass(frozen=True, eq=False)
class ExchangeJob(Job):
    temperatures: tuple[float, ...]
    start_folded: bool

    @property
    def chains_per_repeat(self) -> int:
        return len(self.temperatures)

    @property
    def stream_name(self) -> str:
        return " ".join(map(float.hex, self.temperatures))

    @property
    def description(self) -> str:
        return f"replica exchange with {self.move_mix}"

    def record_bytes(self, repeats: int) -> int:
        rounds, rungs = self.steps // self.interval, len(self.temperatures)
        blocks = min(rounds, MAX_BLOCKS) + 1
        cells = min(blocks * self.levels.size, rounds * repeats * rungs)
        stored = cells * (layout.SUMS + 1) + blocks * rungs * layout.TALLIES
        return 8 * (self.levels.size * layout.SUMS + stored)


def _weights(job: ExchangeJob) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    binding = np.array(job.system.binding, dtype=np.float64)
    return layout.fixed_point_weights(binding, job.system.count_ranges, np.array(job.temperatures))


def _starting_arguments(pools: Sequence[Pool]) -> ExchangeArguments:
    first = pools[0].job
    chains = setup.starting_chains(pools, lambda job: job.system.start(job.start_folded))
    ladders = Ladders(
        rungs=np.int32(first.chains_per_repeat),
        slot=np.arange(chains.chains, dtype=np.int32),
        occupant=np.arange(chains.chains, dtype=np.int32),
        weight=setup.for_all_chains(pools, lambda job: _weights(job)[0]),
        coarseness=setup.for_all_chains(pools, lambda job: _weights(job)[1]),
        swap_budget=np.zeros(chains.chains, dtype=np.int32),
    )
    history = setup.for_all_chains(pools, lambda job: [layout.FOLDED * job.start_folded])
    records = setup.empty_records(pools, chains)._replace(history=history)
    model, schedule = setup.describe_model(first.system), setup.describe_schedule(first)
    return ExchangeArguments(model, chains, ladders, records, schedule)


@dataclass(frozen=True)
class PoolRecord:
    steps: int
    blocks: list[Block]
    lowest: Coordinates | None


class ExchangeBatch:
    """Pools with one lockstep key, on one backend."""

    def __init__(self, pools: Sequence[Pool], backend: Backend) -> None:
        self.step = 0
        self.steps = pools[0].job.steps
        self.chains = sum(pool.chains for pool in pools)
        self.arguments = setup.uploaded(_starting_arguments(pools), backend)
        self._pools = pools
        self._backend = backend
        self._interval = pools[0].job.interval
        self._series = BlockSeries(self.steps // self._interval)
        self._collected_step = 0

    def compile(self) -> None:
        self.launch(self.step)

    def advance(self, stop: int) -> None:
        """Take every chain to step `stop`. The result does not depend on where the stops fall."""
        while self.step < stop:
            edge = self._series.next_edge() * self._interval
            self.launch(min(stop, edge))
            if self.step == edge:
                self._collect()

    def finish(self) -> list[PoolRecord]:
        if self.step > self._collected_step:
            self._collect()
        best = best_of_each(self._pools, self.arguments.records, self._backend)
        records, first_level = [], 0
        for number, (pool, lowest) in enumerate(zip(self._pools, best, strict=True)):
            stop_level = first_level + pool.job.levels.size
            blocks = [block.part(number, first_level, stop_level) for block in self._series.blocks]
            records.append(PoolRecord(self.step, blocks, lowest if self._sampled else None))
            first_level = stop_level
        return records

    @property
    def _sampled(self) -> bool:
        return self.step >= self._interval

    def launch(self, stop: int) -> None:
        schedule = self.arguments.schedule._replace(
            first_step=np.int64(self.step), stop_step=np.int64(stop)
        )
        self._backend.replica_exchange(self.arguments._replace(schedule=schedule))
        self.step = stop

    def _collect(self) -> None:
        """Move the device's sums into the block series."""
        records = self.arguments.records
        histogram = self._backend.download(records.histogram)
        levels = np.flatnonzero(histogram[:, layout.SAMPLES])
        rungs = int(self.arguments.ladders.rungs)
        by_ladder = self._backend.download(records.tally).reshape(-1, rungs, layout.TALLIES)
        pool_starts = np.cumsum([0, *(len(pool.repeats) for pool in self._pools[:-1])])
        rounds = self.step // self._interval - self._collected_step // self._interval
        tally = np.add.reduceat(by_ladder, pool_starts)
        self._series.add(Block(rounds, levels, histogram[levels], tally))
        records.histogram.fill(0)
        records.tally.fill(0)
        self._collected_step = self.step


def assemble(job: ExchangeJob, records: Sequence[PoolRecord]) -> ExchangeSamples:
    """Join the pools of a job. Those that have not run are left off the end of `records`."""
    # A pool that was stopped behind the first has blocks that do not line up with the others.
    records = [record for record in records if record.steps == records[0].steps]
    pools = job.pools
    shape = len(pools), max((len(record.blocks) for record in records), default=0)
    steps, rounds = np.zeros(len(pools), dtype=np.int64), np.zeros(shape, dtype=np.int64)
    tally = np.zeros((*shape, len(job.temperatures), layout.TALLIES), dtype=np.int64)
    for pool, record in enumerate(records):
        steps[pool] = record.steps
        for number, block in enumerate(record.blocks):
            rounds[pool, number], tally[pool, number] = block.rounds, block.tally
    blocks, best = [record.blocks for record in records], [record.lowest for record in records]
    return ExchangeSamples(
        **common_fields(job.system, job.levels, blocks, best),
        temperatures=np.array(job.temperatures),
        swap_interval=job.interval,
        steps_wanted=job.steps,
        repeats=np.array([len(pool.repeats) for pool in pools]),
        steps=steps,
        rounds=rounds,
        count_sums=tally[..., : layout.COUNTS],
        swaps=tally[..., layout.SWAPS],
        round_trips=tally[..., layout.ROUND_TRIPS].sum(axis=2),
        foldings=tally[..., layout.FOLDINGS].sum(axis=2),
        unfoldings=tally[..., layout.UNFOLDINGS].sum(axis=2),
        accepted=tally[..., layout.ACCEPTED : layout.TRIED],
        tried=tally[..., layout.TRIED :],
    )
