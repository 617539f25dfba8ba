"""One point's Wang-Landau sampling: its stages, and the state that a batch starts in.

Each stage is as long as all before it. It opens with learning and closes with multicanonical
production, so a run has both wherever it stops, and no edge depends on the number of steps.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import LN_2, LOG_BITS
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import Estimates, Walkers, WangLandauArguments
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.batch_arguments import (
    empty_records,
    starting_chains,
)
from gpu_fold.families.lattice.samplers.job import TRY_POPULATION, ChainJob, class_settings
from gpu_fold.families.lattice.samplers.joint_histogram import JointBins, joint_bins
from gpu_fold.families.lattice.samplers.levels import Classes
from gpu_fold.sampling import batch_arguments
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import State

FIRST_STAGE_ROUNDS = 16
# The number of last stages that are kept. The earlier ones, at most about a quarter of the run, are
# burn-in.
KEPT_STAGES = 3
# The share of production that is not sampled. Learning leaves the walkers spread evenly, and until
# they settle under the frozen weights, their visits only echo those weights.
SETTLING = 0.25
# The most that a repeat's walkers may add to ln g in one round. They see the change only after the
# round, so much more would make ln g overshoot.
MAX_ROUND_DEPOSIT = 4.0
# Late in the 1/t schedule, ln f is this times the number of levels, over the number of visits.
TAIL_GAIN = 8.0
# The widest range of ln g that its fixed point holds, with room for a few rounds of deposits.
MAX_DEPTH = 1200.0
# A change of 1 in ln g, in the fixed point of a deposit.
DEPOSIT_UNIT = 2.0 ** (LOG_BITS + 32 - layout.SHARE_BITS) / LN_2


@dataclass(frozen=True, eq=False, kw_only=True)
class WangLandauJob(ChainJob):
    """A Wang-Landau run, whose walk is flat over `classes`."""

    wider = TRY_POPULATION
    # A stage learns first, and has most of its samples at its end.
    look_multiples: ClassVar[tuple[float, ...]] = (1,)

    classes: Classes
    walkers: int
    windows: int
    schedule: str
    flatness: float
    production: float
    stop_energy: float | None
    temperatures: tuple[float, ...]

    @property
    def chains_per_repeat(self) -> int:
        return self.walkers

    @property
    def first_look(self) -> int:
        return super().first_look * self.walkers

    @property
    def stream_name(self) -> str:
        return "wang-landau"

    @property
    def description(self) -> str:
        return f"Wang-Landau with {self.move_mix}"

    @property
    def inseparable(self) -> bool:
        return self.stop_energy is not None

    @cached_property
    def bins(self) -> JointBins:
        return joint_bins(self.system, self.levels, self.classes)

    @property
    def lockstep_key(self) -> Hashable:
        learning = self.windows, self.schedule, self.flatness, self.production
        rows = self.bins, self.classes.band_bits
        return super().lockstep_key, learning, rows, self if self.inseparable else None

    @cached_property
    def class_scores(self) -> NDArray[np.int64]:
        return self.classes.score(np.arange(self.classes.size))

    @property
    def settings(self) -> dict[str, Any]:
        names = "walkers", "windows", "schedule", "flatness", "production", "stop_energy"
        return super().settings | {
            **{name: getattr(self, name) for name in names},
            **({"start": self.start} if self.start == "native" else {}),
            "temperatures": list(self.temperatures),
            "classes": class_settings(self.classes, self.bins),
        }

    @property
    def _sums(self) -> int:
        return self.levels.size * self.sums + self.classes.size * self.bins.width

    def device_bytes(self, repeats: int) -> int:
        tables = 2 * repeats * self.classes.size * layout.LEVEL_FIELDS
        return super().device_bytes(repeats) + 8 * (self._sums + tables)

    def stored_bytes(self, repeats: int) -> int:
        samples = self.steps // self.interval * repeats * self.walkers
        sums = min(KEPT_STAGES * self._sums, samples * (self.sums + 5))
        stages = 8 * (sums + 2 * KEPT_STAGES * repeats * self.classes.size)
        return stages + super().stored_bytes(repeats)

    @property
    def _sampled_share(self) -> float:
        return (1 - SETTLING) * self.production / 2 if self.production else 1

    def kept_steps(self) -> NDArray[np.int64]:
        """Only under frozen weights is a walker equally likely to be anywhere in its class."""
        steps = super().kept_steps()
        rounds = (steps // self.interval - 1).tolist()
        frozen = [r >= self.stage_at(r)[1] or not self.production for r in rounds]
        return steps.compress(frozen)

    def ever_seen(self, state: State) -> NDArray[np.bool_]:
        """Whether a walker has met each class of each repeat of a pool."""
        return np.asarray(state["table"][layout.SEEN] > 0)

    def stage_at(self, round_number: int) -> tuple[int, int, int]:
        """The rounds at which the stage of this round freezes, starts to sample, and ends."""
        start = 1 << round_number.bit_length() >> 1 if round_number >= FIRST_STAGE_ROUNDS else 0
        end = 2 * start or FIRST_STAGE_ROUNDS
        frozen = min(math.ceil(self.production * (end - start)), end - start - 1)
        return end - frozen, end - frozen + int(frozen * SETTLING), end


def _depth(system: System) -> float:
    """The logarithm of a bound on the number of conformations, and so on any ratio of two g."""
    ways, walls = 2 * system.protein.dimension - 1, system.walls
    bound = ways**system.beads * (walls.size ** len(walls.axes) if walls else 1)
    bound *= math.prod(system.period)
    return min(bound.bit_length() * LN_2, MAX_DEPTH)


def _standing(pool: Pool) -> NDArray[np.int64]:
    job: WangLandauJob = pool.job
    counts, state = job.start_of(pool.number)[1], np.zeros(layout.WALKER_FIELDS, np.int64)
    origin, strides = job.classes.linear_form()
    state[layout.LEVEL] = origin + strides @ counts >> job.classes.band_bits
    state[layout.SCORE] = job.classes.score_weights() @ counts
    return state[:, None]


def _score_weights(job: WangLandauJob) -> NDArray[np.int64]:
    weights = job.classes.score_weights()
    weights[layout.WEIGHTED] <<= layout.weighted_bits(job.system.count_ranges)
    return weights[:, None]


def starting_arguments(pools: Sequence[Pool]) -> WangLandauArguments:
    """The arguments of a new batch. The columns of its table lie in the order of the repeats."""
    first = pools[0].job
    models, chains = starting_chains(pools)
    repeats = [len(pool.repeats) for pool in pools]
    sizes = [pool.job.classes.size for pool in pools]
    edges = np.cumsum([0, *np.repeat(sizes, repeats)])
    state = batch_arguments.for_all_pools(pools, _standing)
    state[layout.LEVEL] += np.repeat(edges[:-1], first.walkers).astype(np.int32)
    walkers = Walkers(
        walkers=np.int32(first.walkers),
        windows=np.int32(first.windows),
        band_bits=np.int32(first.classes.band_bits),
        slot=np.arange(chains.chains, dtype=np.int32),
        occupant=np.arange(chains.chains, dtype=np.int32),
        lowest=np.zeros(chains.chains, dtype=np.int32),
        highest=np.zeros(chains.chains, dtype=np.int32),
        weight=batch_arguments.for_all_chains(pools, _score_weights),
        stride=batch_arguments.for_all_chains(
            pools, lambda job: job.classes.linear_form()[1][:, None]
        ),
        walker_state=state,
    )
    repeat_state = np.zeros((layout.REPEAT_FIELDS, sum(repeats)), dtype=np.int64)
    repeat_state[[layout.FIRST_LEVEL, layout.STOP_LEVEL]] = edges[:-1], edges[1:]
    repeat_state[[layout.DEPOSIT, layout.CEILING]] = (
        MAX_ROUND_DEPOSIT * DEPOSIT_UNIT / first.walkers
    )
    depth = np.repeat([_depth(pool.job.system) for pool in pools], repeats)
    repeat_state[layout.DEPTH] = depth * DEPOSIT_UNIT * 2**layout.SHARE_BITS
    # ln g can gain half its depth while ln f is at its ceiling, and half while ln f falls as 1/t^2.
    repeat_state[layout.HOLD] = depth / 2 * first.walkers / MAX_ROUND_DEPOSIT
    joint_origin = np.repeat(np.cumsum([0, *sizes[:-1]]), repeats) - edges[:-1]
    estimates = Estimates(
        repeats=np.int32(sum(repeats)),
        columns=np.int32(edges[-1]),
        table=np.zeros((layout.LEVEL_FIELDS, edges[-1]), dtype=np.int64),
        repeat_state=repeat_state,
        gain=np.int64(TAIL_GAIN * DEPOSIT_UNIT * (first.schedule == "1/t")),
        flatness=np.int32(math.ceil(first.flatness * 1024) * (first.schedule == "flatness")),
        learning=np.int32(1),
        measuring=np.int32(0),
        length_bins=np.int32(first.bins.lengths),
        count_bins=np.int32(first.bins.counts),
        joint_rows=np.int32(sum(sizes)),
        joint_width=np.int32(first.bins.width),
        joint_origin=np.repeat(joint_origin, first.walkers).astype(np.int32),
        joint_histogram=np.zeros((sum(sizes), first.bins.width), dtype=np.int64),
        patience=np.int32(0),
        ages=np.int32(0),
        age=np.zeros(0, dtype=np.int32),
        ledger_columns=np.int32(0),
        ledger=np.zeros((layout.LEDGER_FIELDS, 0), dtype=np.int64),
    )
    records, schedule = empty_records(pools, chains), batch_arguments.describe_schedule(first)
    return WangLandauArguments(models, chains, walkers, estimates, records, schedule)
