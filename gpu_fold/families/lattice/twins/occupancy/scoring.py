"""What a move changes in the counts, from the beads that it moves alone.

Contacts are scored by site: only a site that comes to hold another kind of bead changes them. So a
pull of a homopolymer scores four sites, however many beads follow. Bonded neighbours count as
contacts here, which adds the same to every conformation.
"""

from typing import NamedTuple

from numpy import int32, uint32

from gpu_fold.backends.cpu.lanes import device, where
from gpu_fold.backends.cpu.one_lane import rows_of
from gpu_fold.families.lattice.layout import PAIR_BITS
from gpu_fold.families.lattice.twins.energy import Counts, is_hydrophobic, wall_contact
from gpu_fold.families.lattice.twins.geometry import apart
from gpu_fold.families.lattice.twins.model import Model, uses
from gpu_fold.families.lattice.twins.occupancy.chain import (
    ANY_SHAPE,
    FIRST,
    LAST,
    NO_NODE,
    RIGID,
    SHAPE,
    SLIDE_UP,
    Chain,
    enter,
    kind_at,
    node_at,
    remove,
)
from gpu_fold.families.lattice.twins.occupancy.trials import mark_moved
from gpu_fold.families.lattice.twins.terms.dispatch import term_count


class Contacts(NamedTuple):
    pairs: int
    weighted: int


@device
def with_words(gain: Contacts, total: int) -> Contacts:
    """Add a sum of a few entries of `kind_contact` to `gain`."""
    weighted = total + (1 << PAIR_BITS - 1) >> PAIR_BITS
    return Contacts(gain.pairs + total - (weighted << PAIR_BITS), gain.weighted + weighted)


@device
def binding_at(chain: Chain, model: Model, site: int, kind: int) -> int:
    """The sum of `kind_contact` that a kind has with the neighbours of a site."""
    total, contact = 0, rows_of(model.kind_contact, int32, kind * model.kinds)
    for way in range(model.directions if kind else 0):
        total += contact[kind_at(chain, site + model.neighbours[uint32(way)])]
    return total


@device
def show(chain: Chain, model: Model, node: int, kind: int) -> int:
    """Let a node's site show a kind, and return the change in the sum of `kind_contact`."""
    total, site, old = 0, chain.site[node], chain.shown[node]
    if kind != old:
        contact = rows_of(model.kind_contact, int32, 0)
        for way in range(model.directions):
            met = kind_at(chain, site + model.neighbours[uint32(way)])
            total += contact[kind * model.kinds + met] - contact[old * model.kinds + met]
        chain.shown[node] = kind
    return total


@device
def gain_of_slide(chain: Chain, model: Model) -> Contacts:
    """The sites change their kinds one by one, and then all change back."""
    first, last, onward = chain.moved[FIRST], chain.moved[LAST], chain.moved[SHAPE]
    head, tail = where(onward > 0, first, last), where(onward > 0, last, first)
    kind, trial, gain = rows_of(model.kind, int32, 0), chain.trial, Contacts(0, 0)
    mixed = last - first - 1 if model.run_end[uint32(first)] < last else 0
    for k in range(mixed):
        bead = head + k * onward
        gain = with_words(gain, show(chain, model, bead, kind[bead + 2 * onward]))
    chain.shown[tail] = 0
    total = -binding_at(chain, model, chain.site[tail], kind[tail])
    if first == last:
        total += binding_at(chain, model, trial[head], kind[head])
    else:
        second, before_tail = head + onward, tail - onward
        chain.shown[before_tail] = 0
        total -= binding_at(chain, model, chain.site[before_tail], kind[before_tail])
        total += binding_at(chain, model, trial[head], kind[head])
        total += binding_at(chain, model, trial[second], kind[second])
        total += model.kind_contact[uint32(kind[head] * model.kinds + kind[second])]
        chain.shown[before_tail] = kind[before_tail]
    chain.shown[tail] = kind[tail]
    for k in range(mixed):
        chain.shown[head + k * onward] = kind[head + k * onward]
    return with_words(gain, total)


@device
def gain_of_any_shape(chain: Chain, model: Model) -> Contacts:
    """As for a slide, but the table says which site each bead takes."""
    gain, moved = Contacts(0, 0), range(chain.moved[FIRST], chain.moved[LAST] + 1)
    for bead in moved:
        if model.kind[uint32(bead)]:
            node = node_at(chain, chain.trial[bead])
            if node == NO_NODE:
                node = chain.spare + bead
                enter(chain, node)
            else:
                chain.reused[node] = 1
            gain = with_words(gain, show(chain, model, node, model.kind[uint32(bead)]))
    for bead in moved:
        gain = with_words(gain, show(chain, model, bead, chain.shown[bead] * chain.reused[bead]))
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
    if chain.moved[SHAPE] != RIGID:
        if model.kinds > 1 and chain.moved[SHAPE] == ANY_SHAPE:
            gain = gain_of_any_shape(chain, model)
        elif model.kinds > 1:
            gain = gain_of_slide(chain, model)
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
    first, last = bead + (to == chain.site[bead]), bead + (next_to != chain.site[bead + 1])
    mark_moved(chain, first, last, SLIDE_UP)
    chain.trial[bead], chain.trial[bead + 1] = to, next_to
    return trial_gain(chain, model)
