"""Replica exchange of a complex among crowders, in which a rung heats only the binding energy.

So a warm rung separates the partners, but neither unfolds a chain nor stirs the crowd. Swaps and
WHAM then need only that energy. Temperatures are in units of the true one.
"""

import math
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.kernel import Kernel
from gpu_fold.backends.layout import ENERGY_SCALE
from gpu_fold.families.binding import kernel_tables, layout
from gpu_fold.families.binding.arguments import FlexibleArguments, Replicas, RigidArguments, Turns
from gpu_fold.families.binding.kernels import FLEXIBLE, RIGID
from gpu_fold.families.binding.model.starts import start
from gpu_fold.families.binding.model.system import BindingSystem, FlexibleSystem, RigidSystem
from gpu_fold.families.calpha.arguments import Motion
from gpu_fold.families.calpha.layout import bead_scratch_rows
from gpu_fold.samples import extremes_of
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.job import RandomJob
from gpu_fold.sampling.round_batch import BinnedBatch
from gpu_fold.sampling.rungs import NO_ENERGY, Bins, empty_spectrum, starting_rungs
from gpu_fold.sampling.state import State
from gpu_fold.structure.native import Points
from gpu_fold.structure.residues import BOLTZMANN

# These are in kT: the width of a bin of energy, how far down the bins go at least, and how far up
# they go for each unit of the highest temperature.
BIN_WIDTH, DEEPEST, HIGHEST = 0.25, 150, 25
EVENT_ROWS = 2 * layout.DEPTHS
# The mass of every particle, in daltons. No average depends on it.
MASS = 110
_OF_REPLICAS = ("position", "energy", "kinetic", "lost", "depth", "history")
_CARRIED = (*_OF_REPLICAS, "best_energy", "best_position")


@dataclass(frozen=True, eq=False, kw_only=True)
class BindingJob(RandomJob):
    """A ladder of one complex. `steps` is a whole number of rounds."""

    kernel: ClassVar[Kernel]

    system: BindingSystem
    temperatures: tuple[float, ...]
    # "unfolded" is apart, and "native" is bound.
    start: str = "mixed"

    @property
    def identity(self) -> str:
        return self.system.identity

    @property
    def conformation_bytes(self) -> int:
        return 52 * self.system.particles

    @property
    def kernel_key(self) -> Hashable:
        return self.system.particles

    @property
    def chains_per_repeat(self) -> int:
        return len(self.temperatures)

    @property
    def stream_name(self) -> str:
        return str(self.temperatures)

    @property
    def settings(self) -> dict[str, Any]:
        own = {} if self.start == "mixed" else {"start": self.start}
        return super().settings | {"temperatures": list(self.temperatures)} | own

    @property
    def lockstep_key(self) -> Hashable:
        return self.identity, self.stream_name, self.steps, self.interval

    @property
    def _deepest(self) -> float:
        return DEEPEST

    @property
    def bins(self) -> Bins:
        """One edge lies at the energy that defines binding. Rows for events follow the bins."""
        floor, sums = self.system.bound_energy, layout.LEVEL_DRMS + layout.DRMS_BINS
        below = math.ceil(self._deepest / BIN_WIDTH)
        above = math.ceil((HIGHEST * self.temperatures[-1] - floor) / BIN_WIDTH)
        edge, width = round(floor * ENERGY_SCALE), round(BIN_WIDTH * ENERGY_SCALE)
        return Bins(edge - below * width, width, below + above + EVENT_ROWS, sums)

    def device_bytes(self, repeats: int) -> int:
        beads, particles = self.system.whole.beads, self.system.particles
        scratch = 4 * bead_scratch_rows(particles) + 16 * particles + beads**2 // 8
        each = self.conformation_bytes + scratch + 300
        return repeats * self.chains_per_repeat * each + self.bins.device_bytes

    def stored_bytes(self, repeats: int) -> int:
        blocks = self.bins.stored_bytes(
            self.steps // self.interval, repeats, self.chains_per_repeat
        )
        return blocks + repeats * self.chains_per_repeat * self.conformation_bytes

    def fresh(self, repeat: int) -> State:
        """The start of a repeat. If it is mixed, the colder half of its ladder is bound."""
        rng, rungs = np.random.default_rng(self.seeds(repeat)), self.chains_per_repeat
        bound = extremes_of(repeat)[0] if self.start == "opposite" else self.start == "native"
        mixed = 2 * np.arange(rungs) + repeat % 2 >= rungs
        apart = mixed if self.start == "mixed" else np.full(rungs, not bound)
        position = np.array([start(self.system, each, rng) for each in apart])
        return {"position": position} | self._own(position, rng)

    @abstractmethod
    def _own(self, position: Points, rng: np.random.Generator) -> State:
        """The arrays other than the positions that a repeat starts with."""

    @abstractmethod
    def arguments(self, chains: int, /, **shared: Any) -> Any: ...


def _streams(rng: np.random.Generator, *shape: int) -> Any:
    return np.frombuffer(rng.bytes(4 * math.prod(shape)), dtype="<i4").reshape(shape)


@dataclass(frozen=True, eq=False, kw_only=True)
class RigidJob(BindingJob):
    """Monte Carlo of rigid bodies, in which a step is one attempted move."""

    kernel = RIGID
    carried = ("pose", "stream")

    system: RigidSystem

    @property
    def description(self) -> str:
        return "replica-exchange Monte Carlo of rigid bodies"

    @property
    def step_cost(self) -> float:
        whole, crowders = self.system.whole, self.system.crowders.count
        ligand = (whole.beads - whole.receptor) * (whole.receptor + crowders) / 2
        return ligand / layout.LIGAND_PERIOD + self.system.particles / 2 if crowders else ligand

    def _own(self, position: Points, rng: np.random.Generator) -> State:
        whole = self.system.whole
        centres = position[:, whole.receptor : whole.beads].mean(axis=1)
        pose = np.hstack([centres, np.tile([0, 0, 0, 1], (len(centres), 1))])
        return {"pose": pose, "stream": _streams(rng, len(position), 4)}

    def arguments(self, chains: int, /, **shared: Any) -> RigidArguments:
        turns = Turns(np.int32(0), np.int32(0), np.int32(self.interval))
        own = kernel_tables.describe_bodies(self.system, chains)
        return RigidArguments(own=own, motion=turns, **shared)


@dataclass(frozen=True, eq=False, kw_only=True)
class FlexibleJob(BindingJob):
    """Langevin dynamics. `time_step` is in picoseconds, and `friction` in inverse picoseconds."""

    kernel = FLEXIBLE
    carried = ("velocity", "stream")

    system: FlexibleSystem
    time_step: float
    friction: float

    @property
    def description(self) -> str:
        return "replica exchange with Langevin dynamics of flexible chains"

    @property
    def stream_name(self) -> str:
        return f"{self.temperatures} {self.time_step!r} {self.friction!r}"

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"time_step": self.time_step, "friction": self.friction}

    @property
    def step_cost(self) -> float:
        return 20 * self.system.particles

    @property
    def _deepest(self) -> float:
        return max(DEEPEST, -self.system.native_energy)

    def _own(self, position: Points, rng: np.random.Generator) -> State:
        streams = _streams(rng, len(position), 4, self.system.particles)
        return {"velocity": rng.standard_normal(position.shape), "stream": streams}

    def arguments(self, chains: int, /, **shared: Any) -> FlexibleArguments:
        """In the kernel's unit of time, a particle's thermal velocity along an axis is 1 Å."""
        velocity = math.sqrt(418.4 * BOLTZMANN * self.system.temperature / MASS)
        decay = np.float32(math.exp(-self.friction * self.time_step))
        step, jolt = map(np.float32, (self.time_step * velocity, math.sqrt(1 - float(decay) ** 2)))
        motion = Motion(np.int32(0), np.int32(0), np.int32(self.interval), step, decay, jolt)
        field, own = kernel_tables.describe_strings(self.system, chains)
        return FlexibleArguments(field=field, own=own, motion=motion, **shared)


class BindingBatch(BinnedBatch):
    """Ladders of a complex, which the job's own kernel moves."""

    def _blank_arguments(self) -> Any:
        job, pools, count = self._job, self._pools, self.chains
        replicas = Replicas(
            chains=np.int32(count),
            position=np.zeros((count, job.system.particles, 3), dtype=np.float32),
            strength=batch_arguments.for_all_chains(
                pools, lambda j: 1 / np.array(j.temperatures), np.float32
            ),
            kinetic=np.zeros(count, dtype=np.float32),
            **{
                name: np.zeros(count, dtype=np.int32)
                for name in ("energy", "lost", "depth", "history")
            },
            best_energy=np.full(count, NO_ENERGY, dtype=np.int32),
            best_position=np.zeros((count, job.system.whole.beads, 3), dtype=np.float32),
        )
        records = empty_spectrum(pools)
        records.top_level[:] -= EVENT_ROWS
        return job.arguments(
            count,
            cell=kernel_tables.describe_cell(job.system),
            chains=replicas,
            interface=kernel_tables.describe_interface(job.system),
            rungs=starting_rungs(pools),
            records=records,
        )

    def _carried(self, arguments: Any) -> dict[str, Array]:
        groups = (arguments.chains, _CARRIED), (arguments.own, self._job.carried)
        return {name: getattr(group, name) for group, names in groups for name in names}

    def _fresh(self, job: BindingJob, repeat: int) -> State:
        return job.fresh(repeat)

    def launch(self, stop: int) -> None:
        first, last = (np.int32(step // self._job.interval) for step in (self.step, stop))
        rounds = self.arguments.motion._replace(first_round=first, stop_round=last)
        self._backend.launch(self._job.kernel, self.arguments._replace(motion=rounds))
        self.step = stop
