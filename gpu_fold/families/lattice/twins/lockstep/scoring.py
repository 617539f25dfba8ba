"""What a move changes in the counts. A trial conformation is counted afresh."""

from numpy import uint32

from gpu_fold.backends.cpu.lanes import (
    INVERSION,
    Column,
    Lanes,
    Mask,
    count_up,
    device,
    short,
    where,
    wide,
)
from gpu_fold.families.lattice.layout import PAIRS, WALL_H, WALL_P
from gpu_fold.families.lattice.twins.energy import Counts, is_hydrophobic, wall_contact
from gpu_fold.families.lattice.twins.lockstep.chain import Chain
from gpu_fold.families.lattice.twins.lockstep.sites import no_contact
from gpu_fold.families.lattice.twins.model import Model, uses
from gpu_fold.families.lattice.twins.terms.dispatch import term_count

# The sum of six smaller multiples, one for each neighbour, fits short lanes.
SMALL_MULTIPLE = (1 << 15) // 6


@device
def local_term_gains(chain: Chain, model: Model, bead: int, to: Lanes, next_to: Lanes) -> None:
    """The gains of the terms if `bead` and the next bead move, as they do for the count."""
    site, table = chain.site, model.term_table
    old, next_old = site[bead], site[bead + 1]
    for k in range(model.first_term, model.counts):
        if uses(model, k):
            before = term_count(k, table, site, bead, bead + 1, model.beads)
            site[bead], site[bead + 1] = to, next_to
            chain.term_gain[k] = term_count(k, table, site, bead, bead + 1, model.beads) - before
            site[bead], site[bead + 1] = old, next_old


@device
def trial_term_gains(chain: Chain, model: Model) -> None:
    for k in range(model.first_term, model.counts):
        if uses(model, k):
            count = term_count(k, model.term_table, chain.trial, 0, model.beads - 1, model.beads)
            chain.term_gain[k] = count - chain.count[k]


@device
def weighted_contacts(
    chain: Chain, model: Model, sites: Column, bead: int, at: Lanes, first: int
) -> Lanes:
    """The weighted contacts that `bead` has `at` a site, with beads `first`, `first + 2`, ..."""
    small, large = short(0), wide(0)
    for other in range(first, model.beads, 2):
        multiple = model.multiples[uint32(bead * model.beads + other)]
        if multiple == 0:
            continue
        if abs(multiple) < SMALL_MULTIPLE:
            small += where(no_contact(chain, at, sites[other]), 0, multiple)
        else:
            large += where(no_contact(chain, at, sites[other]), 0, wide(multiple))
    return large + small


@device
def worth_scoring(allowed: Mask) -> bool:
    """A kink jump is nearly always open in some lane, so asking would only cost time."""
    return True


@device
def local_gain(chain: Chain, model: Model, bead: int, to: Lanes, next_to: Lanes) -> Counts:
    """The change in the counts if `bead` and the next bead move. Those two never form a pair."""
    local_term_gains(chain, model, bead, to, next_to)
    site, weighted = chain.site, wide(0)
    pairs = wall_h = wall_p = short(0)
    chain.trial[bead], chain.trial[bead + 1] = to, next_to
    # Unsigned indices spare Numba's test for negative ones.
    link = uint32(model.first_link[uint32(bead)])
    while model.link_bead[link] <= bead + 1:
        mover, partner = model.link_bead[link], site[model.link_partner[link]]
        pairs = count_up(pairs, no_contact(chain, partner, site[mover]))
        pairs -= count_up(short(0), no_contact(chain, partner, chain.trial[mover]))
        link = uint32(link + 1)
    if model.walls:
        first = wall_contact(model, chain.room, to) - wall_contact(model, chain.room, site[bead])
        second = wall_contact(model, chain.room, next_to) - wall_contact(
            model, chain.room, site[bead + 1]
        )
        wall_h = first & -is_hydrophobic(chain.hydrophobic, bead)
        wall_h += second & -is_hydrophobic(chain.hydrophobic, bead + 1)
        wall_p = first + second - wall_h
    if model.weighted:
        for mover in range(bead, bead + 2):
            weighted += weighted_contacts(chain, model, site, mover, chain.trial[mover], ~mover & 1)
            weighted -= weighted_contacts(chain, model, site, mover, site[mover], ~mover & 1)
    return Counts(pairs, wall_h, wall_p, weighted, chain.term_gain)


@device
def touching_pairs(chain: Chain, model: Model) -> Lanes:
    """The number of listed pairs that are in contact in the trial conformation."""
    trial, misses = chain.trial, short(0)
    if not model.clique:
        for k in range(model.contacts):
            a, b = trial[model.contact_beads[2 * k]], trial[model.contact_beads[2 * k + 1]]
            misses = count_up(misses, no_contact(chain, a, b)) - INVERSION
        return model.contacts * (1 - INVERSION) - misses
    # Take two even beads at a time. If their number is odd, the last is joined by an odd bead,
    # which adds nothing since it cannot touch other odd beads.
    for row in range(0, model.clique_evens, 2):
        a, b = trial[model.clique_bead[uint32(row)]], trial[model.clique_bead[uint32(row + 1)]]
        for k in range(model.clique_evens, model.clique):
            odd = trial[model.clique_bead[uint32(k)]]
            misses = count_up(misses, no_contact(chain, a, odd)) - INVERSION
            misses = count_up(misses, no_contact(chain, b, odd)) - INVERSION
    tests = (model.clique_evens + 1 & ~1) * (model.clique - model.clique_evens)
    return model.clique_tests - INVERSION * tests - misses


@device
def count_gains(chain: Chain, model: Model, wall_h: Lanes, wall_p: Lanes) -> Counts:
    """The change in the counts by the trial conformation, given the change in its wall contacts."""
    trial, weighted = chain.trial, -chain.weighted[0]
    for bead in range(model.weighted):
        weighted += weighted_contacts(chain, model, trial, bead, trial[bead], bead + 3)
    trial_term_gains(chain, model)
    pairs = touching_pairs(chain, model) - chain.count[PAIRS]
    return Counts(pairs, wall_h, wall_p, weighted, chain.term_gain)


@device
def trial_gain(chain: Chain, model: Model) -> Counts:
    """The change in the counts by the trial conformation, with the wall contacts counted too."""
    wall, wall_h, count = short(0), short(0), chain.count
    if model.walls:
        for bead in range(model.beads):
            contact = wall_contact(model, chain.room, chain.trial[bead])
            wall += contact
            wall_h += contact & is_hydrophobic(chain.hydrophobic, bead)
    return count_gains(chain, model, wall_h - count[WALL_H], wall - wall_h - count[WALL_P])
