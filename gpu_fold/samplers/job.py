"""One point's replica exchange, and the pools of repeats that batches are made of."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import SUMS, TALLIES
from gpu_fold.backends.packing import packing_for
from gpu_fold.models.system import System
from gpu_fold.samplers.levels import Levels
from gpu_fold.samples import MAX_BLOCKS, MAX_POOLS, MOVE_NAMES

# A chain's streams, counts, labels and tallies, with the copies made while setting it up.
_CHAIN_BYTES = 400


@dataclass(frozen=True, eq=False)
class ExchangeJob:
    system: System
    levels: Levels
    temperatures: tuple[float, ...]
    steps: int
    move_weights: tuple[float, ...]
    swap_interval: int
    start_folded: bool
    seed: int
    repeats: int

    @property
    def chains(self) -> int:
        return self.repeats * len(self.temperatures)

    @property
    def description(self) -> str:
        shares = np.array(self.move_weights) / sum(self.move_weights)
        mix = (f"{name} {100 * s:.3g}%" for name, s in zip(MOVE_NAMES, shares, strict=True) if s)
        return f"replica exchange with {', '.join(mix)}"

    @property
    def pools(self) -> list["Pool"]:
        return [Pool(self, number) for number in range(min(self.repeats, MAX_POOLS))]

    @property
    def lockstep_key(self) -> Hashable:
        """Jobs that agree in this can share a batch."""
        model = self.system.model.native.steps, self.system.cage is None, packing_for(self.system)
        schedule = self.steps, self.move_weights, self.swap_interval, self.seed
        return model, schedule, len(self.temperatures)

    @cached_property
    def _stream_key(self) -> int:
        text = f"{self.seed} {self.system.identity} {' '.join(map(float.hex, self.temperatures))}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest(), "little")

    def streams(self, repeat: int) -> NDArray[np.int32]:
        """The generator states `[4, replica]` of one repeat."""
        sequence = np.random.SeedSequence(self._stream_key, spawn_key=(repeat,))
        return sequence.generate_state(4 * len(self.temperatures)).view(np.int32).reshape(-1, 4).T


@dataclass(frozen=True)
class Pool:
    """The repeats of a job that share a histogram. A batch never splits one."""

    job: ExchangeJob
    number: int

    @property
    def repeats(self) -> range:
        return range(self.number, self.job.repeats, MAX_POOLS)

    @property
    def chains(self) -> int:
        return len(self.repeats) * len(self.job.temperatures)

    @property
    def bytes_needed(self) -> int:
        """An upper estimate: chains and histogram on the device, and their blocks on the host."""
        job = self.job
        rounds = job.steps // job.swap_interval
        blocks = min(rounds, MAX_BLOCKS) + 1
        cells = min(blocks * job.levels.size, rounds * self.chains)
        state = self.chains * (_CHAIN_BYTES + 4 * 4 * job.system.beads)
        stored = cells * (SUMS + 1) + blocks * len(job.temperatures) * TALLIES
        return state + 8 * (job.levels.size * SUMS + stored)
