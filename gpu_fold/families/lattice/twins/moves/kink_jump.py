"""End, corner and crankshaft moves (Verdier and Stockmayer 1962; Especial 2018, section 3.2.4).

All chains share `bead` and `turn`: for any given pair, the proposal is symmetric.
"""

from gpu_fold.backends.cpu.lanes import Lanes, Mask, device, where, wide
from gpu_fold.backends.twins.memory import column, pinned
from gpu_fold.backends.twins.random import draw_below, next_word
from gpu_fold.families.lattice.twins.acceptance import Rule, metropolis, symmetric
from gpu_fold.families.lattice.twins.engine import (
    Chain,
    keep_jump,
    local_gain,
    vacant,
    worth_scoring,
)
from gpu_fold.families.lattice.twins.geometry import Lattice, diagonal, unit_step
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import inside


@device
def turn_end(lattice: Lattice, bond: Lanes, choice: Lanes) -> Lanes:
    """A new direction for an end's bond: one of all the directions except the present one."""
    step = unit_step(lattice, choice)
    return where(step == bond, -lattice.z, step)


@device
def turn_crank(lattice: Lattice, arm: Lanes, axis: Lanes, turn: Lanes) -> Lanes:
    """A new direction for a crankshaft's `arm`, across `axis`. Each `turn` is its own inverse."""
    across = diagonal(lattice) - abs(arm) - abs(axis)
    quarter = where((arm > 0) ^ (turn == 1), across, -across)
    return where(turn == 0, -arm, quarter)


@device
def kink_jump(chain: Chain, model: Model, rule: Rule, bead: int, turn: int) -> Mask:
    """Beads `first` and `first + 1` go to `to` and `next_to`. Only a crankshaft moves both."""
    site, lattice, last = chain.site, chain.lattice, model.beads - 1
    ways = model.directions - 1
    coin = pinned(column(1, wide(0)))  # or the whole stream would be set aside until its use
    coin[0] = next_word(chain.stream)
    first = min(bead, last - 1)
    old, next_old = site[first], site[first + 1]
    # These are the sites to test. If only one bead moves, both are its new site, which no bead of
    # the other parity can occupy.
    if bead == 0:
        own = other = next_old + turn_end(lattice, old - next_old, draw_below(chain.stream, ways))
        to, next_to = own, next_old
    elif bead == last:
        own = other = old + turn_end(lattice, next_old - old, draw_below(chain.stream, ways))
        to, next_to = old, own
    else:
        before, after = site[bead - 1], site[min(bead + 2, last)]
        corner = before + next_old - old
        arm = turn_crank(lattice, old - before, next_old - old, turn)
        own = where(corner == after, before + arm, corner)
        other = where(corner == after, after + arm, corner)
        to, next_to = own, where(corner == after, other, next_old)

    allowed = vacant(chain, model.beads, bead, own, other)
    if model.walls:
        allowed &= inside(model, chain.room, own) & inside(model, chain.room, other)
    if not worth_scoring(allowed):
        return allowed
    gain = local_gain(chain, model, first, to, next_to)
    accepted = metropolis(chain, model, rule, coin[0], gain, allowed, symmetric())
    keep_jump(chain, first, to, next_to, accepted)
    return accepted
