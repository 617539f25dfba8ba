"""What one point's kinetic runs start from, what they go through, and where they stop."""

import hashlib
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.geometry import MIN_BEADS
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.model.terms.graft import Graft
from gpu_fold.families.lattice.samplers.engines import OWN_JUMP
from gpu_fold.families.lattice.samplers.job import ChainJob
from gpu_fold.families.lattice.samplers.knot_tests import NEVER

# Q is read this many times while the time doubles.
READINGS_PER_DOUBLING = 8


def growth_ends(beads: int, growth: int) -> NDArray[np.int64]:
    """The step at which each length of a growing chain ends, with `growth` steps for each bead."""
    return np.cumsum(growth * np.arange(MIN_BEADS, beads + 1 if growth else 0))


@dataclass(frozen=True, eq=False, kw_only=True)
class KineticsJob(ChainJob):
    """Kinetic runs, whose `steps` include the warm-up.

    A cycle has one stage for each of the `wall_factors`, which multiply the walls' strengths.
    `levels` are the energies in the last stage, and `stop_energy` is compared with those. Without
    it, a run stops when its native contacts reach either of `stop_pairs`, or else all of them.

    The runs of all repeats take the conformations `given` in turn, if there are any. With `growth`
    the warm-up is the time in which the chain grows, after which it loses its graft if `released`.
    """

    temperature: float
    runs: int
    warm_up: int
    stop_energy: float | None
    wall_factors: tuple[float, ...] = (1.0,)
    stage_length: int = NEVER
    stop_pairs: tuple[int, int] | None = None
    given: NDArray[np.int16] | None = None
    growth: int = 0
    released: bool = False
    # The first `saved` runs are filmed, each in up to so many `frames`.
    saved: int = 0
    frames: int = 0

    may_end_early = True

    @property
    def chains_per_repeat(self) -> int:
        return self.runs

    @property
    def cycle_length(self) -> int:
        return 0 if self.stage_length == NEVER else self.stage_length * len(self.wall_factors)

    @property
    def stream_name(self) -> str:
        numbers = self.temperature, self.warm_up, self.cycle_length, *self.wall_factors
        starts = (f"{name} {value}" for name, value in self._start_settings.items())
        return " ".join(["kinetics", *(float(number).hex() for number in numbers), *starts])

    @cached_property
    def _start_settings(self) -> dict[str, Any]:
        if self.given is not None:
            return {"conformations": hashlib.sha256(self.given.tobytes()).hexdigest()[:16]}
        if self.growth:
            return {"growth": self.growth, "released": self.released}
        return {"start": self.start} if self.start == "native" else {}

    @cached_property
    def given_counts(self) -> NDArray[np.int64]:
        assert self.given is not None
        return self.system.counts_of(self.given)

    def given_to(self, repeats: Any) -> NDArray[np.int64]:
        """The conformation that each run of these repeats starts from."""
        assert self.given is not None
        numbers = np.add.outer(np.multiply(repeats, self.runs, dtype=np.int64), range(self.runs))
        return np.asarray(numbers.ravel() % len(self.given))

    @cached_property
    def growth_ends(self) -> NDArray[np.int64]:
        return growth_ends(self.system.beads, self.growth)

    @cached_property
    def _systems(self) -> list[System]:
        """The system at each length of a growing chain, and then as it stays."""
        system, lengths = self.system, MIN_BEADS + np.arange(len(self.growth_ends))
        terms = (term for term in system.terms if not (self.released and isinstance(term, Graft)))
        nascent = (replace(system, protein=system.protein.first(n)) for n in lengths.tolist())
        return [*nascent, replace(system, terms=tuple(terms)) if self.released else system]

    def system_at(self, step: int) -> System:
        """The system in which the step after this one is made."""
        return self._systems[self.growth_ends.searchsorted(step, side="right")]

    @cached_property
    def readings(self) -> NDArray[np.int64]:
        """The steps at which Q is read. A longer run has the same ones, and more after them."""
        if self.cycle_length:
            return np.zeros(0, dtype=np.int64)
        doublings = 1 << np.arange((self.steps // READINGS_PER_DOUBLING).bit_length() + 1)
        times = np.unique(np.outer(doublings, range(2 * READINGS_PER_DOUBLING))) + self.warm_up
        return np.append(self.growth_ends[:-1], times[times <= self.steps])

    @property
    def description(self) -> str:
        return f"{'cycles' if self.cycle_length else 'first passages'} by kink jumps"

    @property
    def settings(self) -> dict[str, Any]:
        names = "temperature", "runs", "warm_up", "stop_energy", "cycle_length"
        own = {name: getattr(self, name) for name in names}
        own |= {"wall_factors": list(self.wall_factors), **self._start_settings}
        if self.stop_pairs:
            own["stop_pairs"] = list(self.stop_pairs)
        if self.saved:
            own["films"] = [self.saved, self.frames]
        return super().settings | own

    @property
    def lockstep_key(self) -> Hashable:
        stages = self.stage_length, len(self.wall_factors)
        return super().lockstep_key, self.warm_up, self.growth, stages, self.frames

    @property
    def _step_shares(self) -> dict[str, float]:
        return {OWN_JUMP: 1}

    def device_bytes(self, repeats: int) -> int:
        weights = 4 * (layout.COUNTS + 1) * len(self.wall_factors)
        return super().device_bytes(repeats) + 2 * weights * repeats * self.runs

    def stored_bytes(self, repeats: int) -> int:
        films = (
            min(self.saved, repeats * self.runs) * (self.frames + 1) * (6 * self.system.beads + 8)
        )
        return super().stored_bytes(repeats) + 2 * films
