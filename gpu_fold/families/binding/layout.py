"""The constants that the host and the two kernels of binding agree on."""

from gpu_fold.backends.layout import LEVEL_SUM_NAMES, Double
from gpu_fold.families.binding.model import crowd, kim_hummer
from gpu_fold.families.binding.samples import BODY_MOVE_NAMES, OBSERVABLES
from gpu_fold.families.calpha.model import system

# The kernels share these constants with the models, which explain them.
RANGE, DEBYE_LENGTH = crowd.RANGE, kim_hummer.DEBYE_LENGTH
FORMED: Double = system.FORMED

# The columns of a crowder's potential, and of that between two kinds of residue.
TWELFTH, SIXTH, TAIL, SHIFT, CROWD_FIELDS = range(5)
SIGMA_SQUARED, DEPTH_OF_PAIR, NEUTRAL, CHARGES, PAIR_FIELDS = range(5)
KINDS, POSE_FIELDS, TORSION_TERMS = 20, 7, 4
# The moves of rigid bodies. Among crowders, the ligand moves once in LIGAND_PERIOD steps.
LIGAND_NUDGE, LIGAND_JUMP, CROWDER_MOVE = map(BODY_MOVE_NAMES.index, ("nudge", "jump", "crowder"))
BODY_MOVES = len(BODY_MOVE_NAMES)
LIGAND_PERIOD = 8
# CLASH is the most that one particle adds to a move's cost, and HIGHEST_BINDING the highest energy
# that a sample records. Both are in kT.
CLASH, HIGHEST_BINDING = 64, 100_000
# A crowder's force is summed in units of 1 / FORCE_SCALE, and capped at STRONGEST_SHOVE.
FORCE_SCALE, STRONGEST_SHOVE = 1 << 14, 1000
# A replica has blown up if a particle's squared velocity, whose mean is 3, reaches this.
FASTEST = 1000
# The columns of the histogram. After the named ones, bound samples fall in bins of 1 Å of dRMS.
SUM_NAMES = (*LEVEL_SUM_NAMES, *OBSERVABLES)
LEVEL_WEIGHT, LEVEL_FOLD, LEVEL_KINETIC = map(SUM_NAMES.index, ("weight", "q", "kinetic_ratio"))
LEVEL_DRMS = len(SUM_NAMES)
DRMS_BINS = 40
# Binding events are counted by their depth, up to DEPTHS kT. The partners count as apart only
# beyond a dRMS of APART_DRMS.
DEPTHS, APART_DRMS = 64, 10
