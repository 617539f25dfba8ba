"""A patterned surface: the number of beads that lie on a site which attracts their kind.

Packed sites wrap around along the surface, which a pattern does not. So the first bead must stay
over a block of whole cells of the pattern. Each cell is like every other, so no average changes.
model/terms/pattern.py lists the words.
"""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, any_lane, device, short, where, wide
from gpu_fold.backends.twins.memory import gather
from gpu_fold.families.lattice.layout import BARRED


@device
def place_in_cell(coordinate: Lanes, period: int, inverse: int) -> Lanes:
    """The remainder of a coordinate below 2^11. `inverse` is 2^20 / period, rounded up."""
    return coordinate - (coordinate * inverse >> 20) * period


@device
def pattern(words: Array, sites: Column, first: int, last: int, beads: int) -> Lanes:
    bits, width, depth = words[0], words[1], words[2]
    margin = wide(0) + (words[5] << bits) + (words[6] << 2 * bits)
    mask, kinds, cell = (1 << bits) - 1, words[10:], words[words[9] :]
    count = short(0)
    for bead in range(first, last + 1):
        on_surface = (sites[bead] & mask) == 0
        if any_lane(on_surface):
            site = sites[bead] + margin
            column = place_in_cell(site >> bits & mask, width, words[3])
            row = place_in_cell(site >> 2 * bits, depth, words[4])
            attracted = (gather(cell, row * width + column) & kinds[bead]) != 0
            count += where(on_surface & attracted, 1, 0)
    head = sites[0] + wide(0)  # at least 32 bits
    over_block = ((head >> bits & mask) < words[7]) & ((head >> 2 * bits & mask) < words[8])
    return where(over_block, count, BARRED)
