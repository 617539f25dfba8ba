"""The choice of engine, by the rough time of a step in each, in nanoseconds of a core.

benchmarks/engines.py times both beside these estimates. The engines give the same bits, so the
choice can change no result.
"""

from collections.abc import Mapping

import numpy as np

from gpu_fold.backends.base import MAX_BATCH_BYTES
from gpu_fold.families.lattice.layout import workspace_words
from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS
from gpu_fold.families.lattice.model.packing import packing_for
from gpu_fold.families.lattice.model.system import System

# The kink jump of kinetics, at a bead that each chain draws for itself.
OWN_JUMP = "own kink jump"
# The time of a move in the occupancy engine: a fixed part, and a part for each bead of the chain.
_TABLE_COSTS = {
    "kink-jump": (30, 0),
    OWN_JUMP: (35, 0),
    "pull": (70, 0.15),
    "rebridge": (23, 0),
    "pivot": (100, 1.5),
    "regrow": (500, 0),
}
_RIGID_COST = 20, 5
# Up to this length, points with few chains are taken to fill the lanes together, as in a sweep.
_SWEPT_BEADS, _LANES = 100, 32


def lockstep_cost(system: System, shares: Mapping[str, float]) -> float:
    """A kink jump scans the chain once or twice. Any other move scores every pair afresh."""
    beads, pairs, local = system.beads, system.protein.pair_count, shares.get("kink-jump", 0)
    weighted = 0 if system.protein.weights is None else beads
    kink_jump = 0.5 + 0.028 * beads + 0.4 * pairs / beads + 0.16 * weighted
    other = 3 + 0.15 * beads + 0.038 * pairs + 0.0145 * weighted**2
    width = 1 if packing_for(system).dtype == np.int16 else 2.4
    return width * (local * kink_jump + (1 - local) * other)


def table_cost(system: System, shares: Mapping[str, float]) -> float:
    """Native contacts come from a list. Other contacts need a search of the neighbours."""
    costs = np.array([_TABLE_COSTS.get(move, _RIGID_COST) for move in shares])
    protein = system.protein
    only_natives = protein.weights is None and (
        protein.listed is not None or not protein.pair_count
    )
    scoring = 0.55 if only_natives else 1.25
    return scoring * float([*shares.values()] @ costs @ [1, system.beads])


def table_bytes(beads: int) -> int:
    """The sites and the working memory of one chain in the occupancy engine."""
    return 8 * (3 * beads + workspace_words(beads))


def needs_table(system: System, shares: Mapping[str, float], chains: int, together: int) -> bool:
    """Whether the occupancy engine is the only one for these moves, or the faster.

    Of a point's `chains`, those that must run `together` need room for their tables in one batch.
    """
    if system.beads > LOCKSTEP_BEADS or "regrow" in shares:
        return True
    fits = together * table_bytes(system.beads) <= MAX_BATCH_BYTES // 4
    filled = min(chains / _LANES, 1) if system.beads > _SWEPT_BEADS else 1
    return fits and filled * table_cost(system, shares) < lockstep_cost(system, shares)
