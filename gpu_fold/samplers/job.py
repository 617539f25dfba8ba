"""One point's Monte Carlo sampling, and the pools of repeats that batches are made of."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.packing import packing_for
from gpu_fold.models.system import System
from gpu_fold.samplers.levels import Levels
from gpu_fold.samples import MAX_POOLS, MOVE_NAMES

# A chain's streams, counts, labels and tallies, with the copies made while setting it up.
_CHAIN_BYTES = 500


@dataclass(frozen=True, eq=False)
class Job(ABC):
    """Every chain makes `steps` attempts, in rounds of `interval`. `levels` are histogram rows."""

    system: System
    levels: Levels
    steps: int
    interval: int
    move_weights: tuple[float, ...]
    seed: int
    repeats: int

    @property
    @abstractmethod
    def chains_per_repeat(self) -> int: ...

    @property
    @abstractmethod
    def stream_name(self) -> str:
        """What keys the random streams, beside the seed and the system."""

    @abstractmethod
    def record_bytes(self, repeats: int) -> int:
        """An upper estimate of a pool's histograms, on the device and on the host."""

    @property
    def chains(self) -> int:
        return self.repeats * self.chains_per_repeat

    @property
    def move_mix(self) -> str:
        shares = np.array(self.move_weights) / sum(self.move_weights)
        mix = (f"{name} {100 * s:.3g}%" for name, s in zip(MOVE_NAMES, shares, strict=True) if s)
        return ", ".join(mix)

    @property
    def pools(self) -> list["Pool"]:
        return [Pool(self, number) for number in range(min(self.repeats, MAX_POOLS))]

    @property
    def inseparable(self) -> bool:
        """Whether all pools must share a batch."""
        return False

    @property
    def lockstep_key(self) -> Hashable:
        """Jobs that agree in this can share a batch."""
        system = self.system
        model = (
            system.protein.interactions,
            system.walls and system.walls.round,
            packing_for(system),
        )
        schedule = self.steps, self.move_weights, self.interval, self.seed
        return model, schedule, self.chains_per_repeat

    @cached_property
    def _stream_key(self) -> int:
        text = f"{self.seed} {self.system.identity} {self.stream_name}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest(), "little")

    def streams(self, repeat: int) -> NDArray[np.int32]:
        """The generator states `[4, chain]` of one repeat."""
        sequence = np.random.SeedSequence(self._stream_key, spawn_key=(repeat,))
        return sequence.generate_state(4 * self.chains_per_repeat).view(np.int32).reshape(-1, 4).T


@dataclass(frozen=True)
class Pool:
    """The repeats of a job that share a histogram. A batch never splits one."""

    job: Job
    number: int

    @property
    def repeats(self) -> range:
        return range(self.number, self.job.repeats, MAX_POOLS)

    @property
    def chains(self) -> int:
        return len(self.repeats) * self.job.chains_per_repeat

    @property
    def bytes_needed(self) -> int:
        state = self.chains * (_CHAIN_BYTES + 4 * 4 * self.job.system.beads)
        return state + self.job.record_bytes(len(self.repeats))
