"""Bending stiffness: the number of beads at which the chain does not go straight on."""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, count_up, device, short


@device
def count_bends(sites: Column, start: int, corners: int) -> Lanes:
    """The bends at so many beads, of which the first is the one before `start`."""
    straight, here = short(0), sites[start - 1]
    bond = here - sites[start - 2]
    for k in range(corners):
        ahead = sites[start + k]
        straight = count_up(straight, ahead - here == bond)
        bond, here = ahead - here, ahead
    return corners - straight


@device
def bending(words: Array, sites: Column, first: int, last: int, beads: int) -> Lanes:
    start = max(first, 2)
    corners = max(min(last + 3, beads) - start, 0)
    # Most kink jumps have four, and a loop of known length is unrolled.
    return count_bends(sites, start, 4) if corners == 4 else count_bends(sites, start, corners)
