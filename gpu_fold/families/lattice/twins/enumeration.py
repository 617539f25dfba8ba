"""Exact enumeration. A thread takes a branch, the start of a walk, and grows it depth first.

Walks that a symmetry of the system maps onto each other are built only once. The one that is built
first uses the axes that are not fixed in order, and each in its positive direction.

Branches cannot run in lockstep, so here a lane is a bead and not a chain. `sites` holds the even
beads and the odd beads. For the optional terms, each row of `in_room` has one bead in all lanes.
Unsigned indices spare Numba's test for negative ones.
"""

from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import int64, uint32

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import (
    Column,
    device,
    lane,
    lane_bits,
    lane_numbers,
    short,
    where,
    wide,
)
from gpu_fold.backends.twins.memory import column
from gpu_fold.compiling import kernel
from gpu_fold.families.lattice.arguments import Census, Closure, Tree
from gpu_fold.families.lattice.layout import (
    AT_WALL,
    AXES_USED,
    AXIS_BITS,
    AXIS_CENTRE,
    BARRED,
    CLASS_FORM,
    CONTACT_SUM,
    COPIES,
    COUNTS,
    END_SQUARED_SUM,
    END_TO_END_SUM,
    FIRST_SITE,
    FIRST_TERM,
    GYRATION_SUM,
    LEVEL_FORM,
    MAX_WALK_BEADS,
    NATIVE_SAMPLES,
    OPEN_WAYS,
    OUTSIDE,
    PAIRS,
    PLACE,
    ROOM_SITE,
    SAMPLES,
    SCORE_FORM,
    SPREAD_SUM,
    STACK_FIELDS,
    SUM_SQUARES,
    SUM_X,
    SUMS,
    TOUCHING,
    WALK_SITE,
    WALL_H,
    WALL_P,
    WEIGHTED,
)
from gpu_fold.families.lattice.twins.measure import Lengths, length_bin, lengths_from, sum_column
from gpu_fold.families.lattice.twins.model import CompiledTerms
from gpu_fold.families.lattice.twins.terms.dispatch import term_count
from gpu_fold.families.lattice.twins.topology.alexander import knot_verdict


@device
def coordinate(site: int, axis: int) -> int:
    return (site >> AXIS_BITS * axis & (1 << AXIS_BITS) - 1) - AXIS_CENTRE


@device
def allowed_ways(tree: Tree, axes_used: int) -> int:
    """A bit for each direction that the symmetry allows next."""
    return int((1 << min(tree.directions, 2 * axes_used + 1)) - 1)


@device
def add_terms(tree: Tree, stack: Array, in_room: Column, bead: int, site: int) -> bool:
    """Count the optional terms up to a new bead on this site of the room, unless one forbids it."""
    stack[bead, ROOM_SITE] = in_room[bead] = site
    allowed = True
    for k in range(FIRST_TERM, COUNTS):
        if tree.terms[0] >> k & 1:
            added = lane(term_count(k, tree.terms, in_room, bead, bead, bead + 1), 0)
            stack[bead, k] = added + (stack[bead - 1, k] if bead else 0)
            allowed &= added < lane(short(BARRED // 2), 0)  # as 16 bits hold it
    return allowed


@device
def start_walk(tree: Tree, stack: Array, place: int) -> None:
    for field in range(STACK_FIELDS):
        stack[0, field] = 0
    for bead in range(tree.beads):
        for k in range(FIRST_TERM, tree.counts):
            stack[bead, k] = 0
    stack[0, WALK_SITE], stack[0, PLACE] = FIRST_SITE, place
    stack[0, COPIES], stack[0, AXES_USED] = 1, tree.fixed
    stack[0, OPEN_WAYS] = allowed_ways(tree, tree.fixed)
    stack[0, WALL_H if tree.hydrophobic[0] else WALL_P] = tree.room[place] == AT_WALL


@device
def place_bead(
    tree: Tree, stack: Array, sites: Column, in_room: Column, bead: int, way: int, counts: int
) -> bool:
    """Add a bead, count its contacts, and note which of its next steps those neighbours block.

    Return whether the optional terms allow it there.
    """
    own, before = stack[uint32(bead)], stack[uint32(bead - 1)]
    site = before[WALK_SITE] + tree.site_step[uint32(way)]
    place = before[PLACE] + tree.place_step[uint32(way)]
    squares = before[SUM_SQUARES]
    for axis in range(3):
        own[SUM_X + axis] = before[SUM_X + axis] + coordinate(site, axis)
        squares += coordinate(site, axis) * coordinate(site, axis)
    own[WALK_SITE], own[PLACE], own[SUM_SQUARES] = site, place, squares
    new_axis = way >> 1 == before[AXES_USED]
    own[COPIES] = before[COPIES] * (tree.directions - way if new_axis else 1)
    own[AXES_USED] = before[AXES_USED] + new_axis
    sites[bead & 1] = where(lane_numbers() == bead >> 1, wide(site), sites[bead & 1])
    gap = abs(sites[~bead & 1] - site)
    near = (gap == 1) | (gap == 1 << AXIS_BITS) | (gap == 1 << 2 * AXIS_BITS)
    touching = lane_bits(near) & (1 << (bead - 1 >> 1)) - 1
    pairs, weighted, blocked = before[PAIRS], before[WEIGHTED], 1 << (way ^ 1)
    contacts = before[TOUCHING]
    while touching:
        contacts += 1
        other = uint32(2 * trailing_zeros(touching) + (~bead & 1))
        step = stack[other, WALK_SITE] - site
        blocked |= 1 << 2 * trailing_zeros(step) // AXIS_BITS + (step < 0)
        pairs += tree.paired[uint32(bead), other]
        weighted += tree.multiples[uint32(bead), other]
        touching &= touching - 1
    own[OPEN_WAYS] = allowed_ways(tree, own[AXES_USED]) & ~blocked
    own[TOUCHING], own[PAIRS], own[WEIGHTED] = contacts, pairs, weighted
    at_wall, is_h = tree.room[uint32(place)] == AT_WALL, tree.hydrophobic[uint32(bead)]
    own[WALL_H] = before[WALL_H] + at_wall * is_h
    own[WALL_P] = before[WALL_P] + at_wall * (1 - is_h)
    if counts == FIRST_TERM:
        return True
    return add_terms(tree, stack, in_room, bead, before[ROOM_SITE] + tree.room_step[way])


@device
def linear_form(tree: Tree, stack: Array, form: int, counts: int) -> int:
    total = tree.forms[form, COUNTS]
    for k in range(counts):
        total += tree.forms[form, k] * stack[-1, k]
    return int(total)


@device
def walk_lengths(tree: Tree, stack: Array) -> Lengths:
    spread = tree.beads * stack[-1, SUM_SQUARES]
    for axis in range(3):
        spread -= stack[-1, SUM_X + axis] * stack[-1, SUM_X + axis]
    end_squared = stack[-1, SUM_SQUARES] - stack[-2, SUM_SQUARES]
    return lengths_from(spread, end_squared, tree.beads)


@device
def record_walk(
    tree: Tree, census: Census, stack: Array, branch: int, worker: int, part: int, counts: int
) -> None:
    """A thread owns its part of the histograms, so it needs no atomic additions."""
    last, lengths = stack[-1], walk_lengths(tree, stack)
    copies = int64(last[COPIES])
    row = census.histogram[part, uint32(linear_form(tree, stack, LEVEL_FORM, counts))]
    for k in range(counts):
        row[sum_column(k, census.sums)] += copies * last[k]
    row[SAMPLES] += copies
    row[GYRATION_SUM] += copies * lengths.gyration
    row[END_TO_END_SUM] += copies * lengths.end_to_end
    row[CONTACT_SUM] += copies * last[TOUCHING]
    row[SPREAD_SUM] += copies * lengths.spread
    row[END_SQUARED_SUM] += copies * lengths.end_squared
    row[NATIVE_SAMPLES] += copies * (last[PAIRS] == tree.contacts)

    row = census.joint_histogram[
        part, uint32(linear_form(tree, stack, CLASS_FORM, counts) >> tree.band_bits)
    ]
    if census.length_bins:
        row[uint32(length_bin(lengths.gyration))] += copies
        row[uint32(census.length_bins + length_bin(lengths.end_to_end))] += copies
    for k in range(WEIGHTED if census.count_bins else 0):
        row[2 * census.length_bins + k * census.count_bins + last[k]] += copies

    score = linear_form(tree, stack, SCORE_FORM, counts)
    if score > census.best_score[worker]:
        census.best_score[worker], census.best_branch[worker] = score, branch
        for bead in range(tree.beads):
            census.best_walk[bead, worker] = stack[bead, WALK_SITE]


@device
def record_knot(
    tree: Tree, census: Census, closure: Closure, stack: Array, scratch: Array, part: int
) -> None:
    for k in range(3 * tree.beads):
        scratch[k] = coordinate(stack[k // 3, WALK_SITE], k % 3)
    level, column = (
        linear_form(tree, stack, LEVEL_FORM, tree.counts),
        SUMS + knot_verdict(closure, scratch),
    )
    census.histogram[part, level, column] += stack[-1, COPIES]


@device
def follow_branch(
    tree: Tree,
    census: Census,
    closure: Closure,
    stack: Array,
    scratch: Array,
    branch: int,
    part: int,
    counts: int,
) -> None:
    start_walk(tree, stack, tree.start[branch])
    sites, in_room = column(2, wide(0)), column(MAX_WALK_BEADS, wide(0))
    if counts > FIRST_TERM:
        add_terms(tree, stack, in_room, 0, tree.start_site[branch])
    sites[0] = sites[1] = wide(FIRST_SITE)
    for bead in range(1, tree.fork + 1):
        place_bead(tree, stack, sites, in_room, bead, tree.ways[bead - 1, branch], counts)
    built, bead, worker = 0, int(tree.fork), branch % census.workers
    while bead >= tree.fork:
        own = stack[uint32(bead)]
        ways = own[OPEN_WAYS]
        way = trailing_zeros(ways)
        own[OPEN_WAYS] &= ways - 1
        if not ways:
            bead -= 1
        elif tree.room[uint32(own[PLACE] + tree.place_step[uint32(way)])] != OUTSIDE:
            if not place_bead(tree, stack, sites, in_room, bead + 1, way, counts):
                continue
            if bead + 2 == tree.beads:
                record_walk(tree, census, stack, branch, worker, part, counts)
                if closure.corners:
                    record_knot(tree, census, closure, stack, scratch, part)
                built += 1
            else:
                bead += 1
    census.built[worker] += built


@kernel
def enumeration(
    tree: Tree,
    census: Census,
    closure: Closure,
    compiled: CompiledTerms,
    stack: Array,
    scratch: Array,
    part: int,
) -> None:
    """Follow the branches that add to one part of the histograms. `stack` is `[bead, field]`."""
    counts = len(compiled[1])
    for branch in range(census.first_branch, census.stop_branch):
        if branch % census.workers % census.parts == part:
            follow_branch(tree, census, closure, stack, scratch, branch, part, counts)
