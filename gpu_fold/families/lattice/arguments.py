"""The arguments of the lattice kernels, in launch order."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from gpu_fold.backends.arguments import (
    SITE,
    Array,
    ConstArray,
    Int32,
    Int64,
    Schedule,
    UnsignedArray,
)
from gpu_fold.backends.layout import LOG_TABLE_BITS
from gpu_fold.backends.number_sets import SET_SHAPE
from gpu_fold.families.lattice.layout import (
    COUNTS,
    LEDGER_FIELDS,
    LEVEL_FIELDS,
    MILESTONES,
    NOISE_BITS,
    REPEAT_FIELDS,
    SEARCH_FIELDS,
    STYLE_FIELDS,
    TALLIES,
    TRACES,
    TRAITS,
    WALKER_FIELDS,
)


class Models(NamedTuple):
    """The lattice and the kind of walls that all chains of a batch share, and their proteins.

    `entries` holds one entry for each distinct protein, end to end. layout.py gives its fields.

    In a packed site, `bounded` masks the axes that have walls, `signs` masks their spare top bits,
    and `inset` is one step along each of them. A chain may be shifted along `shift_directions`, of
    which the first `wall_directions` lead to walls. The optional terms in use have their counts
    from `first_term` up to `counts`. `neighbours` are the packed steps to the sites that touch a
    site, each followed by its opposite. For sites of 16 bits, `neighbour_set` has them too, in the
    form that a CPU tests fastest. An occupancy table has 2^slot_bits slots.
    """

    most_beads: Int32
    directions: Int32
    neighbours: Annotated[ConstArray, np.int32, "directions"]
    neighbour_set: Annotated[ConstArray, np.int16, SET_SHAPE[0], SET_SHAPE[1]]
    slot_bits: Int32
    unit_y: Int32
    unit_z: Int32
    walls: Int32
    wall_directions: Int32
    shift_directions: Int32
    first_term: Int32
    counts: Int32
    field_bits: Int32
    bounded: Int32
    signs: Int32
    inset: Int32
    entry_words: Int32
    entries: Annotated[ConstArray, np.int32, "entry_words"]
    log_table: Annotated[ConstArray, np.int32, 1 << LOG_TABLE_BITS]


class Chains(NamedTuple):
    """Each chain's sites, counts of contacts and random stream, and the room that it moves in.

    `entry` is where the chain's protein begins in `Models.entries`. A chain leaves the rows beyond
    its own beads alone. `hydrophobic` has a bit for each H bead, and `reach` is the longest rigid
    shift. Sites run from the origin to `far_corner`. Those that touch no wall run from `inset` to
    `inset + inner_corner`.
    """

    chains: Int32
    words: Int32
    entry: Annotated[ConstArray, np.int32, "chains"]
    site: Annotated[Array, SITE, "most_beads", "chains"]
    count: Annotated[Array, np.int32, COUNTS, "chains"]
    stream: Annotated[UnsignedArray, np.int32, 4, "chains"]
    far_corner: Annotated[ConstArray, SITE, "chains"]
    inner_corner: Annotated[ConstArray, SITE, "chains"]
    reach: Annotated[ConstArray, np.int16, "chains"]
    hydrophobic: Annotated[ConstArray, np.int16, "words", "chains"]


class Ladders(NamedTuple):
    """The temperatures of a batch. Slot `ladder * rungs + rung` is one temperature of one ladder.

    A swap exchanges two chains' slots, and not their sites. `slot` gives each chain's slot, and
    `occupant` each slot's chain. `fixed_point_weights` in layout.py explains `weight`.
    """

    rungs: Int32
    slot: Annotated[Array, np.int32, "chains"]
    occupant: Annotated[Array, np.int32, "chains"]
    weight: Annotated[ConstArray, np.int32, COUNTS, "chains"]
    coarseness: Annotated[ConstArray, np.int32, "chains"]
    swap_budget: Annotated[Array, np.int32, "chains"]


class Walkers(NamedTuple):
    """Wang-Landau walkers. Slot `repeat * walkers + rank` lies in window `rank % windows`.

    A score is minus the energy, as the integer `count . weight`. A slot's window runs from its
    `lowest` to its `highest` score. A level is a column of `Estimates.table`. Each unit of a count
    changes the level by its `stride` or, with `band_bits`, each level holds 2^band_bits scores.
    """

    walkers: Int32
    windows: Int32
    band_bits: Int32
    slot: Annotated[Array, np.int32, "chains"]
    occupant: Annotated[Array, np.int32, "chains"]
    lowest: Annotated[ConstArray, np.int32, "chains"]
    highest: Annotated[ConstArray, np.int32, "chains"]
    weight: Annotated[ConstArray, np.int32, COUNTS, "chains"]
    stride: Annotated[ConstArray, np.int32, COUNTS, "chains"]
    walker_state: Annotated[Array, np.int32, WALKER_FIELDS, "chains"]


class Estimates(NamedTuple):
    """Each repeat's estimate of ln g, and the schedule of its deposit ln f.

    With the 1/t schedule, the late deposit is `gain` times the levels seen, over the visits made
    while learning. With `flatness` instead, the deposit halves whenever the least visited level has
    `flatness` / 1024 of the mean number of visits.

    A chain's row of `joint_histogram` is its level plus `joint_origin`. A row has bins for Rg and
    the end-to-end distance, and then for the first three counts.

    The last five fields are those of a population, and are otherwise 0 or empty. A chain's `age` is
    the rounds since its energy lay between 0 and the likeliest. Beyond `patience` it is old.
    """

    repeats: Int32
    columns: Int32
    table: Annotated[UnsignedArray, np.int64, LEVEL_FIELDS, "columns"]
    repeat_state: Annotated[Array, np.int64, REPEAT_FIELDS, "repeats"]
    gain: Int64
    flatness: Int32
    learning: Int32
    measuring: Int32
    length_bins: Int32
    count_bins: Int32
    joint_rows: Int32
    joint_width: Int32
    joint_origin: Annotated[ConstArray, np.int32, "chains"]
    joint_histogram: Annotated[UnsignedArray, np.int64, "joint_rows", "joint_width"]
    patience: Int32
    ages: Int32
    age: Annotated[Array, np.int32, "ages"]
    ledger_columns: Int32
    ledger: Annotated[UnsignedArray, np.int64, LEDGER_FIELDS, "ledger_columns"]


class Populations(NamedTuple):
    """The arrays of `Estimates` that change when an epoch ends, and the stage's estimate of g.

    `carried` counts the visits of the stage's earlier epochs as if they had been made under the
    present weights.
    """

    repeats: Int32
    columns: Int32
    table: Annotated[UnsignedArray, np.int64, LEVEL_FIELDS, "columns"]
    repeat_state: Annotated[Array, np.int64, REPEAT_FIELDS, "repeats"]
    ledger: Annotated[UnsignedArray, np.int64, LEDGER_FIELDS, "columns"]
    carried: Annotated[Array, np.float64, "columns"]


class Records(NamedTuple):
    """Sums over samples. A chain's histogram row is `level_origin + count . level_stride`."""

    levels: Int32
    sums: Int32
    level_origin: Annotated[ConstArray, np.int32, "chains"]
    level_stride: Annotated[ConstArray, np.int32, COUNTS, "chains"]
    histogram: Annotated[UnsignedArray, np.int64, "levels", "sums"]
    tally: Annotated[UnsignedArray, np.int64, "chains", TALLIES]
    history: Annotated[Array, np.int32, "chains"]
    best_score: Annotated[Array, np.int32, "chains"]
    best_site: Annotated[Array, SITE, "most_beads", "chains"]


class Series(NamedTuple):
    """Time series of single samples, from the slots whose `column` is not -1.

    `recent` is a ring buffer of each round's histogram row, less its origin. `series` holds that
    row with the replica's number, and Rg, for one round in every `thinning`.
    """

    traced: Int32
    column: Annotated[ConstArray, np.int32, "chains"]
    recent_rows: Int32
    recent: Annotated[Array, np.int32, "recent_rows", "traced"]
    thinning: Int64
    series_rows: Int32
    series: Annotated[Array, np.int32, "series_rows", 2, "traced"]


class Closure(NamedTuple):
    """What a test for knots needs: each bead's mass, and the size of its scratch memory.

    `corners` is the number of beads, or 0 if no test is made.
    """

    corners: Int32
    centre_weight: Annotated[ConstArray, np.int32, "corners"]
    max_crossings: Int32
    scratch_words: Int32


class Verdicts(NamedTuple):
    """The chains to test for knots, and the histogram of `Records`, which may have no rows."""

    wanted: Annotated[ConstArray, np.int32, "chains"]
    verdict: Annotated[Array, np.int32, "chains"]
    levels: Int32
    sums: Int32
    level_origin: Annotated[ConstArray, np.int32, "chains"]
    level_stride: Annotated[ConstArray, np.int32, COUNTS, "chains"]
    histogram: Annotated[UnsignedArray, np.int64, "levels", "sums"]


class Runs(NamedTuple):
    """Kinetic runs. After a warm-up at infinite temperature, the weights cycle through the stages.

    A chain runs until `count . goal_weight` rises to its `goal` or falls to its `floor`. That is
    tested at every step if there is one stage, and else at the end of the last stage. The end of
    each stage adds a sample to the pool's `trace`.
    """

    first_step: Int64
    stop_step: Int64
    warm_up: Int64
    stage_length: Int64
    stages: Int32
    weight: Annotated[ConstArray, np.int32, "stages", COUNTS, "chains"]
    coarseness: Annotated[ConstArray, np.int32, "stages", "chains"]
    goal_weight: Annotated[ConstArray, np.int32, COUNTS, "chains"]
    goal: Annotated[ConstArray, np.int32, "chains"]
    floor: Annotated[ConstArray, np.int32, "chains"]
    running: Annotated[Array, np.int32, "chains"]
    taken: Annotated[Array, np.int64, "chains"]
    accepted: Annotated[Array, np.int64, "chains"]
    pools: Int32
    pool: Annotated[ConstArray, np.int32, "chains"]
    trace: Annotated[UnsignedArray, np.int64, "pools", "stages", TRACES]


class Searches(NamedTuple):
    """Searches for the lowest energy, in cycles of cooling. Cycle k takes k + 1 `cycle_steps`.

    Each chain follows a `plan`, which has the starts and the styles that its cycles take in turn.
    `contact` has, for each style and two kinds of bead, their gain above 16 bits of a further bias
    for growth. `site_terms` has a bit for each optional term that depends on one bead's site alone.
    `noise` holds the quantiles of Gumbel's distribution.
    """

    first_step: Int64
    stop_step: Int64
    plans: Int32
    plan: Annotated[ConstArray, np.int32, "chains"]
    first_turn: Annotated[ConstArray, np.int32, "chains"]
    cycle_steps: Annotated[ConstArray, np.int32, "plans"]
    starts: Int32
    start: Annotated[ConstArray, SITE, "plans", "starts", "most_beads"]
    styles: Int32
    style: Annotated[ConstArray, np.int32, "plans", "styles", STYLE_FIELDS]
    search_kinds: Int32
    contact: Annotated[ConstArray, np.int32, "plans", "styles", "search_kinds", "search_kinds"]
    trait: Annotated[ConstArray, np.int32, "plans", TRAITS, "most_beads"]
    count_weight: Annotated[ConstArray, np.int64, "plans", 2, COUNTS]
    site_terms: Int32
    cell_step: Annotated[ConstArray, np.int32, "directions"]
    noise: Annotated[ConstArray, np.int32, 1 << NOISE_BITS]
    search_state: Annotated[Array, np.int64, "chains", SEARCH_FIELDS]
    milestone: Annotated[Array, np.int32, MILESTONES, "chains"]
    best_site: Annotated[Array, SITE, "most_beads", "chains"]


class Tree(NamedTuple):
    """The tree of walks that an enumeration counts.

    A branch is the start of a walk: its first place, and its directions `ways` up to bead `fork`.
    Each bead has a packed site, and a place, which is an index into `room`. The first `fixed` axes
    have no symmetry. The rows of `forms` give a walk's level, its class (before the shift by
    `band_bits`) and its score, each as weights of the counts and a constant. The optional `terms`
    read a bead's site in the room, which is packed as in the other kernels.
    """

    beads: Int32
    directions: Int32
    fixed: Int32
    places: Int32
    room: Annotated[ConstArray, np.int8, "places"]
    site_step: Annotated[ConstArray, np.int32, "directions"]
    place_step: Annotated[ConstArray, np.int32, "directions"]
    hydrophobic: Annotated[ConstArray, np.int32, "beads"]
    contacts: Int32
    paired: Annotated[ConstArray, np.int32, "beads", "beads"]
    multiples: Annotated[ConstArray, np.int32, "beads", "beads"]
    counts: Int32
    term_words: Int32
    terms: Annotated[ConstArray, np.int32, "term_words"]
    room_step: Annotated[ConstArray, np.int32, "directions"]
    forms: Annotated[ConstArray, np.int64, 3, COUNTS + 1]
    band_bits: Int32
    fork: Int32
    branches: Int32
    start: Annotated[ConstArray, np.int32, "branches"]
    start_site: Annotated[ConstArray, np.int32, "branches"]
    ways: Annotated[ConstArray, np.int8, "fork", "branches"]


class Census(NamedTuple):
    """The branches of one launch, and what has been counted.

    Branch b falls to worker `b % workers`, and worker w adds to part `w % parts` of the histograms.
    """

    first_branch: Int32
    stop_branch: Int32
    parts: Int32
    levels: Int32
    sums: Int32
    histogram: Annotated[UnsignedArray, np.int64, "parts", "levels", "sums"]
    length_bins: Int32
    count_bins: Int32
    joint_rows: Int32
    joint_width: Int32
    joint_histogram: Annotated[UnsignedArray, np.int64, "parts", "joint_rows", "joint_width"]
    workers: Int32
    built: Annotated[Array, np.int64, "workers"]
    best_score: Annotated[Array, np.int32, "workers"]
    best_branch: Annotated[Array, np.int32, "workers"]
    best_walk: Annotated[Array, np.int32, "beads", "workers"]


class Folds(NamedTuple):
    """Contact maps, each with its number of `conformations`, and the scores of the three contacts.

    A contact joins an odd bead and an even one. For each odd bead, `partners` has a bit for each
    even bead that it touches. `ones` is the number of bits that each such mask has set.
    """

    maps: Int32
    odd_beads: Int32
    partners: Annotated[ConstArray, np.int16, "maps", "odd_beads"]
    conformations: Annotated[ConstArray, np.int32, "maps"]
    masks: Int32
    ones: Annotated[ConstArray, np.int8, "masks"]
    score_hh: Int32
    score_hp: Int32
    score_pp: Int32


class Grounds(NamedTuple):
    """The highest and the next score of some HP sequences, over all folds.

    A row has the bits of the even beads that are H, from `first_row` on, and a column those of the
    odd beads. `degeneracy` counts the conformations of the highest score, and `fold` is the first
    map that has it. A launch adds the maps from `first_map` up to `stop_map`.
    """

    first_map: Int32
    stop_map: Int32
    first_row: Int32
    rows: Int32
    columns: Int32
    highest: Annotated[Array, np.int16, "rows", "columns"]
    runner_up: Annotated[Array, np.int16, "rows", "columns"]
    degeneracy: Annotated[Array, np.int32, "rows", "columns"]
    fold: Annotated[Array, np.int32, "rows", "columns"]


class DesignabilityArguments(NamedTuple):
    """Everything that the kernel of sequence space takes."""

    folds: Folds
    grounds: Grounds


class ExchangeArguments(NamedTuple):
    """Everything that the replica-exchange kernel takes."""

    models: Models
    chains: Chains
    ladders: Ladders
    records: Records
    series: Series
    schedule: Schedule


class WangLandauArguments(NamedTuple):
    """Everything that the Wang-Landau kernel takes."""

    models: Models
    chains: Chains
    walkers: Walkers
    estimates: Estimates
    records: Records
    schedule: Schedule


class PopulationArguments(NamedTuple):
    """Everything that the kernel which changes a population's weights takes."""

    populations: Populations


class EnumerationArguments(NamedTuple):
    """Everything that the enumeration kernel takes."""

    tree: Tree
    census: Census
    closure: Closure


class KnotArguments(NamedTuple):
    """Everything that the knot kernel takes."""

    models: Models
    chains: Chains
    closure: Closure
    verdicts: Verdicts


class KineticsArguments(NamedTuple):
    """Everything that the kinetics kernel takes."""

    models: Models
    chains: Chains
    runs: Runs


class SearchArguments(NamedTuple):
    """Everything that the search kernel takes."""

    models: Models
    chains: Chains
    searches: Searches


ChainArguments: TypeAlias = ExchangeArguments | WangLandauArguments | KineticsArguments
