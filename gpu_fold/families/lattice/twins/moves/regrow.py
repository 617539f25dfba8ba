"""Regrowth of a fragment with Rosenbluth weights (Siepmann and Frenkel 1992).

Each bead takes a vacant site from which the rest can still reach the far end of the gap. It prefers
sites near that end, and at a fixed temperature sites with contacts. The Hastings factor is the
chance to grow the old fragment over that to grow the new one, so any such preference is exact. The
reverse regrows the same beads in the same order, so all chains may share that draw.

Only the occupancy engine makes this move.
"""

from typing import NamedTuple

from numpy import int64, uint32

from gpu_fold.backends.cpu.lanes import device, maximum, minimum, multiply_high
from gpu_fold.backends.cpu.one_lane import local_rows
from gpu_fold.backends.layout import LOG_BITS
from gpu_fold.backends.twins.random import log_of, next_word
from gpu_fold.families.lattice.layout import MAX_WAYS, MOST_REGROWN, PAIRS, WEIGHTED
from gpu_fold.families.lattice.twins.acceptance import Hastings, Proposal, Rule
from gpu_fold.families.lattice.twins.geometry import offset_of
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.occupancy.chain import (
    NO_NODE,
    Chain,
    enter,
    kind_at,
    node_at,
    remove,
)
from gpu_fold.families.lattice.twins.occupancy.scoring import Contacts, binding_at, with_words
from gpu_fold.families.lattice.twins.occupancy.trials import open_trial
from gpu_fold.families.lattice.twins.walls import inside

# A site's weight is 2^(q / 4), roughly, for a whole q within this many quarters of 0.
QUARTERS = 48


class Fragment(NamedTuple):
    """So many beads grow from `first` on in steps of `way`, towards an `anchor` unless it is -1."""

    first: int
    length: int
    way: int
    anchor: int


class Growth(NamedTuple):
    """The beads that were placed, and -log2 of the chance to place them so, in fixed point."""

    placed: int
    surprise: int


@device
def draw_fragment(beads: int, place: int, variant: int) -> Fragment:
    """`place` has 24 bits, and `variant` 16. A fragment at an end grows outward."""
    length = 2 + ((variant >> 1) * (min(MOST_REGROWN, beads - 1) - 1) >> 15)
    low = place * (beads - length + 1) >> 24
    high = low + length - 1
    if low > 0 and (variant & 1 or high == beads - 1):
        return Fragment(low, length, 1, high + 1 if high < beads - 1 else -1)
    return Fragment(high, length, -1, low - 1)


@device
def site_weight(
    chain: Chain, model: Model, rule: Rule, fragment: Fragment, k: int, parent: int, site: int
) -> int:
    """The weight of a site beside `parent` for bead `k` of the fragment, or 0 if it is closed."""
    quarters, bonds_left = 0, fragment.length - k
    if fragment.anchor >= 0:
        x, y, z = offset_of(chain.site[fragment.anchor] - site)
        if abs(x) + abs(y) + abs(z) > bonds_left:
            return 0
        a, b, c = offset_of(chain.site[fragment.anchor] - parent)
        # An ideal chain closes with a chance of exp(-d r^2 / 2n) in d dimensions.
        nearer = a * a + b * b + c * c - x * x - y * y - z * z
        quarters = nearer * model.directions * (370 // bonds_left) >> 8
    if node_at(chain, site) != NO_NODE or (model.walls and not inside(model, chain.room, site)):
        return 0
    if not rule.flat:
        kind = model.kind[uint32(fragment.first + k * fragment.way)]
        own = (
            binding_at(chain, model, site, kind)
            - model.kind_contact[uint32(kind * model.kinds + kind_at(chain, parent))]
        )
        pairs, weighted = with_words(Contacts(0, 0), own)
        gain = pairs * rule.weight[PAIRS] + (
            weighted * rule.weight[WEIGHTED] >> model.weighted_bits
        )
        quarters += gain >> maximum(LOG_BITS - 2 - rule.coarseness, 0)
    quarters = QUARTERS + minimum(maximum(quarters, -QUARTERS), QUARTERS)
    return int(4 + (quarters & 3) << (quarters >> 2))


@device
def grow_fragment(
    chain: Chain, model: Model, rule: Rule, fragment: Fragment, is_new: bool
) -> Growth:
    """Enter the beads in the table: on new sites as trial nodes, or else on their own again."""
    weight, surprise = local_rows(MAX_WAYS, int64), 0
    parent = chain.site[fragment.first - fragment.way]
    for k in range(fragment.length):
        bead, total, chosen = fragment.first + k * fragment.way, 0, 0
        for way in range(model.directions):
            site = parent + model.neighbours[uint32(way)]
            weight[way] = site_weight(chain, model, rule, fragment, k, parent, site)
            total += weight[way]
            chosen += way * (site == chain.site[bead]) * (not is_new)
        if total == 0:
            return Growth(k, surprise)
        if is_new:
            below = multiply_high(next_word(chain.stream), total)
            while below >= weight[chosen]:
                below, chosen = below - weight[chosen], chosen + 1
        surprise += log_of(total, model.log_table) - log_of(weight[chosen], model.log_table)
        node, parent = bead + chain.spare * is_new, parent + model.neighbours[uint32(chosen)]
        chain.site[node], chain.shown[node] = parent, model.kind[uint32(bead)]
        enter(chain, node)
    return Growth(fragment.length, surprise)


@device
def propose_regrowth(chain: Chain, model: Model, rule: Rule, fragment: Fragment) -> Proposal:
    first, length, way, _ = fragment
    last, moved = first + (length - 1) * way, False
    for k in range(length):
        remove(chain, first + k * way)
    new = grow_fragment(chain, model, rule, fragment, bool(1))
    for k in range(new.placed - 1, -1, -1):
        bead = first + k * way
        remove(chain, chain.spare + bead)
        chain.shown[chain.spare + bead] = 0
        moved |= chain.trial[bead] != chain.site[bead]
    if new.placed < length or not moved:
        for k in range(length):
            enter(chain, first + k * way)
        return Proposal(bool(0), Hastings(bool(1), int64(0)))
    old = grow_fragment(chain, model, rule, fragment, bool(0))
    open_trial(chain, model, min(first, last), max(first, last))
    return Proposal(bool(1), Hastings(bool(1), new.surprise - old.surprise))
