"""Bond rebridging (Deutsch 1997; Li 2012, section 4.5.3): new bonds through the same sites.

Each kind is its own reverse, drawn with the same probability, so proposals are symmetric.
"""

from gpu_fold.backends.cpu.lanes import (
    Lanes,
    Mask,
    any_lane,
    device,
    maximum,
    minimum,
    multiply_high,
    short,
    where,
)
from gpu_fold.families.lattice.layout import NOBODY
from gpu_fold.families.lattice.twins.engine import Chain, fill_splice, occupants
from gpu_fold.families.lattice.twins.geometry import (
    Occupants,
    Splice,
    side_bits,
    side_step,
    unit_step,
)
from gpu_fold.families.lattice.twins.model import Model


@device
def beside(chain: Chain, model: Model, bead: Lanes, mate: Lanes, choice: Lanes) -> Occupants:
    """The beads one side step from `bead` and from its neighbour `mate`."""
    here, there = chain.site[bead], chain.site[mate]
    side = side_step(chain.lattice, there - here, choice & model.directions - 3)
    return occupants(chain, model.beads, mate, here + side, there + side)


@device
def propose_end_rebridging(chain: Chain, model: Model, end: int, direction: Lanes) -> Mask:
    """An end bonds to a bead that it touches, and what lies between them is reversed."""
    target = chain.site[end] + unit_step(chain.lattice, direction)
    met = occupants(chain, model.beads, short(end + 1), target, target).own
    cut, stop = where(end == 0, -1, met), where(end == 0, met - 1, end)
    allowed = (met != NOBODY) & (stop - cut > 1)
    if any_lane(allowed):
        fill_splice(chain, model, Splice(cut, stop - cut, cut, stop, short(-1)), allowed)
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
        fill_splice(chain, model, splice, allowed)
    return allowed
