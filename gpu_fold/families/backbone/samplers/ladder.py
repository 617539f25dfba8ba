"""Replica exchange and simulated tempering of backbones, for a batch of ladders in lockstep."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.base import Backend
from gpu_fold.backends.layout import ENERGY_SCALE, RUNG_ENERGY, RUNG_SAMPLES
from gpu_fold.families.backbone import layout
from gpu_fold.families.backbone.arguments import BackboneArguments, Backbones
from gpu_fold.families.backbone.kernel_tables import describe_force
from gpu_fold.families.backbone.kernels import TORSION_MONTE_CARLO
from gpu_fold.families.backbone.model.chain import (
    EXTENDED,
    HELICAL,
    BackboneChain,
    contents,
    packed,
)
from gpu_fold.families.backbone.samples import BY_SERIES, TORSION_MOVE_NAMES
from gpu_fold.samples import extremes_of
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.job import MonteCarloJob, Pool
from gpu_fold.sampling.replica_series import FollowedBatch, series_bytes
from gpu_fold.sampling.rungs import NO_ENERGY, Bins, empty_spectrum, starting_rungs
from gpu_fold.sampling.state import State, joined

# The bins of energy start at this much for each residue. No conformation has been seen to go below
# a third of it.
ENERGY_FLOOR = -6
LEVELS_PER_TEMPERATURE = 4
_CARRIED = ("torsion", "stream", "energy", "history", "best_energy", "best_torsion")


@dataclass(frozen=True, eq=False, kw_only=True)
class BackboneJob(MonteCarloJob):
    """`steps` is a whole number of rounds. With `tempering`, a repeat has one walker a rung."""

    move_names = TORSION_MOVE_NAMES

    chain: BackboneChain
    temperatures: tuple[float, ...]
    tempering: bool
    # Whether every other pool starts helical. All others start extended.
    opposed: bool = False

    @property
    def residues(self) -> int:
        return len(self.chain.sequence)

    @property
    def identity(self) -> str:
        return self.chain.identity

    @property
    def conformation_bytes(self) -> int:
        return 4 * self.residues

    @property
    def kernel_key(self) -> Hashable:
        return ()  # one kernel serves every backbone

    @property
    def chains_per_repeat(self) -> int:
        return len(self.temperatures)

    @property
    def stream_name(self) -> str:
        return " ".join(map(float.hex, self.temperatures)) + " tempering" * self.tempering

    @property
    def description(self) -> str:
        method = "simulated tempering" if self.tempering else "replica exchange"
        return f"{method} with {self.move_mix}"

    @property
    def settings(self) -> dict[str, Any]:
        start = {"start": "opposite"} if self.opposed else {}
        return super().settings | {"temperatures": list(self.temperatures)} | start

    @property
    def lockstep_key(self) -> Hashable:
        schedule = self.steps, self.move_weights, self.interval, self.seed, self.keep
        return self.residues, self.chains_per_repeat, self.tempering, schedule

    @property
    def step_cost(self) -> float:
        return 2 * self.residues**2 + 50

    @property
    def bins(self) -> Bins:
        """The bins reach far above the energy of a coil whose every torsion holds kT."""
        top = 3 * self.residues + self.temperatures[-1] * (2 * self.residues + 30)
        width = self.temperatures[0] / LEVELS_PER_TEMPERATURE
        return Bins.spanning(ENERGY_FLOOR * self.residues, top, width, layout.LEVEL_SUMS)

    def device_bytes(self, repeats: int) -> int:
        each = 4 * layout.backbone_scratch_rows(self.residues) + 30 * self.residues + 400
        return repeats * self.chains_per_repeat * each + self.bins.device_bytes

    def stored_bytes(self, repeats: int) -> int:
        own = self.bins.stored_bytes(self.steps // self.interval, repeats, self.chains_per_repeat)
        series = series_bytes(self.chains_per_repeat, BY_SERIES.names)
        return own + series + super().stored_bytes(repeats)


def _start(pool: Pool) -> NDArray[np.int16]:
    helical = pool.job.opposed and extremes_of(pool.number)[0]
    return np.tile(packed(HELICAL if helical else EXTENDED), pool.job.residues)[:, None]


def tuned_balance(samples: NDArray[np.int64], sums: NDArray[np.int64]) -> NDArray[np.int32]:
    """The energy midway between each rung's mean and the next one's, from sums `[repeat, rung]`.

    A rung without samples takes its repeat's mean, which draws walkers to it from either side.
    """
    overall = sums.sum(axis=1, keepdims=True) // samples.sum(axis=1, keepdims=True)
    mean = np.where(samples, sums // np.maximum(samples, 1), overall)
    return np.asarray((mean + np.roll(mean, -1, axis=1)) // 2, dtype=np.int32).ravel()


class BackboneBatch(FollowedBatch):
    """Ladders of backbones.

    Simulated tempering tunes a repeat's weights whenever the number of rounds has doubled, from the
    samples since the last tuning.
    """

    chain_axis = -1
    series_names = BY_SERIES.names

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        super().__init__(pools, backend, states)
        # The number of each slot's samples since the last tuning, and the sum of their energies.
        self._tuning = joined(states, "tuning") if states else np.zeros((2, self.chains), np.int64)

    def _blank_arguments(self) -> BackboneArguments:
        """Each chain starts on a rung of its own."""
        first, pools, each = self._job, self._pools, batch_arguments.for_all_chains
        torsion = batch_arguments.for_all_pools(pools, _start, np.int16)
        count = torsion.shape[1]
        chains = Backbones(
            chains=np.int32(count),
            torsions=np.int32(len(torsion)),
            kind=each(pools, lambda job: job.chain.kinds[:, None], np.int16),
            torsion=torsion,
            stream=batch_arguments.all_streams(pools),
            energy=np.zeros(count, dtype=np.int32),
            history=np.zeros(count, dtype=np.int32),
            best_energy=np.full(count, NO_ENERGY, dtype=np.int32),
            best_torsion=torsion.copy(),
        )
        rungs, spectrum = starting_rungs(pools, first.tempering), empty_spectrum(pools)
        force, schedule = describe_force(first.residues), batch_arguments.describe_schedule(first)
        return BackboneArguments(force, chains, rungs, spectrum, schedule)

    def _carried(self, arguments: BackboneArguments) -> dict[str, Array]:
        of_chains = {name: getattr(arguments.chains, name) for name in _CARRIED}
        return of_chains | {"balance": arguments.rungs.balance}

    def launch(self, stop: int) -> None:
        steps = {"first_step": np.int64(self.step), "stop_step": np.int64(stop)}
        schedule = self.arguments.schedule._replace(**steps)
        self._backend.launch(TORSION_MONTE_CARLO, self.arguments._replace(schedule=schedule))
        self.step = stop

    def states(self) -> list[State]:
        pools = zip(super().states(), self._places, strict=True)
        return [state | {"tuning": self._tuning[:, own].copy()} for state, own in pools]

    def snapshot(self) -> State:
        download, rungs = self._backend.download, self.arguments.rungs
        shape = download(self.arguments.chains.torsion).copy()
        return {"shape": shape, "ensemble": download(rungs.slot) % rungs.rungs}

    def _readings(self, chains: NDArray[np.int64]) -> Sequence[NDArray[Any]]:
        download, own = self._backend.download, self.arguments.chains
        torsions = download(own.torsion)[:, chains].T.reshape(-1, self._job.residues, 2)
        return download(own.energy)[chains] / ENERGY_SCALE, *contents(torsions)

    def _next_doubling(self, step: int) -> int:
        """The first step after this one at which the number of rounds is a power of two."""
        return int(self._job.interval << (step // self._job.interval).bit_length())

    def _stops(self) -> Iterator[int]:
        yield from super()._stops()
        yield self._next_doubling(self.step)

    def _after_launch(self) -> None:
        super()._after_launch()
        if self.step == self._next_doubling(self.step - 1):
            self._collect()
            if self._job.tempering:
                self._tune()

    def _collect(self) -> None:
        if self._job.tempering:
            tally = self._backend.download(self.arguments.records.tally)
            self._tuning += tally[:, [RUNG_SAMPLES, RUNG_ENERGY]].T
        super()._collect()

    def _tune(self) -> None:
        balance = tuned_balance(*self._tuning.reshape(2, -1, self._job.chains_per_repeat))
        rungs = self.arguments.rungs._replace(balance=self._backend.upload(balance))
        self.arguments = self.arguments._replace(rungs=rungs)
        self._tuning[:] = 0
