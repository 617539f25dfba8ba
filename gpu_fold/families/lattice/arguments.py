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
from gpu_fold.families.lattice.layout import (
    COUNTS,
    LEVEL_FIELDS,
    REPEAT_FIELDS,
    TALLIES,
    TRACES,
    WALKER_FIELDS,
)


class Model(NamedTuple):
    """What every chain of a batch has in common.

    If the pairs are all that some beads can make, those are the `clique`, even ones first. Testing
    each even one against each odd one takes `clique_tests`, less those that find a bond.
    The links list each pair from both sides, sorted by bead, and end with a bead past the last.
    `weighted` is the number of beads if there are `multiples`, and else 0. Of a packed site,
    `bounded` masks the axes that have walls, `signs` their spare top bits, and `inset` is one step
    along each.
    """

    beads: Int32
    directions: Int32
    unit_y: Int32
    unit_z: Int32
    walls: Int32
    wall_directions: Int32
    field_bits: Int32
    bounded: Int32
    signs: Int32
    inset: Int32
    contacts: Int32
    contact_beads: Annotated[ConstArray, np.int32, "contacts", 2]
    clique: Int32
    clique_evens: Int32
    clique_tests: Int32
    clique_bead: Annotated[ConstArray, np.int32, "clique"]
    links: Int32
    first_link: Annotated[ConstArray, np.int32, "beads"]
    link_bead: Annotated[ConstArray, np.int32, "links"]
    link_partner: Annotated[ConstArray, np.int32, "links"]
    weighted: Int32
    weighted_bits: Int32
    multiples: Annotated[ConstArray, np.int32, "weighted", "weighted"]
    log_table: Annotated[ConstArray, np.int32, 1 << LOG_TABLE_BITS]


class Chains(NamedTuple):
    """Each chain's sites, random stream, H beads (bits), longest shift and room.

    Sites run from the origin to `far_corner`. Those off the walls, less `inset`, end at
    `inner_corner`.
    """

    chains: Int32
    words: Int32
    site: Annotated[Array, SITE, "beads", "chains"]
    count: Annotated[Array, np.int32, COUNTS, "chains"]
    stream: Annotated[UnsignedArray, np.int32, 4, "chains"]
    far_corner: Annotated[ConstArray, SITE, "chains"]
    inner_corner: Annotated[ConstArray, SITE, "chains"]
    reach: Annotated[ConstArray, np.int16, "chains"]
    hydrophobic: Annotated[ConstArray, np.int16, "words", "chains"]


class Ladders(NamedTuple):
    """Temperatures. Slot `ladder * rungs + rung` is one of them; chains trade slots, not sites."""

    rungs: Int32
    slot: Annotated[Array, np.int32, "chains"]
    occupant: Annotated[Array, np.int32, "chains"]
    weight: Annotated[ConstArray, np.int32, COUNTS, "chains"]
    coarseness: Annotated[ConstArray, np.int32, "chains"]
    swap_budget: Annotated[Array, np.int32, "chains"]


class Walkers(NamedTuple):
    """Wang-Landau walkers. Slot `repeat * walkers + rank` lies in window `rank % windows`.

    A score is minus the energy, as an integer: `count . weight`. A slot's window runs from its
    `lowest` to its `highest` score. Each count moves the level, a column of `table`, by `stride`;
    or, with `band_bits`, each level holds 2^band_bits scores.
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
    """Each repeat's ln g, and how it learns.

    In its 1/t tail a deposit is `gain` times the levels seen over the lessons. With `flatness`
    instead, it halves whenever the least visited level has that many 1024ths of the mean.
    A chain's row of `joint_histogram` is its level plus `joint_origin`. It has bins for the two
    lengths, and then for the first three counts.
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


class Records(NamedTuple):
    """Measurements. A chain's histogram row is `level_origin + count . level_stride`."""

    levels: Int32
    sums: Int32
    level_origin: Annotated[ConstArray, np.int32, "chains"]
    level_stride: Annotated[ConstArray, np.int32, COUNTS, "chains"]
    histogram: Annotated[UnsignedArray, np.int64, "levels", "sums"]
    tally: Annotated[UnsignedArray, np.int64, "chains", TALLIES]
    history: Annotated[Array, np.int32, "chains"]
    best_score: Annotated[Array, np.int32, "chains"]
    best_site: Annotated[Array, SITE, "beads", "chains"]


class Series(NamedTuple):
    """Single samples from the slots that have a `column`. The others have -1.

    `recent` is a ring of each round's histogram row, less its origin. `series` has that and Rg for
    every `thinning`th round.
    """

    traced: Int32
    column: Annotated[ConstArray, np.int32, "chains"]
    recent_rows: Int32
    recent: Annotated[Array, np.int32, "recent_rows", "traced"]
    thinning: Int64
    series_rows: Int32
    series: Annotated[Array, np.int32, "series_rows", 2, "traced"]


class Closure(NamedTuple):
    """What a test for knots takes: each bead's mass, and room. With no `corners`, none is made."""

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
    """Kinetics. After a warm-up at infinite temperature, the weights go round their stages.

    A chain runs until `count . goal_weight` reaches its `goal`: at any step if there is one stage,
    and else at the end of the last. The end of each stage adds a sample to its pool's `trace`.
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
    running: Annotated[Array, np.int32, "chains"]
    taken: Annotated[Array, np.int64, "chains"]
    accepted: Annotated[Array, np.int64, "chains"]
    pools: Int32
    pool: Annotated[ConstArray, np.int32, "chains"]
    trace: Annotated[UnsignedArray, np.int64, "pools", "stages", TRACES]


class Tree(NamedTuple):
    """What an enumeration counts. A branch is the `ways` that a walk takes up to the bead `fork`.

    A bead has a site, and a place in the `room`. The `bounded` axes come first. `forms` give level,
    class (but for its `band_bits`) and score, each as four weights of the counts and a constant.
    """

    beads: Int32
    directions: Int32
    bounded: Int32
    places: Int32
    room: Annotated[ConstArray, np.int8, "places"]
    site_step: Annotated[ConstArray, np.int32, "directions"]
    place_step: Annotated[ConstArray, np.int32, "directions"]
    hydrophobic: Annotated[ConstArray, np.int32, "beads"]
    contacts: Int32
    paired: Annotated[ConstArray, np.int32, "beads", "beads"]
    multiples: Annotated[ConstArray, np.int32, "beads", "beads"]
    forms: Annotated[ConstArray, np.int64, 3, COUNTS + 1]
    band_bits: Int32
    fork: Int32
    branches: Int32
    start: Annotated[ConstArray, np.int32, "branches"]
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


class ExchangeArguments(NamedTuple):
    """Everything that the replica-exchange kernel takes."""

    model: Model
    chains: Chains
    ladders: Ladders
    records: Records
    series: Series
    schedule: Schedule


class WangLandauArguments(NamedTuple):
    """Everything that the Wang-Landau kernel takes."""

    model: Model
    chains: Chains
    walkers: Walkers
    estimates: Estimates
    records: Records
    schedule: Schedule


class EnumerationArguments(NamedTuple):
    """Everything that the enumeration kernel takes."""

    tree: Tree
    census: Census
    closure: Closure


class KnotArguments(NamedTuple):
    """Everything that the knot kernel takes."""

    model: Model
    chains: Chains
    closure: Closure
    verdicts: Verdicts


class KineticsArguments(NamedTuple):
    """Everything that the kinetics kernel takes."""

    model: Model
    chains: Chains
    runs: Runs


ChainArguments: TypeAlias = ExchangeArguments | WangLandauArguments | KineticsArguments
