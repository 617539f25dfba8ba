"""Whether a chain is knotted: by KMT reduction, or else by its Alexander determinant |D(-1)|.

Two rays close the chain, pointing away from its centre of mass. If a projection has any tie,
another is tried, so every decision is exact.
"""

from typing import Any

from numpy import int64, uint64

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.twins.random import shared_draw
from gpu_fold.families.lattice.arguments import Closure
from gpu_fold.families.lattice.layout import (
    KNOTTED,
    PLACE_BITS,
    PRIME,
    REDUCED,
    TANGLED,
    UNKNOTTED,
    VIEWS,
)
from gpu_fold.families.lattice.twins.topology.kmt import (
    Rays,
    Vector,
    corner,
    cross,
    dot,
    minus,
    reduce_chain,
)


@device
def ray_from(closure: Closure, beads: Array, end: int, nudge: Vector) -> Vector:
    x, y, z = nudge
    for bead in range(closure.corners):
        away, mass = minus(corner(beads, end), corner(beads, bead)), closure.centre_weight[bead]
        x, y, z = x + mass * away.x, y + mass * away.y, z + mass * away.z
    return Vector(x, y, z)


@device
def edge_direction(points: Array, count: int, rays: Rays, edge: int) -> Vector:
    """Edge k leaves corner k. The first ray is edge -1, and leaves corner 0."""
    if edge < 0:
        return rays.first
    return minus(corner(points, edge + 1), corner(points, edge)) if edge < count - 1 else rays.last


@device
def place_along(edge: int, part: int, whole: int) -> int:
    """The position of a crossing along the chain, as an integer.

    Rounding never reverses the order of two positions. At worst it makes a tie.
    """
    fraction = int(part / (whole + part) * (1 << PLACE_BITS))
    return -fraction if edge < 0 else (edge << PLACE_BITS) + fraction


@device
def find_crossings(
    closure: Closure, points: Array, count: int, rays: Rays, view: Vector, places: Array
) -> int:
    """List where each crossing passes under and over, as seen along `view`, and count them.

    The result is -1 if there is a tie, or if there are too many crossings.
    """
    found = 0
    for first in range(-1, count - 2):
        along = edge_direction(points, count, rays, first)
        # The rays part from one centre, and so never cross.
        for second in range(first + 2, count - (first < 0)):
            other = edge_direction(points, count, rays, second)
            gap = minus(corner(points, second), corner(points, max(first, 0)))
            normal = cross(along, other)
            whole = dot(view, normal)
            sign = 1 if whole > 0 else -1
            s, t = sign * dot(view, cross(gap, other)), sign * dot(view, cross(gap, along))
            whole, height = sign * whole, sign * dot(gap, normal)
            s_left = 1 if first < 0 else whole - s
            t_left = 1 if second == count - 1 else whole - t
            margin = min(min(s, s_left), min(t, t_left))
            if whole == 0 or margin < 0:
                continue
            if margin == 0 or height == 0 or found == closure.max_crossings:
                return -1
            places[2 * found + (height < 0)] = place_along(first, s, whole)
            places[2 * found + (height > 0)] = place_along(second, t, whole)
            found += 1
    return found


@device
def fill_matrix(places: Array, crossings: int, matrix: Array) -> bool:
    """Fill the Alexander matrix at t = -1, and return false if two crossings tie.

    It has a row for each crossing but the last, and a column for each arc but the outer one.
    """
    size = crossings - 1
    for k in range(size * size):
        matrix[k] = 0
    for own in range(crossings):
        row = over = ties = 0
        for other in range(crossings):
            under = places[2 * other]
            row += under < places[2 * own]
            over += under < places[2 * own + 1]
            ties += int(under == places[2 * own]) + int(under == places[2 * own + 1])
        if ties > 1:
            return False
        if row < size:
            matrix[row * size + row] += 1
            if row > 0:
                matrix[row * size + row - 1] += 1
            if 0 < over < crossings:
                matrix[row * size + over - 1] += PRIME - 2
    return True


@device
def is_unit_determinant(matrix: Array, size: int) -> bool:
    """Whether the determinant is 1 or -1 modulo PRIME, by elimination without division.

    The elimination multiplies the determinant by `scale`.
    """
    product = scale = 1
    for k in range(size):
        top = k
        while top < size and matrix[top * size + k] % PRIME == 0:
            top += 1
        if top == size:
            return False
        for column in range(k, size):
            a, b = k * size + column, top * size + column
            matrix[a], matrix[b] = matrix[b], matrix[a]
        pivot = matrix[k * size + k] % PRIME
        product = product * pivot % PRIME
        for row in range(k + 1, size):
            factor = PRIME - matrix[row * size + k] % PRIME
            if factor != PRIME:
                scale = scale * pivot % PRIME
                for column in range(k + 1, size):
                    at = row * size + column
                    matrix[at] = (pivot * matrix[at] + factor * matrix[k * size + column]) % PRIME
    return product == scale or product + scale == PRIME


@device
def knot_verdict(closure: Closure, scratch: Array) -> int:
    """Test a chain for a knot. The caller puts the beads' coordinates at the start of `scratch`."""
    beads: Any = int64(closure.corners)
    zero = Vector(0, 0, 0)
    points, places = scratch[3 * beads :], scratch[6 * beads :]
    matrix = places[2 * closure.max_crossings :]
    if reduce_chain(scratch, beads, points, Rays(zero, zero)) == 2:
        return REDUCED
    for number in range(VIEWS):
        bits: Any = int64(shared_draw(uint64(0), number))
        view = Vector((bits & 1023) - 512, (bits >> 10 & 1023) - 512, (bits >> 20 & 1023) - 512)
        nudge = Vector((bits >> 30 & 6) - 3, (bits >> 33 & 6) - 3, (bits >> 36 & 6) - 3)
        first = ray_from(closure, scratch, 0, nudge)
        rays = Rays(first, ray_from(closure, scratch, beads - 1, nudge))
        count = reduce_chain(scratch, beads, points, rays)
        crossings = find_crossings(closure, points, count, rays, view, places)
        if 0 <= crossings < 3:
            return UNKNOTTED
        if crossings > 0 and fill_matrix(places, crossings, matrix):
            return UNKNOTTED if is_unit_determinant(matrix, crossings - 1) else KNOTTED
    return TANGLED
