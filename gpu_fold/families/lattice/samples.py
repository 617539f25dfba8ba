"""What the lattice samplers hand to the analysis, and what is stored.

A repeat is one independent run of a point, and a pool is a group of repeats that share a histogram.
A block is a stretch of time. A level is a row of the histogram: conformations of one energy that
may also agree in some of the counts (see `System`). A cell is one level in one block of one
pool. A rung is one temperature of a replica-exchange ladder, and a round is the steps between two
samples.
"""

from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import LENGTH_NAMES, Columns, Kept, LadderSamples, Samples, move_columns

MOVE_NAMES = ("kink-jump", "pull", "translate", "rebridge", "pivot", "turn", "hop", "regrow")
# The optional terms of the energy, each with the name of its count. A term is defined by the files
# of its name in model/terms/, twins/terms/ and kernels/lattice/terms/.
TERM_COUNTS = {
    "bending": "bends",
    "force": "extension",
    "graft": "graft",
    "pattern": "pattern_contacts",
    "obstacles": "obstacle_contacts",
}
CONTACT_COUNTS = ("pairs", "wall_h", "wall_p", "weighted")
COUNT_NAMES = (*CONTACT_COUNTS, *TERM_COUNTS.values())
# The places among them of the counts whose strengths are attract_h and attract_p.
WALL_COUNTS = slice(COUNT_NAMES.index("wall_h"), COUNT_NAMES.index("wall_p") + 1)
AT_WALLS = np.isin(COUNT_NAMES, COUNT_NAMES[WALL_COUNTS])
# No chain has so many contacts, nor as few as -1, so kinetic runs never stop at either.
OUT_OF_REACH = 1 << 20
VERDICT_NAMES = ("reduced", "unknotted", "knotted", "tangled")
# What is summed over the samples of a level, and the dataset that stores each sum.
OBSERVABLES = {
    "radius_of_gyration": "cell_gyration",
    "end_to_end_distance": "cell_end_to_end",
    "contacts": "cell_contacts",
    "radius_of_gyration_squared": "cell_gyration_squared",
    "end_to_end_squared": "cell_end_to_end_squared",
}
# The quantities Q of g(E, Q). Each is stored by its index here, so a new one must come last.
JOINT_NAMES = (*LENGTH_NAMES, "pairs", "wall_h", "wall_p")

_BY_COUNT = Columns(COUNT_NAMES)
_STORED_AS = {"strengths": "binding"}


def _empty(*shape: int) -> Any:
    """Makes the default of a field that earlier versions did not store."""
    return partial(np.zeros, shape, np.int64)


@dataclass(frozen=True)
class KeptWalks(Kept):
    """Kept lattice conformations, with the rules that give any sequence its energy in them."""

    origin: NDArray[np.int16]  # [conformation, 3]: the site of the first bead
    # The number of images of each conformation under the lattice's symmetries. It is empty unless
    # these are all the conformations that exist.
    copies: NDArray[np.int64]
    dimension: int
    walls: str
    size: int
    letters: str
    hydrophobic_letters: str
    amino_acids: bool
    pair_energy: NDArray[np.float64]  # [letter, letter], of a contact that is not native
    wall_energy: NDArray[np.float64]  # [letter]
    native_contacts: NDArray[np.int64]
    native_energy: float
    # What each contact, and each bead at a wall, adds to counts . class_strides. Both are empty
    # unless the sampler has classes (see `DensitySamples`).
    class_pairs: NDArray[np.int64]
    class_walls: NDArray[np.int64]
    # Whether a native contact has `native_energy`, as in a Gō model, or else its `pair_energy`.
    native_attracts: bool = True
    # The energy of each conformation beyond these rules, from the optional terms and from the
    # strengths of single contacts. It is empty if the model has neither.
    further_energy: NDArray[np.float64] = field(default_factory=_empty(0))
    # With those, the axes that no symmetry of the system moves. Without, these are the walls' axes.
    fixed_axes: NDArray[np.int64] = field(default_factory=_empty(0))


@dataclass(frozen=True)
class LatticeSamples(Samples):
    """One point's system, histogram and best conformations."""

    kept_type = KeptWalks
    observables = OBSERVABLES
    stored_as = _STORED_AS
    columns: ClassVar = {
        "binding": _BY_COUNT,
        "resolved": Columns(COUNT_NAMES, missing=True),
        "cell_counts": _BY_COUNT,
        "count_ranges": _BY_COUNT,
        "cell_verdicts": Columns(VERDICT_NAMES),
    }

    system: str
    dimension: int
    sequence: str
    amino_acids: bool
    hydrophobic: NDArray[np.bool_]  # [bead]
    native_contacts: NDArray[np.int64]  # [contact, 2]; empty without a native
    walls: str  # "bulk", or the kind of environment
    size: int  # 0 in bulk
    strengths: NDArray[np.float64]  # [count]

    knot_interval: int  # 0 if knots were not tested
    working_temperature: float
    cycle_seconds: float

    level_energy: NDArray[np.float64]  # [level]
    resolved: NDArray[np.bool_]  # [count]: whether the count has one value on each level

    # The histogram has one entry for each cell with samples. The arrays hold sums over those
    # samples.
    cell: NDArray[np.int32]  # [entry, 3]: pool, block, level
    cell_samples: NDArray[np.int64]
    cell_native: NDArray[np.int64]
    cell_counts: NDArray[np.int64]  # [entry, count]
    cell_verdicts: NDArray[np.int64]  # [entry, verdict], if knots were tested

    best_conformations: NDArray[np.int64]  # [conformation, bead, 3], lowest first
    best_energies: NDArray[np.float64]
    _: KW_ONLY
    # Samples that were stored without the following have no optional terms.
    terms: str = ""  # their names, with spaces between
    count_ranges: NDArray[np.int64] = field(
        default_factory=_empty(2, len(COUNT_NAMES))
    )  # [lowest or highest, count]
    blocked_sites: NDArray[np.int64] = field(default_factory=_empty(0, 3))  # [site, 3]
    # Among obstacles, the chains of a Monte Carlo run by [region at the start, region at the end].
    journeys: NDArray[np.int64] = field(default_factory=_empty(0, 0))

    @property
    def term_counts(self) -> list[str]:
        """The counts of the terms in use. A term that only forbids conformations has none."""
        names = (TERM_COUNTS[term] for term in self.terms.split())
        return [name for name in names if self.count_ranges[:, COUNT_NAMES.index(name)].any()]

    @property
    def is_go(self) -> bool:
        """Whether there is a native whose contacts attract for being native."""
        return bool(len(self.native_contacts) and self.strength("pairs"))

    def strength(self, count: str) -> float:
        """The energy that is gained for each unit of this count, one of COUNT_NAMES."""
        return float(self.strengths[COUNT_NAMES.index(count)])


@dataclass(frozen=True)
class ExchangeSamples(LadderSamples, LatticeSamples):
    columns: ClassVar = {
        **LatticeSamples.columns,
        **move_columns(MOVE_NAMES),
        "count_sums": _BY_COUNT,
    }

    count_sums: NDArray[np.int64]  # [pool, block, rung, count]
    foldings: NDArray[np.int64]  # [pool, block]
    unfoldings: NDArray[np.int64]  # [pool, block]

    # Time series from the first few repeats. `series_*` hold every `thinning`th sample, and
    # `recent_energy` holds the last samples without thinning.
    thinning: int
    series_energy: NDArray[np.float64]  # [repeat, time, rung]
    series_gyration: NDArray[np.float64]
    recent_energy: NDArray[np.float64]
    # Which replica gave each sample of the series, or -1 for one from format 1, and the part of its
    # energy that is known to be at the walls. Results of format 1 have neither.
    series_replica: NDArray[np.int16] = field(default_factory=lambda: np.zeros(0, np.int16))
    series_wall_energy: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))

    @property
    def energy_sums(self) -> NDArray[np.float64]:
        return -(self.count_sums @ self.strengths)


@dataclass(frozen=True)
class DensitySamples(LatticeSamples):
    """The samples of a method that finds the whole density of states: Wang-Landau or enumeration.

    A class is a set of levels that share one sampling weight. Its levels have one energy, or lie in
    one band of neighbouring energies.
    """

    columns: ClassVar = {
        **LatticeSamples.columns,
        "level_forms": _BY_COUNT,
        "class_strides": _BY_COUNT,
    }

    temperatures: NDArray[np.float64]  # empty if the analysis is to choose them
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
    """The result of an enumeration, in which every conformation is one sample.

    An enumeration that was stopped early has no samples.
    """

    attempts: int
    complete: bool


@dataclass(frozen=True)
class WangLandauSamples(DensitySamples):
    """The last few Wang-Landau stages of each repeat that has run.

    A stage learns the weights and then samples with them frozen (production). Each stage is one
    block of the histogram. A score is minus the energy, as an integer, and a descent is a walker's
    passage from the likeliest energy to the lowest one known.
    """

    columns: ClassVar = {**DensitySamples.columns, **move_columns(MOVE_NAMES)}

    walkers: int
    merge_interval: int
    production: float
    stop_energy: float  # NaN unless the run is a search for this energy
    complete: bool
    steps: int  # of one walker
    steps_wanted: int
    repeats_wanted: int

    repeat_pool: NDArray[np.int64]  # [repeat]
    class_score: NDArray[np.int64]  # [class]
    seen: NDArray[np.bool_]  # [repeat, class]
    ln_f: NDArray[np.float64]  # [repeat]
    stage_rounds: NDArray[np.int64]  # [stage]: the number of rounds that were sampled
    ln_g: NDArray[np.float64]  # [repeat, stage, class], as it stood at the end of the stage
    visits: NDArray[np.int64]  # [repeat, stage, class]
    window_scores: NDArray[np.int64]  # [repeat, stage, window, 2]: lowest and highest
    window_samples: NDArray[np.int64]  # [repeat, stage, window]
    window_swaps: NDArray[np.int64]  # [repeat, stage, window]: swaps with the next window
    descents: NDArray[np.int64]  # [repeat, stage]
    longest_stay: NDArray[np.int64]  # [repeat, stage], in rounds
    accepted: NDArray[np.int64]  # [move]
    tried: NDArray[np.int64]  # [move]
    # These two are as in `LadderSamples`.
    opposed: int = field(default=0, kw_only=True)
    split_in_time: bool = field(default=False, kw_only=True)

    @property
    def attempts(self) -> int:
        return int(self.tried.sum())

    @property
    def steps_asked(self) -> int:
        return self.steps_wanted * self.walkers


@dataclass(frozen=True)
class PopulationSamples(WangLandauSamples):
    """The last few stages of each population. All of a stage is sampled, while its weights change.

    `weighted_visits` counts the visits as if all had been made under the stage's last weights. A
    chain's age is the number of rounds since its energy lay between 0 and the likeliest.
    """

    settling_steps: int  # the depth by which the weights of an easy system have settled
    weighted_visits: NDArray[np.float64]  # [repeat, stage, class]
    age_sums: NDArray[np.int64]  # [repeat, stage, class]: of the visitors' ages

    @property
    def steps_asked(self) -> int:
        return self.steps_wanted


@dataclass(frozen=True)
class SearchSamples(Samples):
    """What each search has found. A cycle is one cooling from an open chain."""

    system: str
    stop_energy: float  # NaN if the run is to make all its steps
    steps_wanted: int
    complete: bool
    attempts: int
    steps: int  # that every search has made
    regrown: int  # the attempts that changed a conformation

    repeat: NDArray[np.int64]  # [search]
    lowest_energy: NDArray[np.float64]
    found_at: NDArray[np.int64]  # the step
    finds: NDArray[np.int64]  # the cycles that reached that energy
    cycles: NDArray[np.int64]  # those that have begun
    milestone_energy: NDArray[np.float64]  # [search, k]: the lowest after 2^k steps

    # These are as in `LatticeSamples`.
    best_conformations: NDArray[np.int64]
    best_energies: NDArray[np.float64]
    dimension: int
    sequence: str
    amino_acids: bool
    hydrophobic: NDArray[np.bool_]
    native_contacts: NDArray[np.int64]
    walls: str
    size: int
    blocked_sites: NDArray[np.int64]


@dataclass(frozen=True)
class PassageSamples(Samples):
    """Kinetic runs, each of which reaches its goal or is cut off (censored).

    The goal is `stop_energy`, or else either of `stop_pairs` native contacts. Times are in steps
    after the warm-up. Samples that were stored without the fields after `stage_counts` ran from
    open chains to the native state or to `stop_energy`.
    """

    kept_type = KeptWalks
    stored_as = _STORED_AS
    columns: ClassVar = {"binding": _BY_COUNT, "stage_counts": Columns(CONTACT_COUNTS)}

    system: str
    strengths: NDArray[np.float64]  # [count]
    contacts: int  # the number of native contacts, or 0 without a native
    temperature: float
    stop_energy: float  # NaN if the goal is a number of native contacts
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
    stop_pairs: NDArray[np.int64] = field(
        default_factory=_empty(0)
    )  # the lower and the upper, which may be out of reach
    last_pairs: NDArray[np.int64] = field(default_factory=_empty(0))  # [run]
    # At each reading of Q: the runs, and the sums of their native contacts and of the squares.
    reading_time: NDArray[np.int64] = field(
        default_factory=_empty(0)
    )  # [reading], which is negative while a chain grows
    reading_sums: NDArray[np.int64] = field(default_factory=_empty(0, 3))
    grown: bool = False
    given: NDArray[np.int64] = field(default_factory=_empty(0, 0, 3))  # [conformation, bead, 3]
    given_energy: NDArray[np.float64] = field(default_factory=_empty(0))
    given_to: NDArray[np.int64] = field(
        default_factory=_empty(0)
    )  # [run]: the conformation that it started from
    frame_run: NDArray[np.int64] = field(default_factory=_empty(0))  # [frame]
    frame_time: NDArray[np.int64] = field(default_factory=_empty(0))
    frame_energy: NDArray[np.float64] = field(default_factory=_empty(0))
    frame_sites: NDArray[np.int64] = field(default_factory=_empty(0, 0, 3))  # [frame, bead, 3]
    # These are as in `LatticeSamples`.
    dimension: int = 3
    sequence: str = ""
    amino_acids: bool = False
    hydrophobic: NDArray[np.bool_] = field(default_factory=_empty(0))
    native_contacts: NDArray[np.int64] = field(default_factory=_empty(0, 2))
    walls: str = "bulk"
    size: int = 0
    blocked_sites: NDArray[np.int64] = field(default_factory=_empty(0, 3))
