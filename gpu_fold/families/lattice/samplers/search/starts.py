"""The conformations from which the cycles of a search start.

Regrowth keeps each bead on its own colour of the chequered lattice, and a core hardly moves once it
has formed. So unless the chain is in bulk, the starts differ in colour and in place.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle, islice

import numpy as np

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.layout import CELL_BITS, CELL_Y, CELL_Z
from gpu_fold.families.lattice.model.geometry import Coordinates, unit_steps
from gpu_fold.families.lattice.model.packing import LONG, packing_for
from gpu_fold.families.lattice.model.regions import REGIONS, has_regions, start_in
from gpu_fold.families.lattice.model.starts import against_wall
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.model.terms.pattern import ROAMING

STARTS = 16
CELL_STEPS = np.array([1, CELL_Y, CELL_Z])


def _is_valid(system: System, chain: Coordinates) -> bool:
    """Whether the system allows a chain, and no two of its beads share a cell of the grid."""
    cells = chain[:, packing_for(system, LONG).axes] @ CELL_STEPS % (1 << CELL_BITS)
    return len(np.unique(cells)) == len(chain) and bool(system.holds(chain[None])[0])


def _places(system: System, folded: bool) -> Iterator[Coordinates]:
    walls = system.walls
    if not walls:
        yield system.extreme(folded, False)
    elif has_regions(system):
        yield from (start_in(system, region, folded) for region in range(REGIONS))
    elif len(period := np.array(system.period)):
        for turn in range(STARTS // 2):
            shift = (
                ROAMING // 2 // period * period
                + np.array([turn, 3 * turn % 8])[: len(period)] * period // 8
            )
            yield system.extreme(folded, True) + np.pad(shift, (0, 3 - len(period)))
    else:
        if max(walls.attract_h, walls.attract_p) > 0:
            yield (corner := system.extreme(folded, True))
            for axis in walls.axes[:-1]:
                yield (corner := against_wall(corner, walls, axis))
        if min(walls.attract_h, walls.attract_p) < 0 or not walls.attract_h + walls.attract_p:
            yield system.extreme(folded, False)


def _other_colour(system: System, chain: Coordinates) -> Iterator[Coordinates]:
    """The chain, shifted by one site along a wall if it can be, or slid along itself."""
    steps = unit_steps(system.protein.dimension)
    yield from (chain + step for step in steps)
    yield from (np.vstack([chain[1:], chain[-1] + step]) for step in steps)
    yield from (np.vstack([chain[0] + step, chain[:-1]]) for step in steps)
    yield chain[::-1]


def search_starts(system: System) -> Coordinates:
    """`[STARTS, bead, 3]`. They are open chains, unless those are too long for the grid."""
    found: list[Coordinates] = []
    for folded in (False, True):
        with suppress(InputError):
            found = found or [each for each in _places(system, folded) if _is_valid(system, each)]
    if not found:
        raise InputError("a search finds no start for this chain in its room. Use Wang-Landau.")
    for chain in found[:] if system.walls else ():
        found += islice((c for c in _other_colour(system, chain) if _is_valid(system, c)), 1)
    return np.array([*islice(cycle(found), STARTS)])
