"""Filling and keeping a trial, which in this engine has rows only for the beads that move.

lockstep/trials.py explains each function.
"""

from gpu_fold.backends.cpu.lanes import device, where
from gpu_fold.families.lattice.twins.geometry import Splice
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.occupancy.chain import FIRST, LAST, RIGID, Chain, enter, remove


@device
def mark_moved(chain: Chain, first: int, last: int) -> None:
    chain.moved[FIRST], chain.moved[LAST], chain.moved[RIGID] = first, last, 0


@device
def open_trial(chain: Chain, model: Model, first: int, last: int) -> None:
    mark_moved(chain, first, last)


@device
def open_rigid_trial(chain: Chain, model: Model) -> None:
    mark_moved(chain, 0, model.beads - 1)
    chain.moved[RIGID] = 1


@device
def fill_jump(chain: Chain, model: Model, bead: int, own: int, second: int, other: int) -> None:
    mark_moved(chain, bead, second)
    chain.trial[bead], chain.trial[second] = own, other


@device
def followers(chain: Chain, beads: int, bead: int, onward: int, most: int) -> int:
    site = chain.site
    for length in range(2, most):
        a, b, c, d = (
            site[bead],
            site[bead + onward],
            site[bead + 2 * onward],
            site[bead + 3 * onward],
        )
        if a + c == b + d:
            return length
        bead += onward
    return most


@device
def fill_pull(
    chain: Chain, beads: int, bead: int, onward: int, length: int, first: int, second: int
) -> None:
    end = bead + onward * length
    mark_moved(chain, min(bead, end), max(bead, end))
    chain.trial[bead + onward], chain.trial[bead] = second, first  # a column has spare rows
    for k in range(length - 1):
        chain.trial[bead + (k + 2) * onward] = chain.site[bead + k * onward]


@device
def fill_splice(chain: Chain, model: Model, splice: Splice, allowed: bool) -> None:
    cut, length, join, source, way = splice
    mark_moved(chain, min(cut, join) + 1, max(cut, join) + length)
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
    """Two nodes may share a site in between, since no site is looked up."""
    for bead in range(chain.moved[FIRST], chain.moved[LAST] + 1):
        remove(chain, bead)
        chain.site[bead] = chain.trial[bead]
        enter(chain, bead)


@device
def keep_trial(chain: Chain, model: Model, accepted: bool) -> bool:
    if accepted:
        make_move(chain)
    return accepted


@device
def keep_jump(chain: Chain, bead: int, to: int, next_to: int, accepted: bool) -> None:
    if accepted:
        make_move(chain)
