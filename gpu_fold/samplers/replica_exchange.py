"""Replica exchange (Hukushima and Nemoto 1996) for a batch of ladders in lockstep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.arguments import ExchangeArguments, Ladders
from gpu_fold.backends.base import Backend
from gpu_fold.samplers import setup
from gpu_fold.samplers.blocks import Block, block_length, merge_blocks, regroup, split_blocks
from gpu_fold.samplers.job import ChainJob, Pool
from gpu_fold.samplers.knots import KnotTests
from gpu_fold.samplers.series import (
    empty_series,
    full_at,
    halved,
    restore_series,
    series_bytes,
    series_states,
)
from gpu_fold.samplers.state import State, chain_states, restore_chains, restore_slots, spans
from gpu_fold.samples import MAX_BLOCKS


@dataclass(frozen=True, eq=False, kw_only=True)
class ExchangeJob(ChainJob):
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

    @property
    def settings(self) -> dict[str, Any]:
        own = {"temperatures": list(self.temperatures), "start_folded": self.start_folded}
        return super().settings | own

    def device_bytes(self, repeats: int) -> int:
        return super().device_bytes(repeats) + 8 * self.levels.size * self.sums

    def stored_bytes(self, repeats: int) -> int:
        rounds, rungs = self.steps // self.interval, len(self.temperatures)
        blocks = min(rounds, MAX_BLOCKS) + 1
        cells = min(blocks * self.levels.size, rounds * repeats * rungs)
        return 8 * (cells * (self.sums + 1) + blocks * rungs * layout.TALLIES) + series_bytes(self)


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
    return ExchangeArguments(model, chains, ladders, records, empty_series(pools), schedule)


class ExchangeBatch:
    """Pools with one lockstep key, on one backend: new, or all from `states` at one step."""

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        self.step = self._collected_step = int(states[0]["step"]) if states else 0
        self.steps = pools[0].job.steps
        self.chains = sum(pool.chains for pool in pools)
        arguments = _starting_arguments(pools)
        if states:
            restore_chains(arguments, pools, states)
            restore_slots(arguments.ladders, pools, states)
            arguments = arguments._replace(series=restore_series(arguments.series, pools, states))
        self.arguments = setup.uploaded(arguments, backend)
        self._pools = pools
        self._backend = backend
        self._interval = pools[0].job.interval
        self._knots = KnotTests(pools, backend)
        self._earlier = states
        self._blocks: list[Block] = []

    def compile(self) -> None:
        self.launch(self.step)
        self._knots.compile(self.arguments)

    def advance(self, stop: int) -> None:
        """Take every chain to step `stop`. The result does not depend on where the stops fall."""
        while self.step < stop:
            done = self.step // self._interval
            length = self._block_length(done + 1)
            edge = (done // length + 1) * length * self._interval
            self.launch(min(stop, edge, self._knots.next_step(self.step)))
            if self.step == edge:
                self._collect()

    def states(self) -> list[State]:
        if self.step > self._collected_step or not self._blocks:
            self._collect()
        edges = np.cumsum([0, *(pool.job.levels.size for pool in self._pools)])
        slots = self._backend.download(self.arguments.ladders.slot)
        length = self._block_length(self.step // self._interval)
        states = list(chain_states(self.arguments, self._pools, self._backend, self.step))
        places = spans(pool.chains for pool in self._pools)
        series = series_states(self.arguments.series, self._pools, self._backend, self.step)
        for number, blocks in enumerate(split_blocks(self._blocks, edges)):
            own = regroup([self._earlier[number], blocks], length) if self._earlier else blocks
            states[number] |= next(series)
            states[number] |= {"slots": slots[places[number]] - places[number].start, **own}
        return states

    def launch(self, stop: int) -> None:
        full = full_at(self.arguments.series) * self._interval
        if stop > min(full, self.steps):
            raise ValueError(f"the series have no room for step {stop}")
        schedule = self.arguments.schedule._replace(
            first_step=np.int64(self.step), stop_step=np.int64(stop)
        )
        self._backend.replica_exchange(self.arguments._replace(schedule=schedule))
        if stop > self.step and self._knots.is_due(stop):
            self._knots.count(self.arguments)
        if stop == full:
            series = halved(self.arguments.series, self._backend)
            self.arguments = self.arguments._replace(series=series)
        self.step = stop

    def _block_length(self, done: int) -> int:
        return block_length(done, self.steps // self._interval)

    def _collect(self) -> None:
        """Move the device's sums into the blocks."""
        records = self.arguments.records
        histogram = self._backend.download(records.histogram)
        levels = np.flatnonzero(histogram[:, layout.SAMPLES])
        rungs = int(self.arguments.ladders.rungs)
        by_ladder = self._backend.download(records.tally).reshape(-1, rungs, layout.TALLIES)
        pool_starts = np.cumsum([0, *(len(pool.repeats) for pool in self._pools[:-1])])
        start, tally = (
            self._collected_step // self._interval,
            np.add.reduceat(by_ladder, pool_starts),
        )
        self._blocks.append(Block(start, levels, histogram[levels], tally))
        merge_blocks(self._blocks, self._block_length(self.step // self._interval))
        records.histogram.fill(0)
        records.tally.fill(0)
        self._collected_step = self.step
