"""9-3 walls, (d^-9 - 3 d^-3) / 2, split at their minimum into a fixed core and a well of any depth.

A bead feels the wall at both ends of the diameter through it, so no force jumps at the centre.
"""

import math

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.reals import Real, choose, few, fma, root
from gpu_fold.backends.twins.vectors import Vector, dot, vector_at
from gpu_fold.families.calpha.arguments import Field
from gpu_fold.families.calpha.layout import WALL_LIMIT
from gpu_fold.families.calpha.twins.beads import Beads, Term, add_force


@device
def wall(distance: Real, depth: Real) -> Term:
    """The potential at a distance from one wall. Here `push` is -U', and is not divided by r."""
    inverse = 1 / choose(few(WALL_LIMIT) < distance, distance, math.nan)
    third, inside = inverse * inverse * inverse, distance < 1
    ninth = third * third * third
    well, push = fma(third, -1.5, 0.5 * ninth), 4.5 * (ninth - third) * inverse
    return Term(
        choose(inside, well + (1 - depth), depth * well), choose(inside, push, depth * push)
    )


@device
def confine(
    chain: Beads, field: Field, radius: Real, depth: Real, bead: int, scoring: bool
) -> None:
    at, axes = vector_at(chain.place, bead), field.wall_axes
    outward = Vector(at.x * axes[0], at.y * axes[1], at.z * axes[2])
    out = root(dot(outward, outward) + 1e-12)
    near, far = wall(radius - out, depth), wall(radius + out, depth)
    add_force(chain, bead, (far.push - near.push) / out, outward)
    if scoring:
        chain.energy[bead] += near.energy + far.energy
