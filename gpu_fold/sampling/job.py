"""One point's sampling, and the pools of repeats that batches are made of."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import MAX_POOLS

# A run that is to reach a precision first looks at its errors after so many rounds.
FIRST_LOOK_ROUNDS = 256


@dataclass(frozen=True, eq=False, kw_only=True)
class Job(ABC):
    """Every chain takes `steps` steps, and each repeat keeps `keep` conformations.

    The `working_temperature` only passes through to the analysis.
    """

    # Further advice for a study that leaves a GPU idle, as a sentence.
    wider: ClassVar[str] = ""

    steps: int
    repeats: int
    keep: int = 0
    working_temperature: float = math.nan

    @property
    @abstractmethod
    def identity(self) -> str:
        """The text that identifies the system. It keys the random streams and the checkpoints."""

    @property
    @abstractmethod
    def conformation_bytes(self) -> int: ...

    @property
    @abstractmethod
    def kernel_key(self) -> Hashable:
        """Jobs of one sampler with equal keys need the same compiled kernels.

        A job with the key None has nothing compiled in advance.
        """

    @property
    @abstractmethod
    def chains_per_repeat(self) -> int: ...

    @property
    @abstractmethod
    def description(self) -> str: ...

    @property
    @abstractmethod
    def lockstep_key(self) -> Hashable:
        """Jobs with equal keys can share a batch."""

    @property
    def neighbour_key(self) -> Hashable:
        """Within a batch, jobs with equal keys move fastest if they lie next to each other."""
        return None

    @property
    @abstractmethod
    def step_cost(self) -> float:
        """The rough time of one chain's step, in nanoseconds of a core. Only ratios are used."""

    @abstractmethod
    def device_bytes(self, repeats: int) -> int:
        """The memory that a pool of so many repeats takes on the device."""

    def stored_bytes(self, repeats: int) -> int:
        """An upper estimate of what the host collects from a pool."""
        return 3 * self.keep * repeats * (self.conformation_bytes + 12)

    @property
    def settings(self) -> dict[str, Any]:
        """All that the samples depend on, but for `steps` and `repeats`. Checkpoints hold it."""
        return {"system": self.identity} | ({"keep": self.keep} if self.keep else {})

    @property
    def chains(self) -> int:
        return self.repeats * self.chains_per_repeat

    def widened(self, factor: int) -> dict[str, Any]:
        """The study keys, with their values, that give `factor` times the chains at this depth."""
        return {"repeats": self.repeats * factor}

    @property
    def pools(self) -> list["Pool"]:
        firsts = range(min(self.repeats, MAX_POOLS))
        return [Pool(self, range(first, self.repeats, MAX_POOLS)) for first in firsts]

    @property
    def inseparable(self) -> bool:
        """Whether all pools must share a batch."""
        return False

    @property
    def may_end_early(self) -> bool:
        return self.inseparable


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomJob(Job):
    """A job that draws random numbers. It runs in rounds of `interval` steps."""

    # The looks of such a run lie at these multiples of the first, and at their doublings.
    look_multiples: ClassVar[tuple[float, ...]] = (1, 1.5)

    interval: int
    seed: int

    @property
    def first_look(self) -> int:
        """The value of `sampler.steps` at which a run first looks at its errors."""
        return FIRST_LOOK_ROUNDS * self.interval

    def look_after(self, steps: int) -> int:
        """The next look. They do not depend on the precision, so points stay in lockstep."""
        doubled = self.first_look << max((steps // self.first_look).bit_length() - 1, 0)
        return min(n for m in (*self.look_multiples, 2) if (n := int(m * doubled)) > steps)

    @property
    @abstractmethod
    def stream_name(self) -> str:
        """The text that keys the random streams, together with the seed and the system."""

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"seed": self.seed, "interval": self.interval}

    @cached_property
    def _stream_key(self) -> int:
        text = f"{self.seed} {self.identity} {self.stream_name}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest(), "little")

    def seeds(self, *spawn_key: int) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._stream_key, spawn_key=spawn_key)

    def streams(self, repeat: int) -> NDArray[np.int32]:
        """The generator states `[4, chain]` of one repeat."""
        words = self.seeds(repeat).generate_state(4 * self.chains_per_repeat)
        return words.view(np.int32).reshape(-1, 4).T


@dataclass(frozen=True, eq=False, kw_only=True)
class MonteCarloJob(RandomJob):
    """A job in which each step is one attempted move."""

    move_names: ClassVar[tuple[str, ...]]

    move_weights: tuple[float, ...]

    @property
    def _move_shares(self) -> dict[str, float]:
        total, weights = (
            sum(self.move_weights),
            zip(self.move_names, self.move_weights, strict=True),
        )
        return {name: weight / total for name, weight in weights if weight}

    @property
    def move_mix(self) -> str:
        return ", ".join(f"{name} {100 * share:.3g}%" for name, share in self._move_shares.items())

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"moves": self._move_shares}

    @property
    def _sampled_share(self) -> float:
        """At least this share of the last three quarters of a run is in equilibrium."""
        return 1

    def kept_steps(self) -> NDArray[np.int64]:
        """The steps at which conformations are kept, in the last three quarters of the run.

        There are enough to give `keep` conformations. They are a power of two rounds apart, so a
        longer run needs none that a shorter one skipped.
        """
        rounds, times = self.steps // self.interval, -(-self.keep // self.chains_per_repeat)
        spacing = 1 << max(int(0.75 * self._sampled_share * rounds / times).bit_length() - 1, 0)
        return (
            np.arange(rounds // 4 // spacing + 1, rounds // spacing + 1) * spacing * self.interval
        )


@dataclass(frozen=True)
class Pool:
    """The repeats of a job that share a histogram. A batch never splits a pool.

    The repeats that join a pool when a run is extended are a separate `Pool`, called a part. The
    sums of a pool's parts are added when its samples are assembled.
    """

    job: Any
    repeats: range

    @property
    def number(self) -> int:
        return self.repeats.start % MAX_POOLS

    @property
    def chains(self) -> int:
        return int(len(self.repeats) * self.job.chains_per_repeat)

    @property
    def device_bytes(self) -> int:
        return int(self.job.device_bytes(len(self.repeats)))

    @property
    def bytes_needed(self) -> int:
        return int(self.device_bytes + self.job.stored_bytes(len(self.repeats)))
