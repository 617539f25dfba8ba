"""The gain that guides a search, which is minus an energy, and the true score that it reports.

The guide adds two biases to the model's own energy. Sticky beads are drawn to a core, from which
the others are expelled. And a sticky bead dislikes any other beside it, which keeps the chain loose
outside its core.
"""

from typing import NamedTuple

from numpy import uint32

from gpu_fold.backends.cpu.lanes import Column, device, maximum, minimum, where
from gpu_fold.families.lattice.layout import (
    ACROSS_WEIGHT,
    ALONG_WEIGHT,
    BARRED,
    CENTRE_BITS,
    CORE_EDGE,
    GUIDE_BITS,
    KIND_BITS,
    MAX_WAYS,
    PAIR_BITS,
    PAIRS,
    WEIGHTED,
)
from gpu_fold.families.lattice.twins.energy import wall_contact
from gpu_fold.families.lattice.twins.geometry import Offset, apart, offset_of
from gpu_fold.families.lattice.twins.model import Model, uses
from gpu_fold.families.lattice.twins.regrowth.grid import Grid, Plan, cell_step, content
from gpu_fold.families.lattice.twins.terms.dispatch import term_count

UNIT = 1 << GUIDE_BITS
# The gain of what a term forbids.
FORBIDDEN = -(1 << 28)
# The draw to the core stops growing so many sites away from it.
FARTHEST = 60


class Guide(NamedTuple):
    """A style, as it stands at one step. `wall_scale` multiplies the gains at a wall."""

    style: Column
    contact: Column
    temperature: int
    draw_in: int
    draw_back: int
    expel: int
    wall_scale: int
    origin: int
    centre: Offset


class Gain(NamedTuple):
    """`bias` only changes the order in which sites are tried."""

    gain: int
    bias: int


@device
def beyond_core(guide: Guide, site: int) -> int:
    """(r^2 - R^2) / 2R for a core of radius R, which near its edge is the distance from that."""
    x, y, z = offset_of(site - guide.origin)
    x, y = (x << CENTRE_BITS) - guide.centre.x, (y << CENTRE_BITS) - guide.centre.y
    z = (z << CENTRE_BITS) - guide.centre.z
    squares = guide.style[ACROSS_WEIGHT] * x * x + guide.style[ALONG_WEIGHT] * (y * y + z * z)
    return int(minimum((squares >> 2 * CENTRE_BITS + 4) - guide.style[CORE_EDGE], FARTHEST * UNIT))


@device
def link_gain(grid: Grid, model: Model, plan: Plan, bead: int, site: int) -> int:
    """The native contacts with those beads that are on the grid."""
    total, link = 0, uint32(model.first_link[uint32(bead)])
    while model.link_bead[link] == bead:
        partner = model.link_partner[link]
        placed = content(grid, grid.cell[partner]) == partner << KIND_BITS | plan.kind[partner]
        if placed and not apart(grid.lattice, site, grid.site[partner]):
            total += (
                plan.guide_weight[PAIRS] + model.link_multiple[link] * plan.guide_weight[WEIGHTED]
            )
        link = uint32(link + 1)
    return total >> GUIDE_BITS


@device
def term_gain(
    model: Model, weight: Column, terms: int, sites: Column, first: int, last: int
) -> int:
    """The sum of `weight` times the count, over the terms that have a bit in `terms`."""
    total = 0
    for k in range(model.first_term, model.counts):
        if uses(model, k) and terms >> k & 1:
            count = term_count(k, model.term_table, sites, first, last, model.beads)
            if count >= BARRED // 2:
                return FORBIDDEN << GUIDE_BITS
            total += weight[k] * count
    return total


@device
def gain_at(
    grid: Grid, model: Model, plan: Plan, guide: Guide, bead: int, site: int, cell: int
) -> Gain:
    """What a bead gains on a site, with the beads that are on the grid. It writes the site."""
    row, total = plan.kind[bead] * plan.kinds, 0
    for way in range(MAX_WAYS):
        if way < 4 or way < model.directions:
            met = content(grid, cell + cell_step(way))
            total += guide.contact[row + (met & (1 << KIND_BITS) - 1)]
    gain = total + (1 << 15) >> 16
    bias, beyond = total - (gain << 16), beyond_core(guide, site)
    drawn = guide.draw_in * beyond + guide.draw_back * maximum(beyond, 0)
    expelled = guide.expel * minimum(maximum(UNIT // 2 - beyond, 0), 2 * UNIT)
    gain -= where(plan.sticky[bead], drawn, expelled) >> GUIDE_BITS
    if model.walls:
        at_wall = wall_contact(model, grid.room, site)
        gain += (
            at_wall * plan.guide_weight[plan.wall_count[bead]] * guide.wall_scale >> 2 * GUIDE_BITS
        )
    if model.link_bead[0] < model.beads:
        gain += link_gain(grid, model, plan, bead, site)
    if model.terms & plan.site_terms:
        grid.site[bead] = site
        gain += (
            term_gain(model, plan.guide_weight, plan.site_terms, grid.site, bead, bead)
            >> GUIDE_BITS
        )
    return Gain(gain, bias)


@device
def shape_gain(grid: Grid, model: Model, plan: Plan) -> int:
    """The gain from the terms that depend on several beads."""
    whole = term_gain(model, plan.guide_weight, ~plan.site_terms, grid.site, 0, model.beads - 1)
    return whole >> GUIDE_BITS


@device
def true_score(grid: Grid, model: Model, plan: Plan) -> int:
    """Minus the energy of the whole chain, in the integer units of the plan."""
    pairs = weighted = score = 0
    for bead in range(model.beads):
        site, row, total = grid.site[bead], model.kind[uint32(bead)] * model.kinds, 0
        for way in range(0, model.directions if row else 0, 2):
            other = content(grid, grid.cell[bead] + cell_step(way)) >> KIND_BITS
            touches = (grid.site[other] == site + model.neighbours[uint32(way)]) & (
                abs(other - bead) > 1
            )
            total += where(touches, model.kind_contact[uint32(row + model.kind[uint32(other)])], 0)
        pairs, weighted = pairs + (total & (1 << PAIR_BITS) - 1), weighted + (total >> PAIR_BITS)
        if model.walls and wall_contact(model, grid.room, site):
            score += plan.score_weight[plan.wall_count[bead]]
    link = uint32(0)
    while model.link_bead[link] < model.beads:
        bead, partner = model.link_bead[link], model.link_partner[link]
        if bead < partner and not apart(grid.lattice, grid.site[bead], grid.site[partner]):
            pairs, weighted = pairs + 1, weighted + model.link_multiple[link]
        link = uint32(link + 1)
    score += pairs * plan.score_weight[PAIRS] + weighted * plan.score_weight[WEIGHTED]
    return int(score + term_gain(model, plan.score_weight, -1, grid.site, 0, model.beads - 1))
