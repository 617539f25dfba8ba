"""Bending stiffness: the number of beads at which the chain does not go straight on."""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, count_up, device, short


@device
def bending(words: Array, sites: Column, first: int, last: int, beads: int) -> Lanes:
    """The bends from the bead before `first` to the one after `last`.

    An end is repeated beyond the chain, so that a kink jump always has four beads to test. The end
    itself then looks bent, and is taken off again.
    """
    straight, here, tested = short(0), sites[max(first - 1, 0)], last - first + 3
    bond = here - sites[max(first - 2, 0)]
    for k in range(tested):
        ahead = sites[min(first + k, beads - 1)]
        straight = count_up(straight, ahead - here == bond)
        bond, here = ahead - here, ahead
    return tested - ((first <= 1) + (last >= beads - 2)) * (beads > 1) - straight
