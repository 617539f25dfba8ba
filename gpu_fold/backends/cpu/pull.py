"""Pull moves (Lesh, Mitzenmacher and Whitesides 2003).

Every elementary pull of a fixed list is equally likely, so proposals are symmetric once end pulls
that leave a hook are barred (Györffy, Závodszky and Szilágyi 2012). The reverse of a pull starts at
another bead, so each chain makes its own draw.
"""

from gpu_fold.backends.arguments import Model
from gpu_fold.backends.cpu.box import inside
from gpu_fold.backends.cpu.chain import Chain
from gpu_fold.backends.cpu.lanes import (
    Lanes,
    Mask,
    any_lane,
    device,
    maximum,
    minimum,
    short,
    where,
)
from gpu_fold.backends.cpu.lattice import Lattice, apart, unit_step, vacant

END_PULLS = 36


@device
def pull_choices(beads: int) -> int:
    """From either end: two free steps for the head, or a side step for any later bead."""
    return 2 * (END_PULLS + 4 * (beads - 1))


@device
def side_step(lattice: Lattice, bond: Lanes, choice: Lanes) -> Lanes:
    """One of the four directions across `bond`."""
    axis = where((choice & 2) == 0, lattice.x, lattice.y)
    axis = where(axis == abs(bond), lattice.z, axis)
    return where((choice & 1) == 0, axis, -axis)


@device
def last_follower(chain: Chain, beads: int, bead: Lanes, onward: Lanes) -> Lanes:
    """Beads follow two places behind, until the next one already touches: at a U-turn."""
    upper, lower = short(beads - 1), short(0)
    for start in range(beads - 3):
        u_turn = ~apart(chain.lattice, chain.site[start], chain.site[start + 3])
        upper = where(u_turn & (bead <= start), minimum(upper, start + 2), upper)
        lower = where(u_turn & (bead >= start + 3), start + 1, lower)
    return where(onward > 0, upper, lower)


@device
def propose_pull(chain: Chain, model: Model, choice: Lanes) -> Mask:
    """Fill the trial: `bead` goes to `first`, the next to `second`, and those behind follow."""
    site, lattice, last = chain.site, chain.lattice, model.beads - 1
    onward = where((choice & 1) == 0, 1, -1)
    pick = choice >> 1
    at_head = pick < END_PULLS
    depth = where(at_head, 0, (pick - END_PULLS + 4) >> 2)
    bead = where(onward > 0, depth, last - depth)
    here = site[bead]
    ahead = site[where(at_head, bead, bead - onward)]
    behind = site[where(depth == last, bead, bead + onward)]
    beyond = site[where(depth >= last - 1, bead, bead + 2 * onward)]

    side = side_step(lattice, here - ahead, pick)
    sixes = (pick * 43) >> 8  # pick // 6, for the 36 end pulls
    second = here + where(at_head, unit_step(lattice, sixes), side)
    first = where(at_head, second + unit_step(lattice, pick - 6 * sixes), ahead + side)
    alone = ~at_head & ((depth == last) | (second == behind))
    hook = at_head & ~apart(lattice, first, behind)

    allowed = vacant(site, model.beads, bead, first, where(alone, first, second)) & ~hook
    if model.walls:
        allowed &= inside(lattice, first, chain.far_corner)
        allowed &= alone | inside(lattice, second, chain.far_corner)
    if not any_lane(allowed):
        return allowed

    mate = where(alone, bead, bead + onward)
    mended = alone | (depth >= last - 1) | ~apart(lattice, second, beyond)
    stop = where(mended, mate, last_follower(chain, model.beads, bead, onward))
    lowest, highest = minimum(bead, stop), maximum(bead, stop)
    for k in range(model.beads):
        leader = where(onward > 0, site[max(k - 2, 0)], site[min(k + 2, last)])
        moved = where(bead == k, first, where(mate == k, second, leader))
        chain.trial[k] = where((lowest <= k) & (highest >= k), moved, site[k])
    return allowed
