"""The forces of crowders, summed in fixed point so that the order of the sum does not matter.

Replicas have different neighbours. So here a lane is not a replica, but an entry in one list of the
pairs of all replicas.
"""

from typing import NamedTuple

from numpy import float32, int16, uint32, uint64

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lane_types import FEW
from gpu_fold.backends.cpu.lanes import device, lane, lane_bits
from gpu_fold.backends.cpu.reals import choose, few, greater, real, rounded
from gpu_fold.backends.twins.memory import rows_from
from gpu_fold.backends.twins.vectors import Vector, dot, vector_at
from gpu_fold.families.binding.arguments import Cell, Strings
from gpu_fold.families.binding.layout import FORCE_SCALE, SIXTH, TAIL, TWELFTH
from gpu_fold.families.binding.twins.cells import FURTHEST, cell_beside, fill_cells, on_grid
from gpu_fold.families.binding.twins.crowder import crowder
from gpu_fold.families.binding.twins.periodic import image, nearest
from gpu_fold.families.calpha.layout import AT_PLACE, PADDING
from gpu_fold.families.calpha.twins.beads import Beads, add_force

# The rows of a block of FEW pairs in `Listed.reals` and `Listed.words`. Both start with a vector.
_CONTACT, _TWELFTH, _SIXTH, _REACH, REAL_ROWS = range(3, 8)
_ONE, _OTHER, WORD_ROWS = range(3, 6)


class Listed(NamedTuple):
    """The listed pairs, in blocks of FEW, and the scratch arrays that go with them.

    A block of `reals` starts with the pairs' separations, and one of `words` with their forces.
    Each particle of a pair is given as its index into `shoves`, which sums the forces.
    """

    reals: Array
    words: Array
    shoves: Array
    spots: Array
    cells: Array


@device
def note_pair(cell: Cell, listed: Listed, count: int, one: int, other: int, at: int) -> int:
    """List particle `one` with crowder `other` in replica `at`, and return the new count."""
    block, row = count // FEW * FEW, other if one < cell.residues else 0
    reals, words = block * (REAL_ROWS - 1) + count, block * (WORD_ROWS - 1) + count
    if words + WORD_ROWS * FEW > len(listed.words):  # only after a blow-up
        return count
    contact = cell.radius[one] + cell.radius[other]
    listed.reals[reals + _CONTACT * FEW] = contact
    listed.reals[reals + _TWELFTH * FEW] = cell.crowd_term[row, TWELFTH]
    listed.reals[reals + _SIXTH * FEW] = cell.crowd_term[row, SIXTH]
    listed.reals[reals + _REACH * FEW] = contact + cell.crowd_term[row, TAIL]
    listed.words[words + _ONE * FEW] = 3 * FEW * one + at
    listed.words[words + _OTHER * FEW] = 3 * FEW * other + at
    return count + 1


@device
def list_crowd(chain: Beads, cell: Cell, strings: Strings, listed: Listed) -> int:
    """List the near pairs. Residues are tested in all lanes at once, and crowders by cells."""
    count, spots = 0, listed.spots
    for other in range(cell.residues, cell.particles):
        there = vector_at(chain.place, other)
        own = few(cell.radius[other]) + cell.crowd_term[other, TAIL] + strings.skin
        for bead in range(cell.residues):
            apart, reach = (
                nearest(cell, vector_at(chain.place, bead), there),
                own + cell.radius[bead],
            )
            near, at = lane_bits(dot(apart, apart) < reach * reach), 0
            while near:
                if near & 1:
                    count = note_pair(cell, listed, count, bead, other, at)
                near, at = near >> 1, at + 1
    margin, scale = cell.crowd_term[0, TAIL] + strings.skin, cell.inverse_box * float32(65536)
    for at in range(FEW):
        sound = True
        for row in range(3 * cell.residues, 3 * cell.particles):
            spots[row // 3, row % 3] = lane(on_grid(cell, chain.place[row]), at)
            sound &= abs(lane(chain.place[row], at)) < FURTHEST
        fill_cells(cell, strings.grid, spots, listed.cells)
        for one in range(cell.residues, cell.particles if sound else 0):
            for neighbour in range(13, 27 if strings.grid > 1 else 14):
                beside = cell_beside(strings.grid, spots[one, 3], neighbour)
                other = spots[one, 4] if neighbour == 13 else listed.cells[uint64(beside)]
                while other >= 0:
                    furthest = (cell.radius[one] + cell.radius[uint64(other)] + margin) * scale
                    squared = 0
                    for axis in range(3):
                        gap = int16(spots[uint64(one), axis] - spots[uint64(other), axis])
                        squared += int(gap) * int(gap)
                    if squared < furthest * furthest:
                        count = note_pair(cell, listed, count, one, other, at)
                    other = spots[uint64(other), 4]
    return count


@device
def shove(chain: Beads, cell: Cell, work: Array, listed: Listed, count: int) -> None:
    """Add the crowders' forces.

    It takes three passes, since reading a vector just after its lanes were written is slow.
    """
    places = work[(AT_PLACE * (cell.particles + PADDING) + 3 * PADDING) * FEW :]
    reals, words, shoves = listed.reals, listed.words, listed.shoves
    for block in range(-(-count // FEW)):
        for at in range(min(FEW, count - block * FEW)):
            ends, apart = block * WORD_ROWS * FEW + at, block * REAL_ROWS * FEW + at
            one = uint32(words[uint64(ends + _ONE * FEW)])
            other = uint32(words[uint64(ends + _OTHER * FEW)])
            for axis in range(0, 3 * FEW, FEW):
                gap = places[uint64(one + axis)] - places[uint64(other + axis)]
                reals[uint64(apart + axis)] = gap
    for block in range(-(-count // FEW)):
        own, force = rows_from(reals, block * REAL_ROWS), rows_from(words, block * WORD_ROWS)
        way = image(cell, vector_at(own, 0))
        squared = dot(way, way)
        push = (
            crowder(greater(squared, 1), own[_CONTACT], own[_TWELFTH], own[_SIXTH]).push
            * FORCE_SCALE
        )
        within = squared < own[_REACH] * own[_REACH]
        force[0] = rounded(choose(within, push * way.x, 0))
        force[1] = rounded(choose(within, push * way.y, 0))
        force[2] = rounded(choose(within, push * way.z, 0))
    for block in range(-(-count // FEW)):
        for at in range(min(FEW, count - block * FEW)):
            ends = block * WORD_ROWS * FEW + at
            one = uint32(words[uint64(ends + _ONE * FEW)])
            other = uint32(words[uint64(ends + _OTHER * FEW)])
            for axis in range(0, 3 * FEW, FEW):
                part = words[uint64(ends + axis)]
                shoves[uint64(one + axis)] += part
                shoves[uint64(other + axis)] -= part
    for particle in range(cell.particles):
        sums = rows_from(shoves, 3 * particle)
        add_force(
            chain, particle, 1 / FORCE_SCALE, Vector(real(sums[0]), real(sums[1]), real(sums[2]))
        )
        sums[0] = sums[1] = sums[2] = rounded(few(0))
