"""The constants that the host and the backbone kernel agree on."""

from gpu_fold.backends.layout import LEVEL_SUM_NAMES
from gpu_fold.families.backbone.model import chain, energy
from gpu_fold.families.backbone.samples import OBSERVABLES, TORSION_MOVE_NAMES

# The kernel shares these constants with the model, which explains them.
ATOMS, H_LETTER, TURN_LETTER = chain.ATOMS, chain.H_LETTER, chain.TURN_LETTER
AMIDE_N, AMIDE_H, ALPHA_C = chain.AMIDE_N, chain.AMIDE_H, chain.ALPHA_C
CARBONYL_C, CARBONYL_O = chain.CARBONYL_C, chain.CARBONYL_O
SIDE, SECOND_H = chain.SIDE, chain.SECOND_H
BEND_AT_CA, BEND_AT_PEPTIDE = chain.BEND_AT_CA, chain.BEND_AT_PEPTIDE
BOND_FORWARD, BOND_BACKWARD = energy.BOND_FORWARD, energy.BOND_BACKWARD
CONTACT_GAP = energy.CONTACT_GAP

TORSION_PIVOT, NUDGE, CRANK = map(TORSION_MOVE_NAMES.index, ("pivot", "nudge", "crank"))
TORSION_MOVES = len(TORSION_MOVE_NAMES)
# A torsion has 2^16 steps to a whole turn. A small turn has one of four sizes, with SMALL_TURN_BITS
# bits or up to three more.
SMALL_TURN_BITS = 12
QUARTER_TURN = 1 << 14
# The parameters of one term of the energy.
STRENGTH, CUTOFF, SLOPE, OFFSET, TERM_FIELDS = range(5)
# The lengths of two series. exp(x) is a series for exp(x / 2^SQUARINGS), squared that often.
SINE_TERMS, EXPONENTIAL_TERMS, SQUARINGS = 6, 9, 4
# The columns of the histogram.
SUM_NAMES = (*LEVEL_SUM_NAMES, *OBSERVABLES)
LEVEL_ALPHA, LEVEL_BETA, LEVEL_END_TO_END, LEVEL_GYRATION = map(
    SUM_NAMES.index, ("alpha", "beta", "end_to_end_distance", "radius_of_gyration")
)
LEVEL_SUMS = len(SUM_NAMES)


def backbone_scratch_rows(residues: int) -> int:
    """The floats that one chain needs: its pair energies, those of a trial, and its atoms."""
    return residues * (residues + 1) + 3 * ATOMS * residues
