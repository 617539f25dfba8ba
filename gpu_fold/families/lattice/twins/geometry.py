"""Geometry of packed sites on the cubic lattice. On the square one, z is a second name for y."""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import Column, Lanes, Mask, device, short, unsigned_minimum, where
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
def four_sites(site: Column, beads: int, first: Lanes) -> Window:
    """The sites of the four beads from `first` on. A bead beyond the chain gets an arbitrary site.

    Scanning the whole chain is faster than four gathers.
    """
    a = b = c = d = site[0] & 0
    row_a, row_b, row_c, row_d = first + 3 & ~3, first + 2 & ~3, first + 1 & ~3, first & ~3
    row = short(0)
    for k in range(0, beads, 4):
        a, b = a + where(row == row_a, site[k], 0), b + where(row == row_b, site[k + 1], 0)
        c, d = c + where(row == row_c, site[k + 2], 0), d + where(row == row_d, site[k + 3], 0)
        row += 4
    # At this point a, b, c and d belong to the beads that are 0, 1, 2 and 3 modulo 4.
    one, two = (first & 1) == 1, (first & 2) == 2
    a, b, c, d = where(one, b, a), where(one, c, b), where(one, d, c), where(one, a, d)
    return Window(where(two, c, a), where(two, d, b), where(two, a, c), where(two, b, d))


@device
def vacant(site: Column, beads: int, bead: Lanes, own: Lanes, other: Lanes) -> Mask:
    """Whether the sites `own` and `other` are both free.

    Even and odd beads lie on different sublattices, so each site is compared with half the chain.
    `own` is on the sublattice of `bead`, and `other` on the other one.
    """
    odd_bead = (bead & 1) == 1
    even, odd = where(odd_bead, other, own), where(odd_bead, own, other)
    least = site[beads - 1] ^ even  # zero once there is a clash
    for k in range(0, beads - 7, 8):
        # The loop is unrolled, and partly uses minima, which x86 runs in parallel with comparisons.
        gap = unsigned_minimum(site[k] ^ even, site[k + 1] ^ odd)
        least = where((site[k + 2] != even) & (site[k + 3] != odd), least, 0)
        gap = where((site[k + 4] != even) & (site[k + 5] != odd), gap, 0)
        least = where((site[k + 6] != even) & (site[k + 7] != odd), unsigned_minimum(least, gap), 0)
    for k in range(beads & ~7, beads - 1, 2):
        least = where((site[k] != even) & (site[k + 1] != odd), least, 0)
    return least != 0
