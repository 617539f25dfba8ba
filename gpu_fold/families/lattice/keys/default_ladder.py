"""The default temperatures of replica exchange: a short ladder across a Gō model's melting."""

import math
from fractions import Fraction

import numpy as np

from gpu_fold.families.lattice.model.protein import Protein
from gpu_fold.keys.fields import KeyedError

# T_m is about OFFSET + SLOPE x contacts for each bead: a fit to 13 natives of 4 to 52 beads.
OFFSET, SLOPE = 0.27, {2: 0.55, 3: 0.39}
# The span of the ladder in ln T. Short chains melt more broadly.
SPAN, SPAN_BEADS = 0.18, 7.2
# Most of it lies above the guess: each cold rung is one more chain that has to fold.
COLD_SHARE = 1 / 3
# Neighbouring rungs lie about this far apart in ln T, over the root of the number of beads.
SPACING, MIN_RUNGS = 0.4, 4
# Any weaker contact could melt below the lowest temperature allowed.
LEAST_CONTACT = Fraction(1, 100)


def usual_ladder(protein: Protein) -> tuple[float, ...]:
    """Walls and non-native terms are not counted, so points of a sweep share their ladder."""
    if protein.native is None or protein.contact < LEAST_CONTACT:
        cause = (
            "this key is required, since only native contacts of 0.01 or more give a guess at T_m."
        )
        raise KeyedError("sampler.temperatures", f"{cause} The sampler wang-landau needs none.")
    guess = OFFSET + SLOPE[protein.dimension] * len(protein.pairs) / protein.beads
    span = max(SPAN, SPAN_BEADS / protein.beads)
    rungs = max(math.ceil(span * math.sqrt(protein.beads) / SPACING), MIN_RUNGS)
    ladder = float(protein.contact) * guess * np.exp(span * (np.linspace(0, 1, rungs) - COLD_SHARE))
    return tuple(float(f"{temperature:.3g}") for temperature in ladder)
