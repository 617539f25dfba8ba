"""A grafted end: no bead may lie higher than its distance along the chain from the grafted one.

The words are that bead, and the mask of the height in a packed site.
"""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, device, short, where
from gpu_fold.families.lattice.layout import BARRED


@device
def graft(words: Array, sites: Column, first: int, last: int, beads: int) -> Lanes:
    count, grafted, height_mask = short(0), words[0], words[1]
    for bead in range(first, last + 1):
        count = where((sites[bead] & height_mask) > abs(bead - grafted), BARRED, count)
    return count
