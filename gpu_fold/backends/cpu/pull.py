"""Pull moves (Lesh, Mitzenmacher and Whitesides 2003).

Every elementary pull of a fixed list is equally likely, so proposals are symmetric once end pulls
that leave a hook are barred (Györffy, Závodszky and Szilágyi 2012). The reverse of a pull starts at
another bead, so each chain makes its own draw.
"""

from gpu_fold.backends.arguments import Model
from gpu_fold.backends.cpu.chain import Chain
from gpu_fold.backends.cpu.lanes import (
    Lanes,
    Mask,
    any_lane,
    device,
    unsigned_at_most,
    unsigned_minimum,
    where,
)
from gpu_fold.backends.cpu.lattice import apart, side_bits, side_step, unit_step, vacant
from gpu_fold.backends.cpu.walls import inside


@device
def pull_choices(model: Model) -> int:
    """From either end: two free steps for the head, or a side step for any later bead."""
    return int(2 * (model.directions * model.directions + (model.beads - 1 << side_bits(model))))


@device
def followers(chain: Chain, beads: int, bead: Lanes, onward: Lanes, most: Lanes) -> Lanes:
    """Beads follow two places behind, until the next one already touches: at a U-turn."""
    site = chain.site
    # How far past `bead` a U-turn starts. Those on the other side wrap around to large numbers.
    distance, nearest = where(onward > 0, -bead, bead - 3), most - 2
    for start in range(beads - 3):
        u_turn = site[start] + site[start + 2] == site[start + 1] + site[start + 3]
        nearest = where(u_turn, unsigned_minimum(nearest, distance), nearest)
        distance += onward
    return nearest + 2


@device
def fill_pull(
    chain: Chain, beads: int, bead: Lanes, onward: Lanes, length: Lanes, first: Lanes, second: Lanes
) -> None:
    """`bead` goes to `first`, and `length` more move: the next to `second`, the rest behind it."""
    site, forward = chain.site, onward > 0
    fresh, next_fresh = where((bead & 1) == 0, first, second), where((bead & 1) == 0, second, first)
    distance = where(forward, -bead, bead)
    for k in range(beads):
        followed = where(forward, site[max(k - 2, 0)], site[k + 2])  # a column has spare rows
        moved = where(unsigned_at_most(distance, 1), fresh, followed)
        chain.trial[k] = where(unsigned_at_most(distance, length), moved, site[k])
        fresh, next_fresh, distance = next_fresh, fresh, distance + onward


@device
def propose_pull(chain: Chain, model: Model, choice: Lanes) -> Mask:
    site, lattice, last = chain.site, chain.lattice, model.beads - 1
    onward = where((choice & 1) == 0, 1, -1)
    pick, end_pulls = choice >> 1, model.directions * model.directions
    at_head = pick < end_pulls
    depth = where(at_head, 0, 1 + (pick - end_pulls >> side_bits(model)))
    bead = where(onward > 0, depth, last - depth)
    here = site[bead]
    ahead = site[where(at_head, bead, bead - onward)]
    behind = site[where(depth == last, bead, bead + onward)]
    beyond = site[where(depth >= last - 1, bead, bead + 2 * onward)]

    side = side_step(lattice, here - ahead, pick & model.directions - 3)
    outward = (pick * (43 if model.directions == 6 else 64)) >> 8  # pick // directions, at the head
    second = here + where(at_head, unit_step(lattice, outward), side)
    tip = second + unit_step(lattice, pick - model.directions * outward)
    first = where(at_head, tip, ahead + side)
    alone = ~at_head & ((depth == last) | (second == behind))
    hook = at_head & ~apart(lattice, first, behind)

    allowed = vacant(site, model.beads, bead, first, where(alone, first, second)) & ~hook
    if model.walls:
        allowed &= inside(model, chain.room, first) & (alone | inside(model, chain.room, second))
    if not any_lane(allowed):
        return allowed

    mended = (depth >= last - 1) | ~apart(lattice, second, beyond)
    length = where(mended, 1, followers(chain, model.beads, bead, onward, last - depth))
    fill_pull(chain, model.beads, bead, onward, where(alone, 0, length), first, second)
    return allowed
