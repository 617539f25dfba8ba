"""Whether a site is between the walls, and whether it touches one."""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import Lanes, Mask, device, maximum, unsigned_at_most
from gpu_fold.families.lattice.layout import ROUND
from gpu_fold.families.lattice.twins.model import Model


class Room(NamedTuple):
    far_corner: Lanes
    inner_corner: Lanes


@device
def in_cuboid(model: Model, site: Lanes, corner: Lanes) -> Mask:
    """Whether a site lies between the origin and `corner`, tested on all packed axes at once.

    A negative coordinate sets the spare top bit of its field. The highest field has no such bit,
    and is tested by comparing the whole word. A corner of -1 holds no site.
    """
    site &= model.bounded
    return (((site | (corner - site)) & model.signs) == 0) & ~unsigned_at_most(corner + 1, site)


@device
def in_ball(model: Model, room: Room, site: Lanes, margin: int) -> Mask:
    """Whether a site of the cuboid is in the ball, after `margin` (0 or 1) steps outward.

    Lengths are doubled, so that the centre has integer coordinates.
    """
    bits, mask = model.field_bits, (1 << model.field_bits) - 1
    site, far = site & model.bounded, room.far_corner
    x = abs(2 * (site & mask) - (far & mask))
    y = abs(2 * (site >> bits & mask) - (far >> bits & mask))
    z = abs(2 * (site >> 2 * bits) - (far >> 2 * bits))
    size = (far & mask) + 1
    return x * x + y * y + z * z + 4 * margin * (maximum(maximum(x, y), z) + 1) <= size * size


@device
def inside(model: Model, room: Room, site: Lanes) -> Mask:
    fits = in_cuboid(model, site, room.far_corner)
    if model.walls == ROUND:
        fits &= in_ball(model, room, site, 0)
    return fits


@device
def off_wall(model: Model, room: Room, site: Lanes) -> Mask:
    """Whether a site touches no wall.

    Any other site is one contact, also at an edge or a corner (Especial 2018, equation 3.3).
    """
    if model.walls == ROUND:
        return in_ball(model, room, site, 1)
    return in_cuboid(model, site - model.inset, room.inner_corner)
