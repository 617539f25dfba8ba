"""The constants that the host and the Langevin kernel agree on."""

from gpu_fold.families.calpha.samples import OBSERVED_NAMES

# The first row of each of a bead's quantities in scratch memory, where each
# has PADDING beads of zeros before the first.
AT_PLACE, AT_VELOCITY, AT_FORCE, AT_ANCHOR, AT_UNIT, AT_NORMAL, AT_CORNER, AT_PULL = range(0, 24, 3)
AT_SHORTNESS, AT_TENSION, AT_TWIST, AT_ENERGY, AT_BENDING, AT_TORSION, BEAD_ROWS = range(24, 31)
PADDING = 2
# A trajectory's own numbers.
BRIDGE_DEPTH, RADIUS, ATTRACT_H, ATTRACT_P, SETTINGS = range(5)
# What is observed of it, in units of 1 / LENGTH_SCALE. Its histogram has them after the energy.
RMSD, NATIVE_SHARE, GYRATION, END_TO_END = map(
    OBSERVED_NAMES.index, ("rmsd", "q", "radius_of_gyration", "end_to_end_distance")
)
NATIVE, THREADED, LINKING, OPENING, KINETIC = map(
    OBSERVED_NAMES.index, ("p_native", "lasso", "linking", "bridge_distance", "kinetic_ratio")
)
OBSERVED = len(OBSERVED_NAMES)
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


def bead_scratch_rows(beads: int) -> int:
    return BEAD_ROWS * (beads + PADDING)
