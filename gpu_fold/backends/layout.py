"""The integers that the host and the kernels agree on. kernels/layout.cuh repeats the constants."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gpu_fold.models.backbone import ATOMS

# A ladder swaps within one CUDA block.
MAX_RUNGS = 256

# The counts that carry energy.
PAIRS, WALL_H, WALL_P, WEIGHTED = range(4)
COUNTS = 4

# Kinds of walls.
BULK, CUBOID, ROUND, PLANES = range(4)

KINK_JUMP, PULL, TRANSLATE, REBRIDGE, PIVOT, TURN, MOVES = range(7)
MOVE_SHARE_BITS = 24
# The most steps that short lanes can count.
MAX_STRETCH = (1 << 15) - 1

# Columns of a slot's tally. It opens with the sums of the counts.
SWAPS, ROUND_TRIPS, FOLDINGS, UNFOLDINGS, TAKEN, ACCEPTED = range(COUNTS, COUNTS + 6)
TRIED = ACCEPTED + MOVES
TALLIES = TRIED + MOVES

# Columns of the histogram. It opens with the sums of the counts over the samples in a row.
SAMPLES, NATIVE_SAMPLES, GYRATION_SUM, END_TO_END_SUM = range(COUNTS, COUNTS + 4)
SUMS = COUNTS + 4
# A trace of kinetics has those columns up to the native samples.
TRACES = NATIVE_SAMPLES + 1
# If knots are tested, a column for each verdict follows. KMT has straightened the open chain; or
# the closed one has the determinant 1; or another; or no view of it had few enough crossings.
REDUCED, UNKNOTTED, KNOTTED, TANGLED = range(4)
VERDICT_KINDS = 4
VIEWS = 16
PRIME = (1 << 31) - 1
# A crossing's place on a chain is its edge, above so many bits of the way along it.
PLACE_BITS = 50
LENGTH_BITS = 16
LENGTH_SCALE = 1 << LENGTH_BITS
# Lengths are binned from 1/2 upward, with 2^BIN_BITS equal bins to each doubling.
BIN_BITS = 4

# Rows of the Wang-Landau table, which has a column for each level of each repeat.
LN_G, SHARE, SEEN, FLAT_VISITS, VISITS = range(5)
LEVEL_FIELDS = 5
# ln g is a base-2 logarithm with LOG_BITS + 32 fractional bits. Only differences matter, so it
# may wrap around. The share of a deposit that a level takes has SHARE_BITS.
SHARE_BITS = 10
# A histogram with fewer visits to some level is not yet called flat.
MIN_FLAT_VISITS = 100

# Rows of a repeat's state. A deposit is what one visit adds to ln g, without its lowest SHARE_BITS.
# Lessons are the visits that made one. It stays at the ceiling for HOLD lessons a level.
# No ln g may lie more than DEPTH below the largest. The marks are the scores that bound a descent.
FIRST_LEVEL, STOP_LEVEL, DEPOSIT, CEILING, LESSONS, HOLD, DEPTH, LOW_MARK, HIGH_MARK = range(9)
REPEAT_FIELDS = 9

# Rows of a walker's state.
LEVEL, SCORE, AT_HOME, STAY, LONGEST_STAY = range(5)
WALKER_FIELDS = 5

# The parts of a Wang-Landau round. The review comes once in REVIEW_ROUNDS.
WALK, MERGE, REVIEW = range(3)
REVIEW_ROUNDS = 16

# Bits of a chain's history.
SEEN_TOP, SEEN_BOTTOM, FOLDED = 1, 2, 4

# Enumeration: the kinds of place in a room, and the rows of `Tree.forms`.
OUTSIDE, OPEN, AT_WALL = range(3)
LEVEL_FORM, CLASS_FORM, SCORE_FORM = range(3)
# What its stack holds for each bead. It opens with the counts so far, and the sums of x, y and z.
SUM_X = COUNTS
SUM_SQUARES, WALK_SITE, PLACE, COPIES, AXES_USED, OPEN_WAYS, STACK_FIELDS = range(
    SUM_X + 3, SUM_X + 10
)
# A walk's sites have a field for each axis, and its first bead is at the centre of each.
AXIS_BITS = 8
AXIS_CENTRE = 1 << AXIS_BITS - 1
FIRST_SITE = AXIS_CENTRE * (1 + (1 << AXIS_BITS) + (1 << 2 * AXIS_BITS))

# Backbones. A small turn has one of four sizes, from this many bits of a whole one's 16.
TORSION_PIVOT, NUDGE, CRANK, TORSION_MOVES = range(4)
SMALL_TURN_BITS = 12
QUARTER_TURN = 1 << 14
# The numbers of one term of their energy.
STRENGTH, CUTOFF, SLOPE, OFFSET, TERM_FIELDS = range(5)
# exp(x) is a series for exp(x / 2^SQUARINGS), squared that often.
SINE_TERMS, EXPONENTIAL_TERMS, SQUARINGS = 6, 9, 4
ENERGY_SCALE = 1 << 14
# Columns of their histogram, and of a slot's tally.
LEVEL_SAMPLES, LEVEL_ENERGY, LEVEL_ALPHA, LEVEL_BETA, LEVEL_END_TO_END, LEVEL_GYRATION = range(6)
LEVEL_SUMS = 6
RUNG_SAMPLES, RUNG_ENERGY, RUNG_OFFERS, RUNG_SWAPS, RUNG_TRIPS, RUNG_ACCEPTED = range(6)
RUNG_TRIED = RUNG_ACCEPTED + TORSION_MOVES
RUNG_TALLIES = RUNG_TRIED + TORSION_MOVES

# C-alpha trajectories. The first row of each of a bead's quantities in scratch memory, where each
# has PADDING beads of zeros before the first.
AT_PLACE, AT_VELOCITY, AT_FORCE, AT_ANCHOR, AT_UNIT, AT_NORMAL, AT_CORNER, AT_PULL = range(0, 24, 3)
AT_SHORTNESS, AT_TENSION, AT_TWIST, AT_ENERGY, AT_BENDING, AT_TORSION, BEAD_ROWS = range(24, 31)
PADDING = 2
# The parts of a round on a GPU.
MOVE_PART, OBSERVE_PART = range(2)
# A trajectory's own numbers.
BRIDGE_DEPTH, RADIUS, ATTRACT_H, ATTRACT_P, SETTINGS = range(5)
# What is observed of it, in units of 1 / LENGTH_SCALE. Its histogram has them after the energy.
RMSD, NATIVE_SHARE, GYRATION, END_TO_END, NATIVE, THREADED, LINKING, OPENING, KINETIC = range(9)
OBSERVED = 9
# Its record, in rounds. An event has the round since which it has held, and then that of its first
# lasting start. NEVER stands for neither.
BRIDGE_EVENT, LASSO_EVENT, FOLD_EVENT, THROUGH_CLOSED, LOST, LEAST_RMSD = 0, 2, 4, 6, 7, 8
RECORD_FIELDS, NEVER = 9, -1
# A landscape has two axes, each an observable with its lowest value and the width of a bin.
LANDSCAPE_BINS = 48
# Within 1% of its limit, where 1 - (r / limit)^2 is below LEAST_ROOM, FENE goes on as a spring.
FENE_LIMIT, LEAST_ROOM = 1.5, 0.02
# No sound bead comes this near a wall.
WALL_LIMIT = 0.25
# The slope and the value of the Lennard-Jones potential where a bridge's ends.
BRIDGE_REACH, BRIDGE_SLOPE, BRIDGE_VALUE = 2.5, 0.038999477, -0.016316891

# Binding. The columns of a crowder's potential, and of that between two kinds of residue.
TWELFTH, SIXTH, TAIL, SHIFT, CROWD_FIELDS = range(5)
SIGMA_SQUARED, DEPTH_OF_PAIR, NEUTRAL, CHARGES, PAIR_FIELDS = range(5)
KINDS, POSE_FIELDS, TORSION_TERMS = 20, 7, 4
# The moves of rigid bodies. Among crowders, one step in so many is the ligand's.
LIGAND_NUDGE, LIGAND_JUMP, CROWDER_MOVE, BODY_MOVES = range(4)
LIGAND_PERIOD = 8
# In kT: the most that one particle adds to a move's cost, and the most that a sample records.
CLASH, HIGHEST_BINDING = 64, 100_000
# A crowder's force is in units of 1 / FORCE_SCALE, and capped.
FORCE_SCALE, STRONGEST_SHOVE = 1 << 14, 1000
# Of the square of a sound particle's velocity, whose mean is 3.
FASTEST = 1000
# The histogram's columns after the energy. Bound samples end in bins of 1 Å of dRMS.
LEVEL_WEIGHT, LEVEL_FOLD, LEVEL_KINETIC, LEVEL_DRMS = range(2, 6)
DRMS_BINS = 40
# Bindings are counted to so many kT. Partners are apart only beyond this dRMS.
DEPTHS, APART_DRMS = 64, 10

# Weights, costs and budgets are base-2 logarithms with this many fractional bits.
LOG_BITS = 20
LN_2 = 0.6931471805599453  # not from a library, whose last bit might differ
LOG_TABLE_BITS = 10
SLOPE_BITS = 11


def log_table() -> NDArray[np.int32]:
    """Chords of -log2(m) for m from 1/2 to 1: the value at the left above the drop to the right."""
    edges = np.linspace(0.5, 1, (1 << LOG_TABLE_BITS) + 1)
    values = np.rint(-np.log2(edges) * (1 << LOG_BITS)).astype(np.int64)
    return np.asarray((values[:-1] << SLOPE_BITS) - np.diff(values), dtype=np.int32)


def weighted_bits(count_ranges: Sequence[tuple[int, int]]) -> int:
    """The weighted count can be large, so its weight is small, and gets this many more bits."""
    lowest, highest = count_ranges[WEIGHTED]
    return max((highest - lowest).bit_length() - 1, 0)


def fixed_point_weights(
    binding: NDArray[np.float64],
    count_ranges: Sequence[tuple[int, int]],
    temperatures: NDArray[np.float64],
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """log2 of the Boltzmann factor of one contact, as `weight[count, rung] << coarseness[rung]`.

    The coarseness drops just enough low bits that no cost can overflow 32 bits.
    """
    exact = np.outer(binding, (1 << LOG_BITS) / (np.log(2) * temperatures))
    _, exponent = np.frexp(np.maximum(np.ptp(count_ranges, axis=1), 1) @ np.abs(exact))
    coarseness = np.maximum(exponent - 30, 0)
    exact[WEIGHTED] *= 1 << weighted_bits(count_ranges)
    return np.rint(np.ldexp(exact, -coarseness)).astype(np.int32), coarseness.astype(np.int32)


def backbone_scratch_rows(residues: int) -> int:
    """A chain's pair energies twice, and the coordinates of its atoms."""
    return residues * (residues + 1) + 3 * ATOMS * residues


def bead_scratch_rows(beads: int) -> int:
    return BEAD_ROWS * (beads + PADDING)
