"""A pulling force: the height of the last bead above the first. Its word is the packed step up."""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, count_up, device, short


@device
def force(words: Array, sites: Column, first: int, last: int, beads: int) -> Lanes:
    rises, falls, up = short(0), short(0), words[0]
    if first == 0 or last == beads - 1:  # no other move changes the height between the ends
        for bead in range(max(first, 1), min(last + 2, beads)):
            bond = sites[bead] - sites[bead - 1]
            rises, falls = count_up(rises, bond == up), count_up(falls, bond == -up)
    return rises - falls
