"""How much work an enumeration would be, by Knuth's (1975) random descents of its tree."""

import math
import random

import numpy as np

from gpu_fold.families.lattice.model.geometry import unit_steps
from gpu_fold.families.lattice.model.system import System

DESCENTS = 200


def _descend(system: System, generator: random.Random, counts: list[float]) -> None:
    walls, dimension = system.walls, system.protein.dimension
    bounded = walls.axes if walls else []
    site = np.zeros(3, dtype=np.int64)
    site[bounded] = [generator.randrange(walls.size) for _ in bounded] if walls else 0
    places = (walls.size if walls else 1) ** len(bounded) * math.prod(system.period)
    if system.terms and walls and len(bounded) == 1:  # a graft may allow only one layer
        layers = np.outer(range(walls.size), np.eye(3, dtype=np.int64)[bounded[0]])
        site = generator.choice([*(layers := layers[system.allows(0, layers)])])
        places = len(layers) * math.prod(system.period)
    if not system.allows(0, site[None])[0]:
        return
    weight = places / (1, 2, 8, 48)[dimension - len(system.fixed_axes)] / DESCENTS
    steps, taken = unit_steps(dimension), {tuple(site.tolist())}
    for bead in range(1, system.beads):
        around = site + steps
        around = around[system.allows(bead, around)] if walls else around
        ways = [way for way in map(tuple, around.tolist()) if way not in taken]
        if not ways:
            return
        weight *= len(ways)
        counts[bead] += weight
        taken.add(chosen := generator.choice(ways))
        site = np.array(chosen)


def walks_by_length(system: System) -> list[float]:
    """Roughly how many walks, up to symmetry, end at each bead."""
    generator, counts = random.Random(0), [0.0] * system.beads
    for _ in range(DESCENTS):
        _descend(system, generator, counts)
    return counts
