"""The choice of engine, by the rough time of a step in each, in nanoseconds of a core.

benchmarks/engines.py times both beside these estimates. The engines give the same bits, so the
choice can change no result.
"""

from collections.abc import Mapping

import numpy as np

from gpu_fold.families.lattice.layout import LOCKSTEP_BEADS
from gpu_fold.families.lattice.model.packing import packing_for
from gpu_fold.families.lattice.model.system import System

# The kink jump of kinetics, at a bead that each chain draws for itself.
OWN_JUMP = "own kink jump"


def lockstep_cost(system: System, shares: Mapping[str, float]) -> float:
    """A kink jump scans the chain once or twice. Any other move scores every pair afresh."""
    protein, local = system.protein, shares.get("kink-jump", 0)
    weighted = 0 if protein.weights is None else protein.beads
    kink_jump = 2 + (protein.beads + 4 * weighted) / 20
    other = 2 + (6 * protein.beads + protein.pair_count + weighted**2 / 4) / 11
    width = np.dtype(packing_for(system).dtype).itemsize / 2
    return width * (local * kink_jump + (1 - local) * other)


def table_cost(system: System, shares: Mapping[str, float]) -> float:
    return 1e4


def needs_table(system: System, shares: Mapping[str, float]) -> bool:
    """Whether the occupancy engine is the only one for these moves, or the faster."""
    if system.beads > LOCKSTEP_BEADS:
        return True
    return table_cost(system, shares) < lockstep_cost(system, shares)
