"""The working copy of a search: its chain on a grid of cells, its plan, and its stack.

The grid wraps around, and is read without checking which site a cell stands for. So two beads that
are far apart may block or attract each other. That can only mislead the search: beads on one site
always share a cell, and a score is counted from the sites themselves.
"""

from typing import NamedTuple

from numpy import int32, int64, uint16, uint32

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, device, pasted
from gpu_fold.backends.cpu.one_lane import local_rows, rows_of
from gpu_fold.families.lattice.arguments import Chains, Searches
from gpu_fold.families.lattice.layout import (
    BEAD_KIND,
    CELL_BITS,
    CELL_Y,
    CELL_Z,
    COUNTS,
    GUIDE_WEIGHTS,
    IDEAL_GAIN,
    KIND_BITS,
    MAX_GROWN,
    SCORE_WEIGHTS,
    STICKY,
    TRAITS,
    WALL_COUNT,
)
from gpu_fold.families.lattice.twins.geometry import Lattice
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.walls import Room

CELLS = 1 << CELL_BITS


class Grid(NamedTuple):
    """`site` and `cell` are those of the trial, and equal the kept ones between two steps.

    `taken` marks, one row further on, the beads that are lifted or that hold a lifted fragment.
    """

    cells: Column
    site: Column
    cell: Column
    kept_site: Column
    kept_cell: Column
    taken: Column
    stream: Column
    cell_step: Column
    room: Room
    lattice: Lattice


class Plan(NamedTuple):
    """What guides one protein's search. `Searches` explains the fields."""

    kind: Column
    sticky: Column
    wall_count: Column
    ideal_gain: Column
    score_weight: Column
    guide_weight: Column
    noise: Column
    kinds: int
    site_terms: int


class Stack(NamedTuple):
    """A row for each lifted bead, in the order of growth.

    The `bead` grows from the bead `parent`, and must stay within `reach` + 1 steps of the bead
    `anchor`, unless that is -1. The beads before it have `won` so much, and with it they must reach
    `floor`. It has so many untried `ways` in `way`.
    """

    bead: Column
    parent: Column
    anchor: Column
    reach: Column
    won: Column
    floor: Column
    ways: Column
    way: Column


@pasted
def new_grid(
    model: Model, chains: Chains, searches: Searches, index: int, workspace: Array
) -> Grid:
    rows, first = model.most_beads + 2, CELLS // 4
    return Grid(
        rows_of(workspace, uint16, 0),
        rows_of(workspace, int64, first),
        rows_of(workspace, int64, first + rows),
        rows_of(workspace, int64, first + 2 * rows),
        rows_of(workspace, int64, first + 3 * rows),
        rows_of(workspace, int64, first + 4 * rows),
        local_rows(4, uint32),
        rows_of(searches.cell_step, int32, 0),
        Room(chains.far_corner[index], chains.inner_corner[index]),
        Lattice(int64(1), int64(model.unit_y), int64(model.unit_z)),
    )


@device
def new_stack(model: Model, workspace: Array) -> Stack:
    rows, first = MAX_GROWN + 1, CELLS // 4 + 5 * (model.most_beads + 2)
    return Stack(
        rows_of(workspace, int64, first),
        rows_of(workspace, int64, first + rows),
        rows_of(workspace, int64, first + 2 * rows),
        rows_of(workspace, int64, first + 3 * rows),
        rows_of(workspace, int64, first + 4 * rows),
        rows_of(workspace, int64, first + 5 * rows),
        rows_of(workspace, int64, first + 6 * rows),
        rows_of(workspace, int64, first + 7 * rows),
    )


@device
def plan_of(model: Model, searches: Searches, plan: int) -> Plan:
    traits, rows = TRAITS * plan, model.most_beads
    return Plan(
        rows_of(searches.trait, int32, (traits + BEAD_KIND) * rows),
        rows_of(searches.trait, int32, (traits + STICKY) * rows),
        rows_of(searches.trait, int32, (traits + WALL_COUNT) * rows),
        rows_of(searches.trait, int32, (traits + IDEAL_GAIN) * rows),
        rows_of(searches.count_weight, int64, (2 * plan + SCORE_WEIGHTS) * COUNTS),
        rows_of(searches.count_weight, int64, (2 * plan + GUIDE_WEIGHTS) * COUNTS),
        rows_of(searches.noise, int32, 0),
        searches.search_kinds,
        searches.site_terms,
    )


@device
def cell_step(way: int) -> int:
    """`Grid.cell_step`, as a constant for a loop that is unrolled."""
    return (1 if way < 2 else CELL_Y if way < 4 else CELL_Z) * (1 - 2 * (way & 1))


@device
def content(grid: Grid, cell: int) -> int:
    """The bead and the kind in a cell, or 0 if it is vacant."""
    return int(grid.cells[cell & CELLS - 1])


@device
def put(grid: Grid, plan: Plan, bead: int) -> None:
    grid.cells[grid.cell[bead] & CELLS - 1] = bead << KIND_BITS | plan.kind[bead]


@device
def lift(grid: Grid, bead: int) -> None:
    grid.cells[grid.cell[bead] & CELLS - 1] = 0


@device
def lay_chain(grid: Grid, model: Model, plan: Plan) -> None:
    """Put the chain that is in `site` on an empty grid."""
    for cell in range(CELLS):
        grid.cells[cell] = 0
    grid.cell[0] = grid.taken[model.beads] = grid.taken[model.beads + 1] = 0
    for bead in range(model.beads):
        for way in range(model.directions if bead else 0):
            if grid.site[bead] == grid.site[bead - 1] + model.neighbours[way]:
                grid.cell[bead] = grid.cell[bead - 1] + grid.cell_step[way]
        grid.kept_site[bead], grid.kept_cell[bead] = grid.site[bead], grid.cell[bead]
        grid.taken[bead] = 0
        put(grid, plan, bead)
