"""Geometry of packed sites on the cubic lattice. On the square one, z is a second name for y."""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import Lanes, Mask, device, where
from gpu_fold.families.lattice.layout import LONG_AXIS_BITS
from gpu_fold.families.lattice.twins.model import Model


class Lattice(NamedTuple):
    """The packed unit vectors."""

    x: Lanes
    y: Lanes
    z: Lanes


class Window(NamedTuple):
    """The sites of four beads in a row."""

    a: Lanes
    b: Lanes
    c: Lanes
    d: Lanes


class Occupants(NamedTuple):
    """The beads on two sites, or NOBODY."""

    own: Lanes
    other: Lanes


class Splice(NamedTuple):
    """The `length` sites after bead `cut` are taken out, and put back after bead `join`.

    They are read as a ring, from `start` in steps of `way`.
    """

    cut: Lanes
    length: Lanes
    join: Lanes
    start: Lanes
    way: Lanes


class Offset(NamedTuple):
    x: int
    y: int
    z: int


@device
def diagonal(lattice: Lattice) -> Lanes:
    return lattice.x + lattice.y + lattice.z


@device
def unit_step(lattice: Lattice, direction: Lanes) -> Lanes:
    """Directions 0 to 5 are +x, -x, +y, -y, +z, -z."""
    axis = where(direction < 2, lattice.x, where(direction < 4, lattice.y, lattice.z))
    return where((direction & 1) == 0, axis, -axis)


@device
def side_bits(model: Model) -> int:
    """There are 2^side_bits directions perpendicular to a bond."""
    return int(model.directions // 2 - 1)


@device
def side_step(lattice: Lattice, bond: Lanes, choice: Lanes) -> Lanes:
    """One of the unit steps perpendicular to `bond`."""
    axis = where((choice & 2) == 0, lattice.x, lattice.y)
    axis = where(axis == abs(bond), lattice.z, axis)
    return where((choice & 1) == 0, axis, -axis)


@device
def component(bond: Lanes, axis: Lanes) -> Lanes:
    return where(bond == axis, 1, where(bond == -axis, -1, 0))


@device
def apart(lattice: Lattice, a: Lanes, b: Lanes) -> Mask:
    """Whether two sites are not neighbours."""
    gap = abs(a - b)
    return (gap != lattice.x) & (gap != lattice.y) & (gap != lattice.z)


@device
def offset_of(step: int) -> Offset:
    """The coordinates of the difference between two sites of 64 bits."""
    bits = LONG_AXIS_BITS
    half, mask = 1 << bits - 1, (1 << bits) - 1
    step += half + (half << bits)
    return Offset((step & mask) - half, (step >> bits & mask) - half, step >> 2 * bits)
