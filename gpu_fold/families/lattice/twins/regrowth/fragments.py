"""The choice of the fragments that one step regrows.

The first lies around a bead that gains too little where it is. The others touch it, so that strands
can trade places, which regrowing one fragment in a dense core cannot do.
"""

from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.twins.random import draw_below
from gpu_fold.families.lattice.layout import (
    DRAWN_BEADS,
    FAR_SHARE,
    FRAGMENTS,
    GUIDE_BITS,
    KIND_BITS,
    LONGEST,
    SHORTEST,
)
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.regrowth.gains import UNIT, Guide, gain_at
from gpu_fold.families.lattice.twins.regrowth.grid import Grid, Plan, Stack, content

# So many neighbours are looked at, at most, to find the further fragments.
LOOKS = 24


@device
def worst_bead(grid: Grid, model: Model, plan: Plan, guide: Guide) -> int:
    """Of a few random beads, the one that falls furthest short of its ideal gain."""
    worst, shortfall = 0, -(1 << 30)
    for _ in range(guide.style[DRAWN_BEADS]):
        bead = draw_below(grid.stream, model.beads)
        gain = gain_at(grid, model, plan, guide, bead, grid.site[bead], grid.cell[bead]).gain
        if plan.ideal_gain[bead] - gain > shortfall:
            worst, shortfall = bead, plan.ideal_gain[bead] - gain
    return worst


@device
def add_fragment(
    grid: Grid, model: Model, guide: Guide, stack: Stack, grown: int, bead: int
) -> int:
    """Add a fragment around `bead` to the `grown` rows of the stack, and return the new number."""
    shortest, longest = guide.style[SHORTEST], guide.style[LONGEST]
    length = shortest + draw_below(grid.stream, longest - shortest + 1)
    lowest, low, high = bead - draw_below(grid.stream, length), bead, bead
    while low > max(lowest, 0) and not grid.taken[low]:
        low -= 1
    while high < min(lowest + length, model.beads) - 1 and not grid.taken[high + 2]:
        high += 1
    for row in range(low, high + 3):
        grid.taken[row] = 1
    upward = draw_below(grid.stream, 2) == 1
    way = 1 if low > 0 and (upward or high == model.beads - 1) else -1
    first, last = (low, high) if way > 0 else (high, low)
    for k in range(high - low + 1):
        stack.bead[grown + k], stack.parent[grown + k] = first + k * way, first + (k - 1) * way
        stack.anchor[grown + k] = last + way if last + way < model.beads else -1
        stack.reach[grown + k] = high - low - k
    return int(grown + high - low + 1)


@device
def choose_fragments(grid: Grid, model: Model, plan: Plan, guide: Guide, stack: Stack) -> int:
    """Fill the stack, and return the number of its beads."""
    grown = add_fragment(grid, model, guide, stack, 0, worst_bead(grid, model, plan, guide))
    more = (guide.style[FRAGMENTS] + draw_below(grid.stream, UNIT) >> GUIDE_BITS) - 1
    for _ in range(LOOKS):
        if more == 0:
            break
        cell = grid.cell[stack.bead[draw_below(grid.stream, grown)]]
        cell += grid.cell_step[draw_below(grid.stream, model.directions)]
        if draw_below(grid.stream, UNIT) < guide.style[FAR_SHARE]:
            cell += grid.cell_step[draw_below(grid.stream, model.directions)]
        met = content(grid, cell)
        if met and not grid.taken[(met >> KIND_BITS) + 1]:
            grown, more = add_fragment(grid, model, guide, stack, grown, met >> KIND_BITS), more - 1
    for row in range(grown):
        bead = stack.bead[row]
        grid.taken[bead] = grid.taken[bead + 1] = grid.taken[bead + 2] = 0
    return grown
