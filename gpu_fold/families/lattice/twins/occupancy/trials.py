"""Filling and keeping a trial, which in this engine has rows only for the beads that move.

lockstep/trials.py explains each function.
"""

from gpu_fold.backends.cpu.lanes import device, where
from gpu_fold.families.lattice.twins.geometry import Splice
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.occupancy.chain import (
    ANY_SHAPE,
    FIRST,
    LAST,
    RIGID,
    SHAPE,
    SLIDE_DOWN,
    SLIDE_UP,
    Chain,
    enter,
    remove,
)


@device
def mark_moved(chain: Chain, first: int, last: int, shape: int) -> None:
    chain.moved[FIRST], chain.moved[LAST], chain.moved[SHAPE] = first, last, shape


@device
def open_trial(chain: Chain, model: Model, first: int, last: int) -> None:
    mark_moved(chain, first, last, ANY_SHAPE)


@device
def open_rigid_trial(chain: Chain, model: Model) -> None:
    mark_moved(chain, 0, model.beads - 1, RIGID)


@device
def fill_jump(chain: Chain, model: Model, bead: int, own: int, second: int, other: int) -> None:
    mark_moved(chain, bead, second, SLIDE_UP)
    chain.trial[bead], chain.trial[second] = own, other


@device
def fill_pull(
    chain: Chain, beads: int, bead: int, onward: int, most: int, first: int, second: int
) -> None:
    site, trial, stop = chain.site, chain.trial, bead + onward * most
    trial[bead], trial[bead + onward] = first, second  # a column has spare rows
    end = bead + onward * min(most, 1)
    while end != stop:
        end += onward
        trial[end] = site[end - 2 * onward]
        if site[end - 2 * onward] + site[end] == site[end - onward] + site[end + onward]:
            break
    mark_moved(chain, min(bead, end), max(bead, end), onward)


@device
def fill_splice(chain: Chain, model: Model, splice: Splice, allowed: bool) -> None:
    cut, length, join, source, way = splice
    mark_moved(chain, min(cut, join) + 1, max(cut, join) + length, ANY_SHAPE)
    for k in range(join + 1, cut + 1):
        chain.trial[k + length] = chain.site[k]
    for k in range(cut + 1, join + 1):
        chain.trial[k] = chain.site[k + length]
    for k in range(join + 1, join + 1 + length):
        chain.trial[k] = chain.site[source]
        source += way
        source -= where((source <= cut) | (source > cut + length), way * length, 0)


@device
def make_move(chain: Chain) -> None:
    """Two nodes may share a site in between. That is slower, and so a slide begins at its head."""
    first, last, down = chain.moved[FIRST], chain.moved[LAST], chain.moved[SHAPE] == SLIDE_DOWN
    bead, onward = where(down, last, first), where(down, -1, 1)
    for _ in range(first, last + 1):
        remove(chain, bead)
        chain.site[bead] = chain.trial[bead]
        enter(chain, bead)
        bead += onward


@device
def keep_trial(chain: Chain, model: Model, accepted: bool) -> bool:
    if accepted:
        make_move(chain)
    return accepted


@device
def keep_jump(chain: Chain, bead: int, to: int, next_to: int, accepted: bool) -> None:
    if accepted:
        make_move(chain)
