"""A pulling force: the height of the last bead above the first. Its word is the packed step up."""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, device, short
from gpu_fold.families.lattice.twins.geometry import component


@device
def force(words: Array, sites: Column, first: int, last: int, beads: int) -> Lanes:
    rise, up = short(0), words[0]
    if first == 0 or last == beads - 1:  # no other move changes the height between the ends
        for bead in range(max(first, 1), min(last + 2, beads)):
            rise += component(sites[bead] - sites[bead - 1], up)
    return rise
