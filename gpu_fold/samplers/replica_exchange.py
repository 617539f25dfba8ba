"""Replica exchange (Hukushima and Nemoto 1996) for a batch of ladders in lockstep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.arguments import ExchangeArguments
from gpu_fold.backends.base import Backend
from gpu_fold.backends.packing import packing_for
from gpu_fold.models.lattice import Coordinates
from gpu_fold.samplers.blocks import Block, BlockSeries
from gpu_fold.samplers.job import ExchangeJob, Pool
from gpu_fold.samplers.setup import starting_arguments
from gpu_fold.samples import ExchangeSamples


@dataclass(frozen=True)
class PoolRecord:
    steps: int
    blocks: list[Block]
    lowest: Coordinates | None


class ExchangeBatch:
    """Pools with one lockstep key, on one backend."""

    def __init__(self, pools: Sequence[Pool], backend: Backend) -> None:
        def upload(group: Any) -> Any:
            return group._make(backend.upload(value) if value.ndim else value for value in group)

        self.step = 0
        self.steps = pools[0].job.steps
        self.chains = sum(pool.chains for pool in pools)
        self.arguments = ExchangeArguments._make(map(upload, starting_arguments(pools)))
        self._pools = pools
        self._backend = backend
        self._interval = pools[0].job.swap_interval
        self._series = BlockSeries(self.steps // self._interval)
        self._collected_step = 0

    def compile(self) -> None:
        self._launch(self.step)

    def advance(self, stop: int) -> None:
        """Take every chain to step `stop`. The result does not depend on where the stops fall."""
        while self.step < stop:
            edge = self._series.next_edge() * self._interval
            self._launch(min(stop, edge))
            if self.step == edge:
                self._collect()

    def finish(self) -> list[PoolRecord]:
        if self.step > self._collected_step:
            self._collect()
        scores = self._backend.download(self.arguments.records.best_score)
        sites = self._backend.download(self.arguments.records.best_site)
        packing = packing_for(self._pools[0].job.system)
        records, first_chain, first_level = [], 0, 0
        for number, pool in enumerate(self._pools):
            stop_chain, stop_level = first_chain + pool.chains, first_level + pool.job.levels.size
            best = first_chain + int(scores[first_chain:stop_chain].argmax())
            lowest = packing.unpack(sites[:, best]) if self.step >= self._interval else None
            blocks = [block.part(number, first_level, stop_level) for block in self._series.blocks]
            records.append(PoolRecord(self.step, blocks, lowest))
            first_chain, first_level = stop_chain, stop_level
        return records

    def _launch(self, stop: int) -> None:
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
    system, pools = job.system, job.pools
    shape = len(pools), max((len(record.blocks) for record in records), default=0)
    steps, rounds = np.zeros(len(pools), dtype=np.int64), np.zeros(shape, dtype=np.int64)
    tally = np.zeros((*shape, len(job.temperatures), layout.TALLIES), dtype=np.int64)
    cells: list[NDArray[np.int32]] = [np.zeros((0, 3), dtype=np.int32)]
    sums = [np.zeros((0, layout.SUMS), dtype=np.int64)]
    for pool, record in enumerate(records):
        steps[pool] = record.steps
        for number, block in enumerate(record.blocks):
            rounds[pool, number], tally[pool, number] = block.rounds, block.tally
            cells.append(
                np.stack(np.broadcast_arrays(pool, number, block.levels), 1, dtype=np.int32)
            )
            sums.append(block.sums)
    cell, cell_sums = np.concatenate(cells), np.concatenate(sums)
    levels, cell[:, 2] = np.unique(cell[:, 2].astype(np.int64), return_inverse=True)
    candidates = [record.lowest for record in records if record.lowest is not None]
    lowest = min(candidates, key=system.energy, default=np.zeros((0, 3), dtype=np.int64))
    return ExchangeSamples(
        system=system.identity,
        temperatures=np.array(job.temperatures),
        binding=np.array(system.binding, dtype=np.float64),
        native_contacts=system.model.native.contacts,
        hydrophobic=system.model.hydrophobic,
        box_size=system.cage.size if system.cage else 0,
        swap_interval=job.swap_interval,
        steps_wanted=job.steps,
        repeats=np.array([len(pool.repeats) for pool in pools]),
        steps=steps,
        rounds=rounds,
        level_energy=job.levels.energy(levels),
        level_pairs=job.levels.pairs(levels),
        cell=cell,
        cell_samples=cell_sums[:, layout.SAMPLES],
        cell_native=cell_sums[:, layout.NATIVE_SAMPLES],
        cell_pairs=cell_sums[:, layout.PAIR_SUM],
        cell_gyration=cell_sums[:, layout.GYRATION_SUM] / layout.LENGTH_SCALE,
        cell_end_to_end=cell_sums[:, layout.END_TO_END_SUM] / layout.LENGTH_SCALE,
        count_sums=tally[..., : layout.COUNTS],
        swaps=tally[..., layout.SWAPS],
        round_trips=tally[..., layout.ROUND_TRIPS].sum(axis=2),
        foldings=tally[..., layout.FOLDINGS].sum(axis=2),
        unfoldings=tally[..., layout.UNFOLDINGS].sum(axis=2),
        accepted=tally[..., layout.ACCEPTED : layout.TRIED],
        tried=tally[..., layout.TRIED :],
        lowest_conformation=lowest if system.cage else lowest - lowest[:1],
    )
