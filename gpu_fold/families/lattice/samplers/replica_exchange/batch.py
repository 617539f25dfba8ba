"""Replica exchange (Hukushima and Nemoto 1996) for a batch of ladders in lockstep."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.backends.layout import FOLDED
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import ExchangeArguments, Ladders
from gpu_fold.families.lattice.kernels import REPLICA_EXCHANGE
from gpu_fold.families.lattice.samplers.batch_arguments import (
    empty_records,
    starting_chains,
)
from gpu_fold.families.lattice.samplers.job import TRY_POPULATION, ChainJob
from gpu_fold.families.lattice.samplers.knot_tests import KnotTests
from gpu_fold.families.lattice.samplers.state import chain_states, restore_chains, shapes_of
from gpu_fold.families.lattice.samplers.time_series import (
    empty_series,
    full_at,
    halved,
    restore_series,
    series_bytes,
    series_states,
)
from gpu_fold.samples import MAX_BLOCKS
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.blocks import Collector
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, restore_slots, spans


@dataclass(frozen=True, eq=False, kw_only=True)
class ExchangeJob(ChainJob):
    wider = TRY_POPULATION

    temperatures: tuple[float, ...]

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
        own = {"temperatures": list(self.temperatures), "start_folded": self.start == "native"}
        return super().settings | own

    def device_bytes(self, repeats: int) -> int:
        return super().device_bytes(repeats) + 8 * self.levels.size * self.sums

    def stored_bytes(self, repeats: int) -> int:
        rounds, rungs = self.steps // self.interval, len(self.temperatures)
        blocks = min(rounds, MAX_BLOCKS) + 1
        cells = min(blocks * self.levels.size, rounds * repeats * rungs)
        return (
            8 * (cells * (self.sums + 1) + blocks * rungs * layout.TALLIES)
            + series_bytes(self)
            + super().stored_bytes(repeats)
        )


def _weights(job: ExchangeJob) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    strengths = np.array(job.system.strengths, dtype=np.float64)
    return layout.fixed_point_weights(
        strengths, job.system.count_ranges, np.array(job.temperatures)
    )


def _history(pool: Pool) -> NDArray[np.int64]:
    """A chain that starts in its native has not folded."""
    job, protein = pool.job, pool.job.system.protein
    native = (
        job.start != "unfolded" and job.start_of(pool.number)[1][layout.PAIRS] == protein.pair_count
    )
    return np.array([FOLDED * native])


def _starting_arguments(pools: Sequence[Pool]) -> ExchangeArguments:
    first = pools[0].job
    models, chains = starting_chains(pools)
    ladders = Ladders(
        rungs=np.int32(first.chains_per_repeat),
        slot=np.arange(chains.chains, dtype=np.int32),
        occupant=np.arange(chains.chains, dtype=np.int32),
        weight=batch_arguments.for_all_chains(pools, lambda job: _weights(job)[0]),
        coarseness=batch_arguments.for_all_chains(pools, lambda job: _weights(job)[1]),
        swap_budget=np.zeros(chains.chains, dtype=np.int32),
    )
    history = batch_arguments.for_all_pools(pools, _history)
    records = empty_records(pools, chains)._replace(history=history)
    schedule = batch_arguments.describe_schedule(first)
    return ExchangeArguments(models, chains, ladders, records, empty_series(pools), schedule)


class ExchangeBatch:
    """Pools that move together. They start afresh, or all from `states` at the same step."""

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        self.step = int(states[0]["step"]) if states else 0
        self.steps = pools[0].job.steps
        self.chains = sum(pool.chains for pool in pools)
        arguments = _starting_arguments(pools)
        blank = [arguments.records.histogram, arguments.records.tally]
        if states:
            restore_chains(arguments, pools, states)
            restore_slots(arguments.ladders, pools, states)
            arguments = arguments._replace(series=restore_series(arguments.series, pools, states))
        else:
            blank += arguments.series.recent, arguments.series.series
        self.arguments = batch_arguments.uploaded(arguments, backend, blank)
        self._pools = pools
        self._backend = backend
        self._interval = pools[0].job.interval
        self._knots = KnotTests(pools, backend)
        sizes = [pool.job.levels.size for pool in pools]
        self._collector = Collector(pools, sizes, layout.SAMPLES, backend, states)

    def compile(self) -> None:
        self.launch(self.step)
        self._knots.compile(self.arguments)
        self._collector.compile()
        halved(self.arguments.series, self._backend)  # CuPy compiles this too

    def advance(self, stop: int) -> None:
        """Take every chain to step `stop`. The result does not depend on where the stops fall."""
        while self.step < stop:
            edge = self._collector.next_edge(self.step)
            self.launch(min(stop, edge, self._knots.next_step(self.step)))
            if self.step == edge:
                self._collector.collect(self.arguments.records, edge)

    def states(self) -> list[State]:
        self._collector.collect(self.arguments.records, self.step)
        slots = self._backend.download(self.arguments.ladders.slot)
        parts = zip(
            chain_states(self.arguments, self._pools, self._backend, self.step),
            series_states(self.arguments.series, self._pools, self._backend, self.step),
            spans(pool.chains for pool in self._pools),
            self._collector.states(),
            strict=True,
        )
        return [
            chains | series | {"slots": slots[own] - own.start} | blocks
            for chains, series, own, blocks in parts
        ]

    def snapshot(self) -> State:
        rung = self._backend.download(self.arguments.ladders.slot) % self.arguments.ladders.rungs
        sites = self._backend.download(self.arguments.chains.site)
        return {**shapes_of(sites, self._pools[0].job), "ensemble": rung}

    def launch(self, stop: int) -> None:
        full = full_at(self.arguments.series) * self._interval
        if stop > min(full, self.steps):
            raise ValueError(f"the series have no room for step {stop}")
        schedule = self.arguments.schedule._replace(
            first_step=np.int64(self.step), stop_step=np.int64(stop)
        )
        self._backend.launch(REPLICA_EXCHANGE, self.arguments._replace(schedule=schedule))
        if stop > self.step and self._knots.is_due(stop):
            self._knots.count(self.arguments)
        if stop == full:
            series = halved(self.arguments.series, self._backend)
            self.arguments = self.arguments._replace(series=series)
        self.step = stop
