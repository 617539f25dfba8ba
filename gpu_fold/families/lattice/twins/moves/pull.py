"""Pull moves (Lesh, Mitzenmacher and Whitesides 2003).

Every elementary pull of a fixed list is equally likely, so proposals are symmetric once end pulls
that leave a hook are barred (Györffy, Závodszky and Szilágyi 2012). The reverse of a pull starts at
another bead, so each chain makes its own draw.
"""

from gpu_fold.backends.cpu.lanes import WIDTH, Lanes, Mask, any_lane, device, where
from gpu_fold.families.lattice.twins.engine import Chain, fill_pull, four_sites, vacant
from gpu_fold.families.lattice.twins.geometry import (
    apart,
    side_bits,
    side_step,
    unit_step,
)
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import inside


@device
def pull_choices(model: Model) -> int:
    """The number of pulls. At either end, the head takes two steps or another bead a side step."""
    return int(2 * (model.directions * model.directions + (model.beads - 1 << side_bits(model))))


@device
def propose_pull(chain: Chain, model: Model, choice: Lanes) -> Mask:
    site, lattice, last = chain.site, chain.lattice, model.beads - 1
    forward = (choice & 1) == 0
    onward = where(forward, 1, -1)
    pick, end_pulls = choice >> 1, model.directions * model.directions
    at_head = pick < end_pulls
    depth = where(at_head, 0, 1 + (pick - end_pulls >> side_bits(model)))
    bead = where(forward, depth, last - depth)
    a, b, c, d = four_sites(site, model.beads, where(forward, bead - 1, bead - 2))
    ahead, here = where(forward, a, d), where(forward, b, c)
    behind, beyond = where(forward, c, b), where(forward, d, a)

    side = side_step(lattice, here - ahead, pick & model.directions - 3)
    first, second = ahead + side, here + side
    alone, hook = ~at_head & ((depth == last) | (second == behind)), at_head
    if WIDTH > 1 or any_lane(at_head):  # among many lanes, one nearly always is
        outward = (pick * (43 if model.directions == 6 else 64)) >> 8  # pick // directions
        second = where(at_head, here + unit_step(lattice, outward), second)
        first = where(
            at_head, second + unit_step(lattice, pick - model.directions * outward), first
        )
        hook &= ~apart(lattice, first, behind)

    allowed = vacant(chain, model.beads, bead, first, where(alone, first, second)) & ~hook
    if model.walls:
        allowed &= inside(model, chain.room, first) & (alone | inside(model, chain.room, second))
    if not any_lane(allowed):
        return allowed

    mended = (depth >= last - 1) | ~apart(lattice, second, beyond)
    most = where(alone, 0, where(mended, 1, last - depth))
    fill_pull(chain, model.beads, bead, onward, most, first, second)
    return allowed
