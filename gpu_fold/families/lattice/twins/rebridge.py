"""Bond rebridging (Deutsch 1997; Li 2012, section 4.5.3): new bonds through the same sites.

Each kind is its own reverse, drawn with the same probability, so proposals are symmetric.
"""

from typing import NamedTuple

from gpu_fold.backends.cpu.lanes import (
    Column,
    Lanes,
    Mask,
    any_lane,
    device,
    first_lane,
    lane,
    lane_numbers,
    maximum,
    minimum,
    multiply_high,
    short,
    where,
)
from gpu_fold.backends.twins.memory import copy_lane
from gpu_fold.families.lattice.twins.chain import Chain
from gpu_fold.families.lattice.twins.geometry import side_bits, side_step, unit_step
from gpu_fold.families.lattice.twins.model import Model

NOBODY = -9  # far from the number of any bead


class Occupants(NamedTuple):
    own: Lanes
    other: Lanes


class Splice(NamedTuple):
    """The `length` sites after bead `cut` are taken out, and put back after bead `join`.

    They are read as a ring, from `start` in steps of `way`.
    """

    cut: Lanes
    length: Lanes
    join: Lanes
    start: Lanes
    way: Lanes


@device
def occupants(site: Column, beads: int, bead: Lanes, own: Lanes, other: Lanes) -> Occupants:
    """The beads on two sites. `own` is on the sublattice of `bead`, and `other` is not."""
    odd_bead = (bead & 1) == 1
    even, odd = where(odd_bead, other, own), where(odd_bead, own, other)
    on_even, on_odd = where(site[beads - 1] == even, beads - 1, NOBODY), short(NOBODY)
    for k in range(0, beads - 1, 2):
        on_even = where(site[k] == even, k, on_even)
        on_odd = where(site[k + 1] == odd, k + 1, on_odd)
    return Occupants(where(odd_bead, on_odd, on_even), where(odd_bead, on_even, on_odd))


@device
def beside(chain: Chain, model: Model, bead: Lanes, mate: Lanes, choice: Lanes) -> Occupants:
    """The beads one side step from `bead` and from its neighbour `mate`."""
    here, there = chain.site[bead], chain.site[mate]
    side = side_step(chain.lattice, there - here, choice & model.directions - 3)
    return occupants(chain.site, model.beads, mate, here + side, there + side)


@device
def fill_splice(chain: Chain, beads: int, splice: Splice, allowed: Mask) -> None:
    """Each lane has its own permutation and few are allowed, so lanes are filled one by one."""
    for k in range(beads):
        chain.trial[k] = chain.site[k]
    while any_lane(allowed):
        at = first_lane(allowed)
        allowed &= lane_numbers() != at
        cut, length, join = lane(splice.cut, at), lane(splice.length, at), lane(splice.join, at)
        for k in range(join + 1, cut + 1):
            copy_lane(chain.trial, k + length, chain.site, k, at)
        for k in range(cut + 1, join + 1):
            copy_lane(chain.trial, k, chain.site, k + length, at)
        source, way = lane(splice.start, at), lane(splice.way, at)
        for k in range(join + 1, join + 1 + length):
            copy_lane(chain.trial, k, chain.site, source, at)
            source += way
            source -= way * length if source <= cut or source > cut + length else 0


@device
def propose_end_rebridging(chain: Chain, model: Model, end: int, direction: Lanes) -> Mask:
    """An end bonds to a bead that it touches, and what lies between them is reversed."""
    target = chain.site[end] + unit_step(chain.lattice, direction)
    met = occupants(chain.site, model.beads, short(end + 1), target, target).own
    cut, stop = where(end == 0, -1, met), where(end == 0, met - 1, end)
    allowed = (met != NOBODY) & (stop - cut > 1)
    if any_lane(allowed):
        fill_splice(chain, model.beads, Splice(cut, stop - cut, cut, stop, short(-1)), allowed)
    return allowed


@device
def propose_rebridging(chain: Chain, model: Model, word: Lanes, second_word: Lanes) -> Mask:
    """Replace two bonds that lie side by side with the two bonds across the gap between them.

    Parallel strands (type 2) stay one chain. Antiparallel strands (type 1) shed a ring, which a
    second such replacement must join to the chain again.
    """
    bits = side_bits(model)
    choice = short(multiply_high(word, model.beads - 1 << bits))
    bead = choice >> bits
    met = beside(chain, model, bead, bead + 1, choice)
    parallel, antiparallel = met.other == met.own + 1, met.other == met.own - 1
    if not any_lane(parallel | antiparallel):
        return parallel
    across = where(parallel | antiparallel, minimum(met.own, met.other), bead + 1)
    cut, stop = minimum(bead, across), maximum(bead, across)
    length = stop - cut

    choice = short(multiply_high(second_word, length << bits))
    bead = cut + 1 + (choice >> bits)
    mate = where(bead == stop, cut + 1, bead + 1)
    met = beside(chain, model, bead, mate, choice)
    on_ring = ((met.own > cut) & (met.own <= stop)) | ((met.other > cut) & (met.other <= stop))
    own = where(met.own > stop, met.own - length, met.own)
    other = where(met.other > stop, met.other - length, met.other)
    backward = parallel | (own < other)
    splice = Splice(
        cut,
        length,
        join=where(parallel, cut, minimum(own, other)),
        start=where(parallel, stop, where(backward, bead, mate)),
        way=where(backward, -1, 1),
    )
    finish = where(backward, mate, bead)
    undone = (splice.join == cut) & (splice.start == cut + 1) & (finish == stop)
    allowed = parallel | (antiparallel & ~on_ring & (abs(own - other) == 1) & ~undone)
    if any_lane(allowed):
        fill_splice(chain, model.beads, splice, allowed)
    return allowed
