"""A box with sites from the origin to `far_corner`. Its outer sites touch the wall."""

from gpu_fold.backends.cpu.lanes import Lanes, Mask, device, unsigned_at_most
from gpu_fold.backends.cpu.lattice import Lattice, diagonal


@device
def inside(lattice: Lattice, site: Lanes, far_corner: Lanes) -> Mask:
    """All six faces at once: a negative x or y sets its field's top bit, and z orders the word."""
    signs = (lattice.y + lattice.z) >> 1
    return (((site | (far_corner - site)) & signs) == 0) & unsigned_at_most(site, far_corner)


@device
def off_wall(lattice: Lattice, site: Lanes, far_corner: Lanes) -> Mask:
    """Any other site is one contact, at an edge or a corner too (Especial 2018, equation 3.3)."""
    return inside(lattice, site - diagonal(lattice), far_corner - 2 * diagonal(lattice))
