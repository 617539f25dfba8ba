"""What a move changes in the counts, from the beads that it moves alone.

Contacts are scored by site: only a site that comes to hold another kind of bead changes them. So a
pull of a homopolymer scores four sites, however many beads follow. Bonded neighbours count as
contacts here, which adds the same to every conformation.
"""

from typing import NamedTuple

from numpy import uint32

from gpu_fold.backends.cpu.lanes import device, where
from gpu_fold.families.lattice.layout import PAIR_BITS
from gpu_fold.families.lattice.twins.energy import Counts, is_hydrophobic, wall_contact
from gpu_fold.families.lattice.twins.geometry import apart
from gpu_fold.families.lattice.twins.model import Model, uses
from gpu_fold.families.lattice.twins.occupancy.chain import (
    FIRST,
    LAST,
    NO_NODE,
    RIGID,
    Chain,
    enter,
    node_at,
    remove,
)
from gpu_fold.families.lattice.twins.occupancy.trials import mark_moved
from gpu_fold.families.lattice.twins.terms.dispatch import term_count


class Contacts(NamedTuple):
    pairs: int
    weighted: int


@device
def with_kind(chain: Chain, model: Model, node: int, kind: int, gain: Contacts) -> Contacts:
    """Let a node's site show another kind, and add what that changes to `gain`."""
    site, total = chain.site[node], 0
    new, old = kind * model.kinds, chain.shown[node] * model.kinds
    for way in range(model.directions):
        met = chain.shown[node_at(chain, site + model.neighbours[uint32(way)])]
        total += model.kind_contact[uint32(new + met)] - model.kind_contact[uint32(old + met)]
    chain.shown[node] = kind
    weighted = total + (1 << PAIR_BITS - 1) >> PAIR_BITS
    return Contacts(gain.pairs + total - (weighted << PAIR_BITS), gain.weighted + weighted)


@device
def gain_by_kinds(chain: Chain, model: Model) -> Contacts:
    """The sites change their kinds one by one, and then all change back."""
    gain, moved = Contacts(0, 0), range(chain.moved[FIRST], chain.moved[LAST] + 1)
    for bead in moved:
        kind = model.kind[uint32(bead)]
        if kind:
            node = node_at(chain, chain.trial[bead])
            if node == NO_NODE:
                node = chain.spare + bead
                enter(chain, node)
            else:
                chain.reused[node] = 1
            if chain.shown[node] != kind:
                gain = with_kind(chain, model, node, kind, gain)
    for bead in moved:
        if chain.shown[bead] * (1 - chain.reused[bead]):
            gain = with_kind(chain, model, bead, 0, gain)
    for bead in moved:
        if chain.shown[chain.spare + bead]:
            remove(chain, chain.spare + bead)
        chain.shown[bead] = model.kind[uint32(bead)]
        chain.shown[chain.spare + bead] = chain.reused[bead] = 0
    return gain


@device
def with_links(chain: Chain, model: Model, gain: Contacts) -> Contacts:
    """Add the native contacts to `gain`. One between two beads that move counts from its first."""
    first, last, (pairs, weighted) = chain.moved[FIRST], chain.moved[LAST], gain
    link = uint32(model.first_link[uint32(first)])
    while model.link_bead[link] <= last:
        bead, partner = model.link_bead[link], model.link_partner[link]
        node = partner + where((first <= partner) & (partner <= last), chain.spare, 0)
        change = where(apart(chain.lattice, chain.site[bead], chain.site[partner]), 1, 0)
        change -= where(apart(chain.lattice, chain.trial[bead], chain.site[node]), 1, 0)
        change = where((first <= partner) & (partner < bead), 0, change)
        pairs, weighted = pairs + change, weighted + change * model.link_multiple[link]
        link = uint32(link + 1)
    return Contacts(pairs, weighted)


@device
def swap_with_trial(chain: Chain) -> None:
    for bead in range(chain.moved[FIRST], chain.moved[LAST] + 1):
        chain.site[bead], chain.trial[bead] = chain.trial[bead], chain.site[bead]


@device
def term_gains(chain: Chain, model: Model) -> None:
    """The beads are moved for the count, and then back."""
    first, last, table = chain.moved[FIRST], chain.moved[LAST], model.term_table
    for k in range(model.first_term, model.counts):
        chain.term_gain[k] = 0
    for sign in range(-1, 2, 2):
        for k in range(model.first_term, model.counts):
            if uses(model, k):
                count = term_count(k, table, chain.site, first, last, model.beads)
                chain.term_gain[k] += sign * count
        swap_with_trial(chain)


@device
def count_gains(chain: Chain, model: Model, wall_h: int, wall_p: int) -> Counts:
    """The change in the counts by the trial conformation, given the change in its wall contacts."""
    gain = Contacts(0, 0)
    if not chain.moved[RIGID]:
        if model.kinds > 1:
            gain = gain_by_kinds(chain, model)
        gain = with_links(chain, model, gain)
    if model.terms:
        term_gains(chain, model)
    return Counts(gain.pairs, wall_h, wall_p, gain.weighted, chain.term_gain)


@device
def trial_gain(chain: Chain, model: Model) -> Counts:
    wall = wall_h = 0
    if model.walls:
        for bead in range(chain.moved[FIRST], chain.moved[LAST] + 1):
            change = wall_contact(model, chain.room, chain.trial[bead])
            change -= wall_contact(model, chain.room, chain.site[bead])
            wall, wall_h = wall + change, wall_h + change * is_hydrophobic(chain.hydrophobic, bead)
    return count_gains(chain, model, wall_h, wall - wall_h)


@device
def worth_scoring(allowed: bool) -> bool:
    return allowed


@device
def local_gain(chain: Chain, model: Model, bead: int, to: int, next_to: int) -> Counts:
    """The change in the counts if `bead` and the next bead move. One of the two may stay."""
    mark_moved(chain, bead + (to == chain.site[bead]), bead + (next_to != chain.site[bead + 1]))
    chain.trial[bead], chain.trial[bead + 1] = to, next_to
    return trial_gain(chain, model)
