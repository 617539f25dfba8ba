"""A guess at the ladder of a Gō model, which needs no pilot."""

import math
from fractions import Fraction

import numpy as np

from gpu_fold.families.lattice.model.protein import Protein

# T_m is about OFFSET + SLOPE x (native contacts per bead), with a slope for each dimension. This is
# a fit to 13 natives of 4 to 52 beads.
OFFSET, SLOPE = 0.27, {2: 0.55, 3: 0.39}
# The ladder spans the larger of SPAN and SPAN_BEADS / beads in ln T, since short chains melt more
# broadly.
SPAN, SPAN_BEADS = 0.18, 7.2
# The fraction of the span that lies below the guessed T_m. It is small because each cold rung
# (temperature of the ladder) is one more chain that has to fold.
COLD_SHARE = 1 / 3
# Neighbouring rungs lie about SPACING / sqrt(beads) apart in ln T.
SPACING, MIN_RUNGS = 0.4, 4
# With a weaker contact energy, T_m could lie below the lowest temperature allowed.
LEAST_CONTACT = Fraction(1, 100)


def has_usual_ladder(protein: Protein) -> bool:
    return protein.native is not None and protein.contact >= LEAST_CONTACT


def usual_ladder(protein: Protein) -> tuple[float, ...]:
    """A geometric ladder of temperatures around a guess at a Gō protein's T_m in bulk."""
    guess = OFFSET + SLOPE[protein.dimension] * protein.pair_count / protein.beads
    span = max(SPAN, SPAN_BEADS / protein.beads)
    rungs = max(math.ceil(span * math.sqrt(protein.beads) / SPACING), MIN_RUNGS)
    ladder = float(protein.contact) * guess * np.exp(span * (np.linspace(0, 1, rungs) - COLD_SHARE))
    return tuple(float(f"{temperature:.3g}") for temperature in ladder)
