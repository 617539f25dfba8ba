"""Bending stiffness: the number of beads at which the chain does not go straight on."""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, count_up, device, short


@device
def bending(words: Array, sites: Column, first: int, last: int, beads: int) -> Lanes:
    bends = short(0)
    for bead in range(max(first, 2), min(last + 3, beads)):
        bends = count_up(bends, sites[bead] - sites[bead - 1] != sites[bead - 1] - sites[bead - 2])
    return bends
