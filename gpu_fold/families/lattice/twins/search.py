"""The search kernel: each chain cools again and again, in ever longer cycles."""

from numba.cpython.unsafe.numbers import leading_zeros
from numpy import int32, int64

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.one_lane import OneLane, rows_of
from gpu_fold.compiling import kernel
from gpu_fold.families.lattice.arguments import Chains, Models, Searches
from gpu_fold.families.lattice.layout import (
    BEST_SCORE,
    BEST_STEP,
    CENTRE,
    CENTRE_BITS,
    CENTRING_STEPS,
    COLD,
    CYCLE,
    CYCLE_START,
    DRAW_BACK,
    DRAW_IN,
    EXPEL,
    FADING,
    FINDS,
    FOUND_IN,
    GUIDE_BITS,
    HIGHEST_CENTRE,
    HOT,
    ORIGIN,
    PLANES,
    REGROWN,
    STYLE_FIELDS,
    WALL_BOOST,
)
from gpu_fold.families.lattice.twins.geometry import Offset, offset_of
from gpu_fold.families.lattice.twins.model import CompiledTerms, Model, model_of
from gpu_fold.families.lattice.twins.regrowth.gains import (
    UNIT,
    Guide,
    true_score,
)
from gpu_fold.families.lattice.twins.regrowth.grid import (
    Grid,
    Plan,
    lay_chain,
    new_grid,
    new_stack,
    plan_of,
)
from gpu_fold.families.lattice.twins.regrowth.growth import regrow


@device
def centre_core(grid: Grid, model: Model, plan: Plan, highest: int, state: Array) -> None:
    """Move the core to the mean of the sticky beads, but at most `highest` above a surface."""
    x = y = z = count = 0
    for bead in range(model.beads):
        if plan.sticky[bead]:
            offset = offset_of(grid.site[bead] - grid.site[0])
            x, y, z, count = x + offset.x, y + offset.y, z + offset.z, count + 1
    state[ORIGIN] = grid.site[0]
    for axis, total in enumerate((x, y, z)):
        # The shift keeps the sum positive, so that it is rounded as in CUDA.
        shifted = (total + count * model.beads << CENTRE_BITS) + count // 2
        state[CENTRE + axis] = shifted // max(count, 1) - (model.beads << CENTRE_BITS)
    if model.walls == PLANES:
        height = (grid.site[0] & model.bounded) << CENTRE_BITS
        state[CENTRE] = min(state[CENTRE], highest - height)


@device
def guide_of(searches: Searches, row: int, phase: int, state: Array) -> Guide:
    """The style in this `row` of all styles, when `phase` / UNIT of the cycle has passed."""
    style = rows_of(searches.style, int32, row * STYLE_FIELDS)
    left = UNIT - (style[FADING] * phase >> GUIDE_BITS)
    return Guide(
        style,
        rows_of(searches.contact, int32, row * searches.search_kinds * searches.search_kinds),
        style[HOT] + ((style[COLD] - style[HOT]) * phase >> GUIDE_BITS),
        style[DRAW_IN] * left >> GUIDE_BITS,
        style[DRAW_BACK] * left >> GUIDE_BITS,
        style[EXPEL] * left >> GUIDE_BITS,
        UNIT + (style[WALL_BOOST] * (UNIT - phase) >> GUIDE_BITS),
        state[ORIGIN],
        Offset(state[CENTRE], state[CENTRE + 1], state[CENTRE + 2]),
    )


@device
def note_score(
    grid: Grid, model: Model, plan: Plan, best_site: Array, step: int, state: Array
) -> None:
    score = true_score(grid, model, plan)
    if score > state[BEST_SCORE]:
        state[BEST_SCORE], state[BEST_STEP], state[FINDS], state[FOUND_IN] = score, step, 0, -1
        for bead in range(model.beads):
            best_site[bead] = grid.site[bead]
    if score == state[BEST_SCORE] and state[FOUND_IN] != state[CYCLE]:
        state[FINDS], state[FOUND_IN] = state[FINDS] + 1, state[CYCLE]


@OneLane({}).kernel
@kernel
def search(
    models: Models,
    chains: Chains,
    searches: Searches,
    compiled: CompiledTerms,
    workspace: Array,
    index: int,
) -> None:
    model, number = model_of(models, chains, index, compiled), searches.plan[index]
    grid, stack = new_grid(model, chains, searches, index, workspace), new_stack(model, workspace)
    plan, state = plan_of(model, searches, number), searches.search_state[index]
    for k in range(4):
        grid.stream[k] = chains.stream[k, index]
    for bead in range(model.beads):
        grid.site[bead] = chains.site[bead, index]
    lay_chain(grid, model, plan)
    for step in range(searches.first_step, searches.stop_step):
        if step - state[CYCLE_START] == (state[CYCLE] + 1) * searches.cycle_steps[number]:
            state[CYCLE], state[CYCLE_START] = state[CYCLE] + 1, step
        age, turn = step - state[CYCLE_START], searches.first_turn[index] + state[CYCLE]
        phase = age * UNIT // ((state[CYCLE] + 1) * searches.cycle_steps[number])
        if age == 0:
            for bead in range(model.beads):
                grid.site[bead] = searches.start[
                    number, turn // searches.styles % searches.starts, bead
                ]
            lay_chain(grid, model, plan)
        if age % CENTRING_STEPS == 0 and phase < UNIT // 2:
            centre_core(
                grid,
                model,
                plan,
                searches.style[number, turn % searches.styles, HIGHEST_CENTRE],
                state,
            )
        guide = guide_of(searches, number * searches.styles + turn % searches.styles, phase, state)
        if age == 0 or regrow(grid, model, plan, guide, stack):
            state[REGROWN] += 1
            note_score(grid, model, plan, searches.best_site[:, index], step + 1, state)
        if step & step + 1 == 0:
            searches.milestone[63 - leading_zeros(int64(step + 1)), index] = state[BEST_SCORE]
    for k in range(4):
        chains.stream[k, index] = grid.stream[k]
    for bead in range(model.beads):
        chains.site[bead, index] = grid.site[bead]
