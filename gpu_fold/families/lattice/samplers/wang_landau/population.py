"""The sampler `population`: many short chains under shared multicanonical weights.

The chains are Wang-Landau walkers that deposit nothing. Their weights change only when an epoch
ends, and every visit counts towards g with the weight that it was made under (Berg and Neuhaus
1992; Invernizzi and Parrinello 2020). A level loses weight while its visitors are old, that is,
long away from the likeliest energy. So no chain stays in a deep basin for much of a short run.
docs/models/population.md has the method, and the race in which it was chosen.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import PopulationArguments, Populations
from gpu_fold.families.lattice.kernels import POPULATION
from gpu_fold.families.lattice.samplers.wang_landau.assemble import walker_fields
from gpu_fold.families.lattice.samplers.wang_landau.batch import WangLandauBatch
from gpu_fold.families.lattice.samplers.wang_landau.job import KEPT_STAGES, WangLandauJob
from gpu_fold.families.lattice.samples import PopulationSamples
from gpu_fold.sampling.job import FIRST_LOOK_ROUNDS, Pool, RandomJob
from gpu_fold.sampling.state import Progressed, State, joined

ROUND_STEPS = 200
# A stage is as long as all before it, and has this many epochs once they are longer than the least.
STAGE_EPOCHS, LEAST_EPOCH_ROUNDS = 32, 8
# A chain is old after PATIENT_STEPS times its squared length, which is about what it needs to
# collapse and open again. Early on the limit is 1 / EARLY of the run so far, or chains would pour
# into deep levels whose weights are still far off. After LATE times the usual limit, it grows as
# the root of the time. So a long run reaches any level, and the bias of that growth still vanishes.
PATIENT_STEPS, EARLY, LATE = 24, 8, 64
# The early limit ends at EARLY times the usual one, and must lie within the burn-in, which is about
# a quarter of a run. A shorter chain than SETTLING_LENGTH still needs as many epochs to settle.
SETTLING, SETTLING_LENGTH = 4 * EARLY, 16
# A compact start has opened within this many steps for each squared bead.
OPENING_STEPS = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class PopulationJob(WangLandauJob):
    """Each repeat is one population, of `walkers` chains."""

    wider = ""
    look_multiples = RandomJob.look_multiples

    windows: int = 1
    schedule: str = "population"
    flatness: float = 0
    production: float = 0
    stop_energy: float | None = None

    @property
    def first_look(self) -> int:
        return FIRST_LOOK_ROUNDS * self.interval

    @property
    def stream_name(self) -> str:
        return "population"

    @property
    def description(self) -> str:
        return f"populations with {self.move_mix}"

    @property
    def settling_steps(self) -> int:
        return SETTLING * PATIENT_STEPS * max(self.system.rounded_length, SETTLING_LENGTH) ** 2

    @property
    def opening_steps(self) -> int:
        length = max(self.system.rounded_length, 2 * SETTLING_LENGTH)
        return OPENING_STEPS * length**2 * (self.start != "unfolded")

    def patience(self, rounds: int) -> int:
        """The age beyond which a chain is old after so many rounds. A whole batch has the same."""
        usual = PATIENT_STEPS * self.system.rounded_length**2 // self.interval
        late = math.isqrt(usual * rounds // LATE)
        return max(min(max(usual, late), rounds // EARLY), LEAST_EPOCH_ROUNDS)

    def widened(self, factor: int) -> dict[str, Any]:
        return {"sampler.chains": self.walkers * factor}

    def ever_seen(self, state: State) -> NDArray[np.bool_]:
        """The ledger remembers the classes that the table has forgotten."""
        return np.asarray(super().ever_seen(state) | (state["ledger"][layout.EPOCHS] > 0))

    def device_bytes(self, repeats: int) -> int:
        ledger = 8 * (layout.LEDGER_FIELDS + 1) * repeats * self.classes.size
        return super().device_bytes(repeats) + ledger

    def stored_bytes(self, repeats: int) -> int:
        return super().stored_bytes(repeats) + 16 * KEPT_STAGES * repeats * self.classes.size


def epoch_at(round_number: int) -> range:
    """The rounds of the epoch that holds this one. Every stage ends with an epoch."""
    length = max((1 << round_number.bit_length() >> 1) // STAGE_EPOCHS, LEAST_EPOCH_ROUNDS)
    return range(first := round_number - round_number % length, first + length)


class PopulationBatch(WangLandauBatch):
    """Populations that move together. They start afresh, or all from `states` at the same step."""

    _deposits = False
    _job: PopulationJob

    def __init__(
        self, pools: Sequence[Pool], backend: Backend, states: Sequence[State] = ()
    ) -> None:
        super().__init__(pools, backend, states)
        columns = int(self.arguments.estimates.columns)
        if states:
            age, ledger, carried = (joined(states, name) for name in ("ages", "ledger", "carried"))
        else:
            age, carried = np.zeros(self.chains, dtype=np.int32), np.zeros(columns)
            ledger = np.zeros((layout.LEDGER_FIELDS, columns), dtype=np.int64)
        self._change("estimates", ages=self.chains, age=age, ledger_columns=columns, ledger=ledger)
        self._carried = backend.upload(carried)

    def compile(self) -> None:
        super().compile()
        if not self.step:
            self._end_epoch()  # before the first visit this changes nothing

    def advance(self, stop: int) -> None:
        job = self._job
        while self.step < min(stop, self.steps):
            epoch = epoch_at(self.step // job.interval)
            self._change("estimates", patience=job.patience(epoch.start))
            super().advance(min(stop, epoch.stop * job.interval))
            if self.step == epoch.stop * job.interval:
                self._forget_passed_levels()
                self._end_epoch()

    def _forget_passed_levels(self) -> None:
        """Let a level that chains only crossed while their start opened count as unseen again.

        It would otherwise keep its first weight, which is so low that no chain would ever return.
        """
        pairs = zip(self._pools, self._places, strict=True)
        if opening := [place for pool, place in pairs if self.step <= pool.job.opening_steps]:
            estimates = self.arguments.estimates
            table, ledger = map(self._backend.download, (estimates.table, estimates.ledger))
            for place in opening:
                table[layout.SEEN, place.columns] = ledger[layout.FRESH, place.columns] > 0
            self._change("estimates", table=table)

    def states(self) -> list[State]:
        estimates = self.arguments.estimates
        age, ledger, carried = map(
            self._backend.download, (estimates.age, estimates.ledger, self._carried)
        )
        return [
            state
            | {"ages": age[place.chains].copy(), "carried": carried[place.columns].copy()}
            | {"ledger": ledger[:, place.columns].copy()}
            for state, place in zip(super().states(), self._places, strict=True)
        ]

    def _end_epoch(self) -> None:
        shared = (getattr(self.arguments.estimates, name) for name in Populations._fields[:-1])
        populations = Populations._make([*shared, self._carried])
        self._backend.launch(POPULATION, PopulationArguments(populations))

    def _present_stages(self) -> Iterator[State]:
        ledger = self._backend.download(self.arguments.estimates.ledger)
        weighted = self._backend.download(self._carried) + ledger[layout.FRESH]
        for stage, place in zip(super()._present_stages(), self._places, strict=True):
            shape = stage["visits"].shape
            yield stage | {
                "weighted_visits": weighted[place.columns].reshape(shape),
                "age_sums": ledger[layout.AGE_SUM, place.columns].reshape(shape).copy(),
            }

    def _close_stage(self) -> None:
        super()._close_stage()
        self.arguments.estimates.ledger[layout.AGE_SUM].fill(0)
        self._carried.fill(0)


def assemble(job: PopulationJob, parts: Sequence[Progressed]) -> PopulationSamples:
    fields = walker_fields(job, parts, weighted_visits=np.float64, age_sums=np.int64)
    fields.update(production=1.0, ln_f=0 * fields["ln_f"], settling_steps=job.settling_steps)
    return PopulationSamples(**fields)
