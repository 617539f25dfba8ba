"""The constants that the host and the lattice kernels agree on."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import LOG_BITS, Long
from gpu_fold.families.lattice.samples import (
    CONTACT_COUNTS,
    COUNT_NAMES,
    MOVE_NAMES,
    OBSERVABLES,
    VERDICT_NAMES,
)

# The counts that carry energy. Those of the optional terms begin at FIRST_TERM.
PAIRS, WALL_H, WALL_P, WEIGHTED = map(COUNT_NAMES.index, ("pairs", "wall_h", "wall_p", "weighted"))
FIRST_TERM, COUNTS = len(CONTACT_COUNTS), len(COUNT_NAMES)
# A term gives this count to a conformation that it forbids. No true count comes to half as much.
# Lanes of 16 bits, whose chains are short, see only the lower of its two bits.
BARRED = (1 << 20) + (1 << 14)

# A site of the occupancy engine has 64 bits, of which the first two axes have so many each.
LONG_AXIS_BITS = 15
# The most neighbours that a site has. A loop up to this constant is unrolled.
MAX_WAYS = 6
# The occupant of a vacant site. It is far from the number of any bead.
NOBODY = -9
# An occupancy table has at least so many slots for each bead. A site's slot is the top bits of its
# product with SITE_HASH, which was found by search: it spreads balls and discs of sites evenly.
SLOTS_PER_BEAD = 8
SITE_HASH: Long = 0x7EEFC2E8A12F11CF
# The entry of two kinds of bead has in its lowest bits whether they are a pair, and above those
# their multiple. A sum over the neighbours of a site fits them.
PAIR_BITS = 5

# Kinds of walls.
BULK, CUBOID, ROUND, PLANES = range(4)

# The first words of a protein's entry. Those that end in _AT say where in the entry a list begins.
# twins/model.py explains each.
BEADS, CONTACTS, CLIQUE, CLIQUE_EVENS, CLIQUE_TESTS, WEIGHTED_BEADS, WEIGHTED_BITS, KINDS = range(8)
CONTACT_BEADS_AT, CLIQUE_BEAD_AT, FIRST_LINK_AT, LINK_BEAD_AT, LINK_PARTNER_AT = range(8, 13)
MULTIPLES_AT, LINK_MULTIPLE_AT, KIND_AT, RUN_END_AT, KIND_CONTACT_AT = range(13, 18)
TERMS_AT, ENTRY_FIELDS = range(18, 20)

# The moves.
KINK_JUMP, PULL, TRANSLATE, REBRIDGE, PIVOT, TURN, HOP, REGROW = map(
    MOVE_NAMES.index,
    ("kink-jump", "pull", "translate", "rebridge", "pivot", "turn", "hop", "regrow"),
)
MOVES = len(MOVE_NAMES)
assert KINK_JUMP == 0, "the kernels take the lowest draws for kink jumps, so name that move first"
# The distance across any room, which a hop may span, has at most this many bits.
SPAN_BITS = 14
# The move "regrow" takes from 2 beads up to so many.
MOST_REGROWN = 8
# The most steps that lanes of 16 bits can count.
MAX_STRETCH = (1 << 15) - 1

# The columns of a slot's tally: the sums of the counts, these events, and then for each move the
# attempts that were accepted and those that were tried.
EVENT_NAMES = ("swaps", "round_trips", "foldings", "unfoldings", "samples")
SWAPS, ROUND_TRIPS, FOLDINGS, UNFOLDINGS, TAKEN = range(COUNTS, COUNTS + len(EVENT_NAMES))
ACCEPTED = COUNTS + len(EVENT_NAMES)
TRIED = ACCEPTED + MOVES
TALLIES = TRIED + MOVES

# The columns of the histogram, which are sums over the samples in a row.
SUM_NAMES = (*CONTACT_COUNTS, "samples", "native_samples", *OBSERVABLES)
SAMPLES, NATIVE_SAMPLES, GYRATION_SUM, END_TO_END_SUM = map(
    SUM_NAMES.index, ("samples", "native_samples", "radius_of_gyration", "end_to_end_distance")
)
CONTACT_SUM, SPREAD_SUM, END_SQUARED_SUM = map(
    SUM_NAMES.index, ("contacts", "radius_of_gyration_squared", "end_to_end_squared")
)
SUMS = len(SUM_NAMES)
# (beads x Rg)^2 is summed whole for up to 2^WHOLE_SPREAD_BITS beads. Each further doubling of the
# length drops SPREAD_BITS, so that the sum for a straight chain has as much room as before.
WHOLE_SPREAD_BITS, SPREAD_BITS = 10, 4
# A trace of kinetics has those columns up to the native samples.
TRACES = NATIVE_SAMPLES + 1
# If knots are tested, a column for each verdict follows. REDUCED: KMT has straightened the open
# chain. UNKNOTTED: the closed chain has the determinant 1. KNOTTED: it has another. TANGLED: no
# projection had few enough crossings. If there are optional terms, their counts come last of all.
REDUCED, UNKNOTTED, KNOTTED, TANGLED = range(len(VERDICT_NAMES))
VERDICT_KINDS = len(VERDICT_NAMES)
VIEWS = 16
# The Alexander determinant is computed modulo this prime. Products with it need 64 bits.
PRIME: Long = (1 << 31) - 1
# A crossing's position is the number of its edge, followed by this many bits of its way along it.
PLACE_BITS = 50
# A word of the time series has a row of the histogram, less its origin, in this many bits with a
# sign. Above them it has 1 + the replica's number in its ladder, where format 1 has 0.
REPLICA_SHIFT = 22
# Lengths are binned from 1/2 upward, with 2^BIN_BITS equal bins to each doubling.
BIN_BITS = 4

# Rows of the Wang-Landau table, which has a column for each level of each repeat.
LN_G, SHARE, SEEN, FLAT_VISITS, VISITS = range(5)
LEVEL_FIELDS = 5
# ln g is a base-2 logarithm with LOG_BITS + 32 fractional bits. Only differences matter, so it may
# wrap around. A level's SHARE multiplies each deposit, and has this many fractional bits.
SHARE_BITS = 10
# A histogram with fewer visits to some level is not yet called flat.
MIN_FLAT_VISITS = 100

# Rows of a repeat's state. DEPOSIT is ln f, which one visit adds to ln g, without its lowest
# SHARE_BITS. LESSONS counts the visits made while learning, and is the t of the 1/t schedule. The
# deposit stays at CEILING until there have been HOLD such visits for each level seen. No ln g may
# lie more than DEPTH below the largest. A descent runs from the score HIGH_MARK, the likeliest
# energy, to LOW_MARK, the lowest known.
FIRST_LEVEL, STOP_LEVEL, DEPOSIT, CEILING, LESSONS, HOLD, DEPTH, LOW_MARK, HIGH_MARK = range(9)
REPEAT_FIELDS = 9

# Rows of a walker's state. AT_HOME says whether it is inside its window, and STAY for how many
# rounds it has been on one level.
LEVEL, SCORE, AT_HOME, STAY, LONGEST_STAY = range(5)
WALKER_FIELDS = 5

# The parts of a Wang-Landau round, as bits. The review comes once in REVIEW_ROUNDS.
WALK, MERGE, REVIEW = 1, 2, 4
REVIEW_ROUNDS = 16

# Rows of a population's ledger, which has a column for each level of each repeat. An epoch is the
# rounds between two changes of the weights. FRESH counts the visits of this epoch, and BURDEN adds
# them up with old chains counted several times, in units of 1 / AGE_STEPS^2. AGE_SUM adds up the
# ages of this stage's visitors, and EPOCHS counts the epochs in which the level had any.
FRESH, BURDEN, AGE_SUM, EPOCHS = range(4)
LEDGER_FIELDS = 4
AGE_STEPS = 16
# An epoch moves a level's weight 1 / MEMORY of the way to the value that it suggests. A new level
# moves most of the way, and half of it after SETTLING_EPOCHS. No weight falls by over MAX_FACTOR.
MEMORY, SETTLING_EPOCHS, MAX_FACTOR = 32, 7, 2

# A search keeps its chain on a grid of 2^CELL_BITS cells that wraps around. A site's cell is
# x + CELL_Y y + CELL_Z z, so two sites share one only if they are 35 apart, or 160 in a plane. A
# cell holds the number of its bead above KIND_BITS bits for the kind.
CELL_BITS, CELL_Y, CELL_Z, KIND_BITS = 15, 1195, 14875, 6
MAX_SEARCH_BEADS = 1 << 16 - KIND_BITS
# The most beads that one step of a search regrows.
MAX_GROWN = 64
# A search is guided by energies in units of 2^-GUIDE_BITS of a typical contact. Its other fractions
# have as many bits, but a place in the core has CENTRE_BITS.
GUIDE_BITS, CENTRE_BITS = 8, 3
NOISE_BITS = 6
# The columns of a style. samplers/search/styles.py explains them.
HOT, COLD, NOISE, SLACK, FRAGMENTS, SHORTEST, LONGEST, PLACINGS, DRAWN_BEADS, FAR_SHARE = range(10)
DRAW_IN, DRAW_BACK, EXPEL, FADING, WALL_BOOST = range(10, 15)
ACROSS_WEIGHT, ALONG_WEIGHT, CORE_EDGE, HIGHEST_CENTRE, STYLE_FIELDS = range(15, 20)
# The rows of a plan's traits, with a column for each bead. WALL_COUNT is WALL_H or WALL_P.
BEAD_KIND, STICKY, WALL_COUNT, IDEAL_GAIN, TRAITS = range(5)
# The rows of a plan's weights of the counts. The guide's have GUIDE_BITS more fractional bits.
SCORE_WEIGHTS, GUIDE_WEIGHTS = range(2)
# The columns of a search's state. FINDS counts the cycles that reached BEST_SCORE, and FOUND_IN is
# the last of them. The core's centre lies at CENTRE from the site ORIGIN.
BEST_SCORE, BEST_STEP, FINDS, FOUND_IN, CYCLE, CYCLE_START, REGROWN, ORIGIN, CENTRE = range(9)
SEARCH_FIELDS = CENTRE + 3
# The centre follows the chain after so many steps. The best score is noted at each power of two.
CENTRING_STEPS, MILESTONES = 64, 41

# Enumeration: the kinds of place in a room, and the rows of `Tree.forms`.
OUTSIDE, OPEN, AT_WALL = range(3)
LEVEL_FORM, CLASS_FORM, SCORE_FORM = range(3)
# The fields that its stack holds for each bead. The first are the counts so far, and the sums of x,
# y and z.
SUM_X = COUNTS
SUM_SQUARES, TOUCHING, WALK_SITE, ROOM_SITE, PLACE = range(SUM_X + 3, SUM_X + 8)
COPIES, AXES_USED, OPEN_WAYS, STACK_FIELDS = range(PLACE + 1, PLACE + 5)
MAX_WALK_BEADS = 64
# An enumerated site packs each axis into this many bits. The first bead is at the centre of each.
AXIS_BITS = 8
AXIS_CENTRE = 1 << AXIS_BITS - 1
FIRST_SITE = AXIS_CENTRE * (1 + (1 << AXIS_BITS) + (1 << 2 * AXIS_BITS))

# Sequence space: a CPU's lanes take the letters of the first odd beads, and its rows the others.
LANE_BEADS, MAX_ODD_BEADS = 5, 13
MAX_SEQUENCE_ROWS = 1 << MAX_ODD_BEADS - LANE_BEADS


def dropped_spread_bits(beads: int) -> int:
    return SPREAD_BITS * (beads - 1 >> WHOLE_SPREAD_BITS).bit_length()


def slot_bits(beads: int) -> int:
    return (SLOTS_PER_BEAD * beads - 1).bit_length()


def workspace_words(beads: int) -> int:
    """The 64-bit words that the occupancy engine takes for a chain. Its chain.py lists them."""
    return 5 * (beads + 2) + (1 << slot_bits(beads) - 1)


def search_words(beads: int) -> int:
    """The 64-bit words that one search takes. twins/regrowth/grid.py lists them."""
    return (1 << CELL_BITS - 2) + 5 * (beads + 2) + (7 + MAX_WAYS) * (MAX_GROWN + 1)


def weighted_bits(count_ranges: Sequence[tuple[int, int]]) -> int:
    """The weighted count can be large, so its weight is small, and gets this many more bits."""
    lowest, highest = count_ranges[WEIGHTED]
    return max((highest - lowest).bit_length() - 1, 0)


def fixed_point_weights(
    strengths: NDArray[np.float64],
    count_ranges: Sequence[tuple[int, int]],
    temperatures: NDArray[np.float64],
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """log2 of the Boltzmann factor of one contact, as `weight[count, rung] << coarseness[rung]`.

    The coarseness drops just enough low bits that no cost can overflow 32 bits.
    """
    exact = np.outer(strengths, (1 << LOG_BITS) / (np.log(2) * temperatures))
    _, exponent = np.frexp(np.maximum(np.ptp(count_ranges, axis=1), 1) @ np.abs(exact))
    coarseness = np.maximum(exponent - 30, 0)
    exact[WEIGHTED] *= 1 << weighted_bits(count_ranges)
    return np.rint(np.ldexp(exact, -coarseness)).astype(np.int32), coarseness.astype(np.int32)
