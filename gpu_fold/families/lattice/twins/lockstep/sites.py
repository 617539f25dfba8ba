"""What is on a site, found by scanning the beads of its sublattice."""

from gpu_fold.backends.cpu.lane_sets import gap_in_set, set_pays
from gpu_fold.backends.cpu.lanes import (
    Column,
    Lanes,
    Mask,
    count_up,
    device,
    no_unrolling,
    short,
    unsigned_minimum,
    where,
)
from gpu_fold.families.lattice.layout import NOBODY
from gpu_fold.families.lattice.twins.geometry import Occupants, Window, apart
from gpu_fold.families.lattice.twins.lockstep.chain import Chain
from gpu_fold.families.lattice.twins.model import Model


@device
def two_of_four(site: Column, beads: int, first: Lanes, rest: int) -> tuple[Lanes, Lanes]:
    """Of the four beads from `first` on, the sites of those that are `rest` and one more modulo 4.

    All four in one loop would not fit the registers.
    """
    a = b = site[0] & 0
    row_a, row_b, row = first + 3 - rest & ~3, first + 2 - rest & ~3, short(0)
    for k in range(rest, beads, 4):
        a, b = a + where(row == row_a, site[k], 0), b + where(row == row_b, site[k + 1], 0)
        row += 4
        no_unrolling()
    return a, b


@device
def four_sites(site: Column, beads: int, first: Lanes) -> Window:
    """The sites of the four beads from `first` on. A bead beyond the chain gets an arbitrary site.

    Scanning the whole chain is faster than four gathers.
    """
    a, b = two_of_four(site, beads, first, 0)
    c, d = two_of_four(site, beads, first, 2)
    # At this point a, b, c and d belong to the beads that are 0, 1, 2 and 3 modulo 4.
    one, two = (first & 1) == 1, (first & 2) == 2
    a, b, c, d = where(one, b, a), where(one, c, b), where(one, d, c), where(one, a, d)
    return Window(where(two, c, a), where(two, d, b), where(two, a, c), where(two, b, d))


@device
def own_hydrophobic(chain: Chain, model: Model, bead: Lanes) -> Lanes:
    """`is_hydrophobic`, for a bead that differs from chain to chain."""
    bits = short(0)
    for word in range(model.beads + 15 >> 4):
        bits = where(bead >> 4 == word, chain.hydrophobic[word], bits)
    return bits >> (bead & 15) & 1


@device
def vacant(chain: Chain, beads: int, bead: Lanes, own: Lanes, other: Lanes) -> Mask:
    """Whether the sites `own` and `other` are both free.

    Even and odd beads lie on different sublattices, so each site is compared with half the chain.
    `own` is on the sublattice of `bead`, and `other` on the other one.
    """
    site, odd_bead = chain.site, (bead & 1) == 1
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


@device
def occupants(chain: Chain, beads: int, bead: Lanes, own: Lanes, other: Lanes) -> Occupants:
    """The beads on two sites. `own` is on the sublattice of `bead`, and `other` is not."""
    site, odd_bead = chain.site, (bead & 1) == 1
    even, odd = where(odd_bead, other, own), where(odd_bead, own, other)
    on_even, on_odd = where(site[beads - 1] == even, beads - 1, NOBODY), short(NOBODY)
    for k in range(0, beads - 1, 2):
        on_even = where(site[k] == even, k, on_even)
        on_odd = where(site[k + 1] == odd, k + 1, on_odd)
    return Occupants(where(odd_bead, on_odd, on_even), where(odd_bead, on_even, on_odd))


@device
def clear_of(chain: Chain, lowest: int, highest: int, bead: int, site: Lanes) -> Mask:
    """Whether no bead from `lowest` to `highest` is on a site of the sublattice of `bead`."""
    clear = short(1)
    for other in range(lowest + ((lowest ^ bead) & 1), highest + 1, 2):
        clear = where(chain.site[other] == site, 0, clear)
    return clear == 1


@device
def no_contact(chain: Chain, a: Lanes, b: Lanes) -> Mask:
    """`apart`, in the form that is fastest in a loop over many sites `b`."""
    return ~gap_in_set(chain.neighbours, a, b) if set_pays(a) else apart(chain.lattice, a, b)


@device
def count_contacts(chain: Chain, model: Model) -> Lanes:
    """All contacts that are not bonds, whatever their energy."""
    contacts, beads = short(0), model.beads
    for bead in range(beads - 3):
        misses = short(0)
        for other in range(bead + 3, beads, 2):
            misses = count_up(misses, no_contact(chain, chain.site[bead], chain.site[other]))
        contacts += (beads - bead - 2) // 2 - misses
    return contacts
