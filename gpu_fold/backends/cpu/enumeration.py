"""Exact enumeration, depth first. It branches at every step, so it has no lanes and no CUDA twin.

Along axes without walls only one walk of each symmetric family is built: the one that takes up
those axes in order, each in its positive direction first.
"""

from typing import NamedTuple

import numpy as np

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.compiler import kernel
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.cpu.measure import fixed_length, length_bin
from gpu_fold.backends.layout import (
    COUNTS,
    END_TO_END_SUM,
    GYRATION_SUM,
    NATIVE_SAMPLES,
    PAIRS,
    SAMPLES,
    WALL_H,
    WALL_P,
    WEIGHTED,
)

OUTSIDE, OPEN, AT_WALL = range(3)
# Columns of the stack, which has a row for each bead. It opens with the counts so far.
X, SUM_X, SUM_SQUARES = COUNTS, COUNTS + 3, COUNTS + 6
SITE, PLACE, COPIES, AXES_USED, NEXT_WAY, COLUMNS = range(COUNTS + 7, COUNTS + 13)


class Problem(NamedTuple):
    """A walk has a `site` in a grid about its first bead, and a `place` in the room.

    The axes with walls come first. `forms` gives histogram row, class and score, each as four
    weights of the counts and a constant.
    """

    room: Array  # [place]
    starts: Array  # places
    site_step: Array  # [direction]
    place_step: Array  # [direction]
    bounded: int
    hydrophobic: Array  # [bead]
    paired: Array  # [bead + 1, bead + 1], as the grid numbers beads from 1
    multiples: Array  # likewise
    contacts: int
    forms: Array  # [3, count + 1]


class Workspace(NamedTuple):
    """One thread's. `best` is the highest score and its branch; `built`, branches and walks."""

    grid: Array
    stack: Array
    histogram: Array
    length_histogram: Array
    best: Array
    best_stack: Array
    built: Array


@device
def place_bead(problem: Problem, work: Workspace, bead: int, way: int) -> None:
    stack, axis = work.stack, way >> 1
    for k in range(NEXT_WAY):
        stack[bead, k] = stack[bead - 1, k]
    stack[bead, NEXT_WAY] = 0
    stack[bead, SITE] += problem.site_step[way]
    stack[bead, PLACE] += problem.place_step[way]
    stack[bead, X + axis] += 1 - 2 * (way & 1)
    for k in range(3):
        stack[bead, SUM_X + k] += stack[bead, X + k]
        stack[bead, SUM_SQUARES] += stack[bead, X + k] * stack[bead, X + k]
    if axis == stack[bead, AXES_USED]:
        stack[bead, COPIES] *= len(problem.site_step) - 2 * axis
        stack[bead, AXES_USED] += 1
    for step in problem.site_step:
        other = work.grid[stack[bead, SITE] + step]
        stack[bead, PAIRS] += problem.paired[bead + 1, other]
        stack[bead, WEIGHTED] += problem.multiples[bead + 1, other]
    if problem.room[stack[bead, PLACE]] == AT_WALL:
        stack[bead, WALL_H if problem.hydrophobic[bead] else WALL_P] += 1


@device
def linear_form(problem: Problem, work: Workspace, form: int) -> int:
    total = problem.forms[form, COUNTS]
    for k in range(COUNTS):
        total += problem.forms[form, k] * work.stack[-1, k]
    return int(total)


@device
def record_walk(problem: Problem, work: Workspace, branch: int) -> None:
    stack, beads = work.stack, len(work.stack)
    spread, end_squared, copies = beads * stack[-1, SUM_SQUARES], np.int64(0), stack[-1, COPIES]
    for k in range(3):
        spread -= stack[-1, SUM_X + k] * stack[-1, SUM_X + k]
        end_squared += stack[-1, X + k] * stack[-1, X + k]
    gyration, end_to_end = fixed_length(spread, beads), fixed_length(end_squared, 1)
    row = linear_form(problem, work, 0)
    for k in range(COUNTS):
        work.histogram[row, k] += copies * stack[-1, k]
    work.histogram[row, SAMPLES] += copies
    work.histogram[row, NATIVE_SAMPLES] += copies * (stack[-1, PAIRS] == problem.contacts)
    work.histogram[row, GYRATION_SUM] += copies * gyration
    work.histogram[row, END_TO_END_SUM] += copies * end_to_end
    if work.length_histogram.size:
        row = linear_form(problem, work, 1)
        work.length_histogram[row, 0, length_bin(gyration)] += copies
        work.length_histogram[row, 1, length_bin(end_to_end)] += copies
    work.built[1] += 1
    score = linear_form(problem, work, 2)
    if score > work.best[0]:
        work.best[0], work.best[1] = score, branch
        for bead in range(beads):
            for k in range(COLUMNS):
                work.best_stack[bead, k] = stack[bead, k]


@kernel
def enumerate_walks(
    problem: Problem, work: Workspace, fork: int, first: int, stop: int, stride: int
) -> None:
    """The walks up to bead `fork` are the branches. Follow every `stride`th from `first`."""
    stack, grid, branch = work.stack, work.grid, -1
    for start in problem.starts:
        for k in range(COLUMNS):
            stack[0, k] = 0
        stack[0, SITE], stack[0, PLACE] = len(grid) // 2, start
        stack[0, COPIES], stack[0, AXES_USED] = 1, problem.bounded
        stack[0, WALL_H if problem.hydrophobic[0] else WALL_P] = problem.room[start] == AT_WALL
        grid[stack[0, SITE]], bead = 1, 0
        while bead >= 0:
            way = stack[bead, NEXT_WAY]
            stack[bead, NEXT_WAY] += 1
            if way >= min(len(problem.site_step), 2 * stack[bead, AXES_USED] + 1):
                grid[stack[bead, SITE]] = 0
                bead -= 1
                continue
            taken = grid[stack[bead, SITE] + problem.site_step[way]]
            if taken or problem.room[stack[bead, PLACE] + problem.place_step[way]] == OUTSIDE:
                continue
            if bead + 1 == fork:
                branch += 1
                if not (first <= branch < stop and (branch - first) % stride == 0):
                    continue
            place_bead(problem, work, bead + 1, way)
            if bead + 2 == len(stack):
                record_walk(problem, work, branch)
            else:
                bead += 1
                grid[stack[bead, SITE]] = bead + 1
    work.built[0] = branch + 1


def new_workspace(
    beads: int, dimension: int, rows: tuple[int, int], lengths: tuple[int, ...]
) -> Workspace:
    return Workspace(
        grid=np.zeros((2 * beads + 1) ** dimension, dtype=np.uint8),
        stack=np.zeros((beads, COLUMNS), dtype=np.int64),
        histogram=np.zeros(rows, dtype=np.int64),
        length_histogram=np.zeros(lengths, dtype=np.int64),
        best=np.array([np.iinfo(np.int64).min, 0]),
        best_stack=np.zeros((beads, COLUMNS), dtype=np.int64),
        built=np.zeros(2, dtype=np.int64),
    )
