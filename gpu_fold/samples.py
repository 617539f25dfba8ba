"""What the samplers hand to the analysis, and what is stored. docs/format.md describes each field.

Repeat r adds to pool r mod MAX_POOLS. Pools are independent, so errors come from them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAX_POOLS = 32
MAX_BLOCKS = 32
MOVE_NAMES = ("kink-jump", "pull", "translate", "rebridge", "pivot", "turn")
COUNT_NAMES = ("pairs", "wall_h", "wall_p", "weighted")
LENGTH_NAMES = ("radius_of_gyration", "end_to_end_distance")
VERDICT_NAMES = ("reduced", "unknotted", "knotted", "tangled")
JOINT_NAMES = (*LENGTH_NAMES, *COUNT_NAMES[:3])


@dataclass(frozen=True)
class LatticeSamples:
    """One point's system, histogram and best conformations."""

    system: str
    dimension: int
    sequence: str
    amino_acids: bool
    hydrophobic: NDArray[np.bool_]  # [bead]
    native_contacts: NDArray[np.int64]  # [contact, 2]; none but in a Gō model
    walls: str  # "bulk", or the kind of environment
    size: int  # 0 in bulk
    binding: NDArray[np.float64]  # [count]

    knot_interval: int  # 0 if knots were not tested
    working_temperature: float
    cycle_seconds: float

    level_energy: NDArray[np.float64]  # [level]
    resolved: NDArray[np.bool_]  # [count]: whether all samples on a level agree in it

    # One entry for each cell that has samples, with sums over them.
    cell: NDArray[np.int32]  # [entry, 3]: pool, block, level
    cell_samples: NDArray[np.int64]
    cell_native: NDArray[np.int64]
    cell_counts: NDArray[np.int64]  # [entry, count]
    cell_gyration: NDArray[np.float64]
    cell_end_to_end: NDArray[np.float64]
    cell_verdicts: NDArray[np.int64]  # [entry, verdict], if knots were tested

    best_conformations: NDArray[np.int64]  # [conformation, bead, 3], lowest first
    best_energies: NDArray[np.float64]


@dataclass(frozen=True)
class ExchangeSamples(LatticeSamples):
    """Sums over blocks of time. The histogram is over all rungs together."""

    temperatures: NDArray[np.float64]  # [rung]
    swap_interval: int
    steps_wanted: int
    repeats_wanted: int

    repeats: NDArray[np.int64]  # [pool]
    steps: NDArray[np.int64]  # [pool]
    rounds: NDArray[np.int64]  # [pool, block]: a round gives one sample on each rung of a repeat

    count_sums: NDArray[np.int64]  # [pool, block, rung, count]
    swaps: NDArray[np.int64]  # [pool, block, rung]: accepted, with the rung above
    round_trips: NDArray[np.int64]  # [pool, block]
    foldings: NDArray[np.int64]  # [pool, block]
    unfoldings: NDArray[np.int64]  # [pool, block]
    accepted: NDArray[np.int64]  # [pool, block, rung, move]
    tried: NDArray[np.int64]  # [pool, block, rung, move]

    # Single samples from the first few repeats: every `thinning`th, and the last ones.
    thinning: int
    series_energy: NDArray[np.float64]  # [repeat, time, rung]
    series_gyration: NDArray[np.float64]
    recent_energy: NDArray[np.float64]

    @property
    def attempts(self) -> int:
        return int(self.tried.sum())

    @property
    def complete(self) -> bool:
        all_there = self.repeats.sum() == self.repeats_wanted
        return bool(all_there and self.steps.min() == self.steps_wanted)


@dataclass(frozen=True)
class DensitySamples(LatticeSamples):
    """For samplers of the whole density of states. A class is a set of levels with one weight."""

    temperatures: NDArray[np.float64]  # none, if the analysis is to choose them
    level_class: NDArray[np.int64]  # [level]
    level_forms: NDArray[np.int64]  # [form, count]: counts . form is the same throughout a level
    class_energy: NDArray[np.float64]  # [class]: its one energy, or the centre of its band
    class_strides: NDArray[np.int64]  # [count]
    band_bits: int  # counts . class_strides >> band_bits is the same throughout a class
    bin_edges: NDArray[np.float64]
    joint_cell: NDArray[np.int32]  # [entry, 4]: pool, class, quantity, and bin or count
    joint_samples: NDArray[np.int64]


@dataclass(frozen=True)
class ExactCounts(DensitySamples):
    """Every conformation is one sample. There are none unless all have been counted."""

    attempts: int
    complete: bool


@dataclass(frozen=True)
class WangLandauSamples(DensitySamples):
    """The last few stages of each repeat that has run. A block of the histogram is a stage."""

    walkers: int
    merge_interval: int
    production: float
    stop_energy: float  # NaN without one
    complete: bool
    steps: int  # of one walker
    steps_wanted: int
    repeats_wanted: int

    repeat_pool: NDArray[np.int64]  # [repeat]
    class_score: NDArray[np.int64]  # [class]
    seen: NDArray[np.bool_]  # [repeat, class]
    ln_f: NDArray[np.float64]  # [repeat]
    stage_rounds: NDArray[np.int64]  # [stage]: those with samples
    ln_g: NDArray[np.float64]  # [repeat, stage, class], as it stood at the end of the stage
    visits: NDArray[np.int64]  # [repeat, stage, class]
    window_scores: NDArray[np.int64]  # [repeat, stage, window, 2]: lowest and highest
    window_samples: NDArray[np.int64]  # [repeat, stage, window]
    window_swaps: NDArray[np.int64]  # [repeat, stage, window]: with the next one
    descents: NDArray[np.int64]  # [repeat, stage]
    longest_stay: NDArray[np.int64]  # [repeat, stage], in rounds
    accepted: NDArray[np.int64]  # [move]
    tried: NDArray[np.int64]  # [move]

    @property
    def attempts(self) -> int:
        return int(self.tried.sum())


@dataclass(frozen=True)
class PassageSamples:
    """Runs that each end at a goal, or are cut off. Times are in steps after the warm-up."""

    system: str
    binding: NDArray[np.float64]  # [count]
    contacts: int  # 0 but in a Gō model
    temperature: float
    stop_energy: float  # NaN if the goal is the native state
    warm_up: int
    cycle_length: int  # 0 without a cycle
    cycle_seconds: float
    wall_factors: NDArray[np.float64]  # [stage]
    knot_interval: int
    steps_wanted: int
    runs_wanted: int
    complete: bool
    attempts: int
    accepted: int

    time: NDArray[np.int64]  # [run]
    arrived: NDArray[np.bool_]
    knot_time: NDArray[np.int64]  # [run], if knots were tested
    knotted: NDArray[np.bool_]

    # Sums over the runs that reached the end of each stage of a cycle.
    stage_samples: NDArray[np.int64]  # [pool, stage]
    stage_native: NDArray[np.int64]
    stage_counts: NDArray[np.int64]  # [pool, stage, count]
