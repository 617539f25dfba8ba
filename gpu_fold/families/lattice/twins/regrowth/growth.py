"""One step of a search: fragments are lifted, and grown again depth first.

This follows Zhang, Kou and Liu (2007), but the Metropolis threshold is drawn first. Growth then
turns back as soon as the new beads fall behind what the old ones gained, and ends at the first new
conformation that would be accepted. It keeps no detailed balance.
"""

from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint32

from gpu_fold.backends.cpu.lanes import device, maximum, minimum, where
from gpu_fold.backends.layout import LOG_BITS
from gpu_fold.backends.twins.random import budget_from, draw_below, next_word
from gpu_fold.families.lattice.layout import (
    GUIDE_BITS,
    MAX_WAYS,
    NOISE,
    NOISE_BITS,
    PLACINGS,
    SLACK,
)
from gpu_fold.families.lattice.twins.geometry import offset_of
from gpu_fold.families.lattice.twins.model import Model, uses
from gpu_fold.families.lattice.twins.regrowth.fragments import choose_fragments
from gpu_fold.families.lattice.twins.regrowth.gains import (
    UNIT,
    Guide,
    gain_at,
    shape_gain,
)
from gpu_fold.families.lattice.twins.regrowth.grid import (
    Grid,
    Plan,
    Stack,
    cell_step,
    content,
    lift,
    put,
)
from gpu_fold.families.lattice.twins.walls import inside

LN_2_UNITS = 177
# A way is one word: its rank, its gain plus this offset, and in three bits its direction.
GAIN_OFFSET = 1 << 28


@device
def open_ways(grid: Grid, model: Model, stack: Stack, row: int) -> int:
    """A bit for each direction in which the site is vacant and the anchor stays within reach."""
    parent, anchor, ways = stack.parent[row], stack.anchor[row], 0
    for way in range(MAX_WAYS):
        ways |= (content(grid, grid.cell[parent] + cell_step(way)) == 0) << way
    ways &= (1 << model.directions) - 1
    if anchor >= 0:
        x, y, z = offset_of(grid.site[anchor] - grid.site[parent])
        toward = (x > 0) + 2 * (x < 0) + 4 * (y > 0) + 8 * (y < 0) + 16 * (z > 0) + 32 * (z < 0)
        ways &= where(abs(x) + abs(y) + abs(z) > stack.reach[row], toward, -1)
    return ways


@device
def list_ways(
    grid: Grid,
    model: Model,
    plan: Plan,
    guide: Guide,
    stack: Stack,
    row: int,
    retracing: bool,
    is_last: bool,
) -> None:
    """Gumbel's noise on the gains ranks the ways as draws by their Boltzmann weights would."""
    bead, parent, count = stack.bead[row], stack.parent[row], 0
    ways, word = open_ways(grid, model, stack, row), next_word(grid.stream)
    spread, lacking = guide.temperature * guide.style[NOISE], stack.floor[row] - stack.won[row]
    while ways:
        way, ways = trailing_zeros(ways), ways & ways - 1
        site = grid.site[parent] + model.neighbours[uint32(way)]
        if model.walls and not inside(model, grid.room, site):
            continue
        gain, bias = gain_at(
            grid, model, plan, guide, bead, site, grid.cell[parent] + grid.cell_step[way]
        )
        is_old = retracing & (site == grid.kept_site[bead])
        noise = plan.noise[word & (1 << NOISE_BITS) - 1] * spread >> 2 * GUIDE_BITS
        rank, word = gain + bias + noise - where(is_old, UNIT // 2, 0), word >> NOISE_BITS
        stack.way[row * MAX_WAYS + count] = rank << 32 | gain + GAIN_OFFSET << 3 | way
        count += (gain >= lacking) & ~(is_old & is_last)
    stack.ways[row] = count


@device
def take_best_way(grid: Grid, model: Model, plan: Plan, stack: Stack, row: int) -> None:
    first, bead, parent = row * MAX_WAYS, stack.bead[row], stack.parent[row]
    stack.ways[row] -= 1
    best = stack.way[first + stack.ways[row]]
    for k in range(first, first + stack.ways[row]):
        stack.way[k], best = minimum(stack.way[k], best), maximum(stack.way[k], best)
    grid.site[bead] = grid.site[parent] + model.neighbours[uint32(best & 7)]
    grid.cell[bead] = grid.cell[parent] + grid.cell_step[best & 7]
    put(grid, plan, bead)
    stack.won[row + 1] = stack.won[row] + (best >> 3 & (1 << 29) - 1) - GAIN_OFFSET


@device
def grow(
    grid: Grid, model: Model, plan: Plan, guide: Guide, stack: Stack, grown: int, needed: int
) -> bool:
    """Whether all the beads found sites on which they gain what is `needed`. If not, none has."""
    row, retraced, placings = 0, 0, guide.style[PLACINGS]
    stack.won[0] = 0
    while True:
        if row < grown:
            list_ways(grid, model, plan, guide, stack, row, retraced == row, row == grown - 1)
        elif stack.won[row] + shape_gain(grid, model, plan) >= needed:
            return True
        else:
            stack.ways[row] = 0
        while stack.ways[row] == 0 or placings == 0:
            if row == 0:
                return False
            row -= 1
            lift(grid, stack.bead[row])
        take_best_way(grid, model, plan, stack, row)
        if retraced >= row:
            retraced = row + (grid.site[stack.bead[row]] == grid.kept_site[stack.bead[row]])
        row, placings = row + 1, placings - 1


@device
def leeway_for_shape(grid: Grid, model: Model, plan: Plan, grown: int) -> int:
    """A random part of what `shape_gain` could add, once all the beads are placed."""
    most = 0
    for k in range(model.first_term, model.counts):
        if uses(model, k) and not plan.site_terms >> k & 1:
            most += abs(plan.guide_weight[k]) * grown >> GUIDE_BITS
    return int(most * draw_below(grid.stream, UNIT) >> GUIDE_BITS) if most else 0


@device
def regrow(grid: Grid, model: Model, plan: Plan, guide: Guide, stack: Stack) -> bool:
    """Whether the chain has a new conformation."""
    budget = budget_from(next_word(grid.stream), model.log_table)
    allowance = budget * guide.temperature * LN_2_UNITS >> LOG_BITS + GUIDE_BITS
    grown, lost = choose_fragments(grid, model, plan, guide, stack), 0
    for row in range(grown - 1, -1, -1):
        bead, stack.floor[row] = stack.bead[row], -lost
        lift(grid, bead)
        lost += gain_at(grid, model, plan, guide, bead, grid.site[bead], grid.cell[bead]).gain
    lowest = lost - allowance - leeway_for_shape(grid, model, plan, grown)
    for row in range(grown):
        stack.floor[row] += lowest - guide.style[SLACK] * (row < grown - 1)
    moved = grow(
        grid, model, plan, guide, stack, grown, lost - allowance + shape_gain(grid, model, plan)
    )
    for row in range(grown):
        bead = stack.bead[row]
        if moved:
            grid.kept_site[bead], grid.kept_cell[bead] = grid.site[bead], grid.cell[bead]
        else:
            grid.site[bead], grid.cell[bead] = grid.kept_site[bead], grid.kept_cell[bead]
            put(grid, plan, bead)
    return moved
