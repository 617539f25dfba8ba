"""Fixed obstacles in a box: the number of contacts between a bead and a blocked site.

The words are the bits of an axis, the box's width and height, and then the number of contacts on
each site, or -1 where it is blocked.
"""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, device, short, where, wide
from gpu_fold.backends.twins.memory import gather
from gpu_fold.families.lattice.layout import BARRED


@device
def obstacles(words: Array, sites: Column, first: int, last: int, beads: int) -> Lanes:
    bits, width, height, contacts_at = words[0], words[1], words[2], words[3:]
    count, barred, mask = short(0), short(0), (1 << bits) - 1
    for bead in range(first, last + 1):
        site = sites[bead] + wide(0)  # at least 32 bits
        x, y, z = site & mask, site >> bits & mask, site >> 2 * bits
        in_box = (x < width) & (y < width) & (z < height)
        contacts = short(gather(contacts_at, where(in_box, (z * width + y) * width + x, 0)))
        count, barred = count + contacts, barred | contacts
    return where(barred < 0, BARRED, count)
