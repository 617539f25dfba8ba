"""Filling and keeping a trial conformation, which in this engine has a row for every bead."""

from gpu_fold.backends.cpu.lanes import (
    Lanes,
    Mask,
    any_lane,
    device,
    first_lane,
    lane,
    lane_numbers,
    maximum,
    minimum,
    no_unrolling,
    short,
    where,
)
from gpu_fold.backends.twins.memory import copy_lane, pinned
from gpu_fold.families.lattice.twins.geometry import Splice
from gpu_fold.families.lattice.twins.lockstep.chain import Chain
from gpu_fold.families.lattice.twins.model import Model

LARGEST = (1 << 15) - 1


@device
def open_trial(chain: Chain, model: Model, first: int, last: int) -> None:
    """Begin a trial in which the beads from `first` to `last` move. The move fills their rows."""
    for bead in range(first):
        chain.trial[bead] = chain.site[bead]
    for bead in range(last + 1, model.beads):
        chain.trial[bead] = chain.site[bead]


@device
def open_rigid_trial(chain: Chain, model: Model) -> None:
    """Begin a trial in which the whole chain moves, and keeps its shape."""


@device
def fill_jump(
    chain: Chain, model: Model, bead: Lanes, own: Lanes, second: Lanes, other: Lanes
) -> None:
    """`bead` goes to `own`, and `second` to `other`. That is the next bead, or `bead` again."""
    for k in range(model.beads):
        chain.trial[k] = where(bead == k, own, where(second == k, other, chain.site[k]))


@device
def followers(chain: Chain, beads: int, bead: Lanes, onward: Lanes, most: Lanes) -> Lanes:
    """The number of beads that a pull drags along, which is at `most` so many.

    Each takes the site of the bead two ahead, until the chain is connected again at a U-turn.
    """
    site = chain.site
    # `closeness` is LARGEST minus how far past `bead` a U-turn starts. Before `bead` it wraps
    # around to a negative number.
    closeness, best = LARGEST - where(onward > 0, -bead, bead - 3), short(2)
    diagonal = site[0] + site[2]
    for start in range(beads - 3):
        next_diagonal = site[start + 1] + site[start + 3]
        best = maximum(best, where(diagonal == next_diagonal, closeness, 0))
        closeness, diagonal = closeness - onward, next_diagonal
    return minimum(LARGEST - best + 2, most)


@device
def fill_pull(
    chain: Chain, beads: int, bead: Lanes, onward: Lanes, most: Lanes, first: Lanes, second: Lanes
) -> None:
    """Fill the trial of a pull. `bead` goes to `first`, and at `most` so many beads follow.

    The next bead goes to `second`, and each later one to the site of the bead two ahead.
    """
    length = followers(chain, beads, bead, onward, most)
    site, forward = chain.site, onward > 0
    # Places count from the lowest bead that moves, offset so that one signed test finds them all.
    start = ~LARGEST - where(forward, bead, bead - length)
    own, end = start + bead, ~LARGEST + length
    for parity in range(2):  # even and odd beads in one loop would not fit the registers
        leads, place, before = (bead & 1) == parity, start + parity, site[parity]
        new_site, new_place = where(leads, first, second), where(leads, own, own + onward)
        for k in range(parity, beads, 2):  # a column has spare rows
            moved = where(place == new_place, new_site, where(forward, before, site[k + 2]))
            before = site[k]
            chain.trial[k], place = where(place > end, before, moved), place + 2
            no_unrolling()


@device
def fill_splice(chain: Chain, model: Model, splice: Splice, allowed: Mask) -> None:
    """Each lane has its own permutation and few are allowed, so lanes are filled one by one."""
    for k in range(model.beads):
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
def keep_trial(chain: Chain, model: Model, accepted: Mask) -> Mask:
    if any_lane(accepted):
        for bead in range(model.beads):
            chain.site[bead] = where(accepted, chain.trial[bead], chain.site[bead])
    return accepted


@device
def keep_jump(chain: Chain, bead: int, to: Lanes, next_to: Lanes, accepted: Mask) -> None:
    """Make the move that `local_gain` has scored."""
    site, trial = pinned(chain.site), pinned(chain.trial)
    site[bead] = where(accepted, trial[bead], site[bead])
    site[bead + 1] = where(accepted, trial[bead + 1], site[bead + 1])
