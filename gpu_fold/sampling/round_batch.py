"""What the batches share whose chains sit on `Rungs`, and move in whole rounds."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.base import Backend
from gpu_fold.backends.layout import LEVEL_SAMPLES
from gpu_fold.sampling.batch_arguments import uploaded
from gpu_fold.sampling.blocks import Collector
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State, joined, restore_slots, spans


class RoundBatch(ABC):
    """Pools that move together. They start afresh, or all from `states` at the same step.

    A subclass gives its kernel's `arguments`, which include the group `rungs`, and launches it.
    """

    # The axis of the carried arrays that runs over the chains: 0 or -1.
    chain_axis: ClassVar[int] = 0

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        self._job, self._pools, self._backend = pools[0].job, pools, backend
        self.step, self.steps = int(states[0]["step"]) if states else 0, self._job.steps
        self.chains = sum(pool.chains for pool in pools)
        self._places = spans(pool.chains for pool in pools)
        arguments = self._blank_arguments()
        if states:
            restore_slots(arguments.rungs, pools, states)
        given = states or [self._fresh(pool.job, n) for pool in pools for n in pool.repeats]
        for name, values in self._carried(arguments).items():
            if states or name in given[0]:
                values[:] = joined(given, name, self.chain_axis)
        self.arguments = uploaded(arguments, backend)

    @abstractmethod
    def _blank_arguments(self) -> Any:
        """The kernel's arguments on the host, before any pool's own arrays are filled in."""

    @abstractmethod
    def _carried(self, arguments: Any) -> dict[str, Array]:
        """The arrays among these arguments that a pool's state holds, by their stored names."""

    @abstractmethod
    def launch(self, stop: int) -> None:
        """Run the kernel from `step` to `stop`, which ends a round, and set `step` to it."""

    def _fresh(self, job: Any, repeat: int) -> State:
        """The carried arrays in which the start of a repeat differs from the blank arguments."""
        return {}

    def _stops(self) -> Iterator[int]:
        """Steps after the present one that no launch may pass, since the host has work there."""
        yield from ()

    def _after_launch(self) -> None:  # noqa: B027
        """Do the host's work that is due at the present step."""

    def compile(self) -> None:
        self.launch(self.step)

    def advance(self, stop: int) -> None:
        """Run to the first end of a round at or after step `stop`."""
        interval = self._job.interval
        while self.step < stop:
            self.launch(min([-(-stop // interval) * interval, *self._stops()]))
            self._after_launch()

    def states(self) -> list[State]:
        download = self._backend.download
        arrays = {name: download(values) for name, values in self._carried(self.arguments).items()}
        slots, others = download(self.arguments.rungs.slot), (...,) if self.chain_axis else ()
        return [
            {"step": np.array(self.step, dtype=np.int64), "slots": slots[own] - own.start}
            | {name: values[*others, own].copy() for name, values in arrays.items()}
            for own in self._places
        ]


class BinnedBatch(RoundBatch):
    """A batch whose kernel sums its samples in a `Spectrum`, the group `records`.

    Those sums are collected into blocks of time, which become part of each pool's state.
    """

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        super().__init__(pools, backend, states)
        sizes = [pool.job.bins.levels for pool in pools]
        self._collector = Collector(pools, sizes, LEVEL_SAMPLES, backend, states)

    def compile(self) -> None:
        super().compile()
        self._collector.compile()

    def _collect(self) -> None:
        self._collector.collect(self.arguments.records, self.step)

    def _stops(self) -> Iterator[int]:
        yield from super()._stops()
        yield self._collector.next_edge(self.step)

    def _after_launch(self) -> None:
        super()._after_launch()
        if self.step == self._collector.next_edge(self.step - 1):
            self._collect()

    def states(self) -> list[State]:
        self._collect()
        pools = zip(super().states(), self._collector.states(), strict=True)
        return [state | blocks for state, blocks in pools]
