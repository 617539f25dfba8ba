"""Pull moves (Lesh, Mitzenmacher and Whitesides 2003).

Every elementary pull of a fixed list is equally likely, so proposals are symmetric once end pulls
that leave a hook are barred (Györffy, Závodszky and Szilágyi 2012). The reverse of a pull starts at
another bead, so each chain makes its own draw.
"""

from gpu_fold.backends.cpu.lanes import Lanes, Mask, any_lane, device, maximum, where
from gpu_fold.families.lattice.twins.chain import Chain
from gpu_fold.families.lattice.twins.geometry import (
    apart,
    four_sites,
    side_bits,
    side_step,
    unit_step,
    vacant,
)
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import inside

LARGEST = (1 << 15) - 1


@device
def pull_choices(model: Model) -> int:
    """The number of pulls. At either end, the head takes two steps or another bead a side step."""
    return int(2 * (model.directions * model.directions + (model.beads - 1 << side_bits(model))))


@device
def followers(chain: Chain, beads: int, bead: Lanes, onward: Lanes, most: Lanes) -> Lanes:
    """The number of beads that a pull drags along.

    Each takes the site of the bead two ahead, until the chain is connected again at a U-turn.
    """
    site = chain.site
    # `closeness` is LARGEST minus how far past `bead` a U-turn starts. Before `bead` it wraps
    # around to a negative number.
    closeness, best = LARGEST - where(onward > 0, -bead, bead - 3), LARGEST - most + 2
    for start in range(beads - 3):
        u_turn = site[start] + site[start + 2] == site[start + 1] + site[start + 3]
        best = maximum(best, where(u_turn, closeness, 0))
        closeness -= onward
    return LARGEST - best + 2


@device
def fill_pull(
    chain: Chain, beads: int, bead: Lanes, onward: Lanes, length: Lanes, first: Lanes, second: Lanes
) -> None:
    """Fill the trial of a pull. `bead` goes to `first`, and `length` more beads move.

    The next bead goes to `second`, and each later one to the site of the bead two ahead.
    """
    site, forward, odd_bead = chain.site, onward > 0, (bead & 1) == 1
    # Places count from the lowest bead that moves, offset so that one signed test finds them all.
    place = ~LARGEST - where(forward, bead, bead - length)
    own, end = place + bead, ~LARGEST + length
    even, even_place = where(odd_bead, second, first), where(odd_bead, own + onward, own)
    odd, odd_place = where(odd_bead, first, second), where(odd_bead, own, own + onward)
    for k in range(0, beads, 2):  # a column has spare rows
        moved = where(place == even_place, even, where(forward, site[max(k - 2, 0)], site[k + 2]))
        chain.trial[k], place = where(place > end, site[k], moved), place + 1
        moved = where(place == odd_place, odd, where(forward, site[max(k - 1, 0)], site[k + 3]))
        chain.trial[k + 1], place = where(place > end, site[k + 1], moved), place + 1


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
