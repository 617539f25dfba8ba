"""The ground states of many HP sequences, from the score of each on every contact map.

Given the letters of the even beads, a score is a sum over the odd beads. So the CPU takes all the
sequences that share their even beads at once, where a CUDA thread takes one sequence.
"""

import numpy as np

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import any_lane, device, lane_numbers, maximum, short, where, wide
from gpu_fold.backends.twins.memory import column, load, store
from gpu_fold.compiling import kernel
from gpu_fold.families.lattice.arguments import Folds, Grounds
from gpu_fold.families.lattice.layout import LANE_BEADS, MAX_SEQUENCE_ROWS


@device
def bead_score(folds: Folds, fold: int, odd_bead: int, even_h: int, is_h: bool) -> int:
    """The score of one odd bead's contacts, if the even beads of `even_h` are H."""
    partners = folds.partners[fold, odd_bead]
    with_h = folds.ones[np.uint32(partners & even_h)]
    with_p = folds.ones[np.uint32(partners)] - with_h
    if is_h:
        return int(with_h * folds.score_hh + with_p * folds.score_hp)
    return int(with_h * folds.score_hp + with_p * folds.score_pp)


@device
def find_grounds(folds: Folds, grounds: Grounds, row: int, of_stretch: Array) -> None:
    """A stretch is the sequences that differ only in the odd beads of the lanes."""
    highest, runner_up = column(MAX_SEQUENCE_ROWS, short(0)), column(MAX_SEQUENCE_ROWS, short(0))
    degeneracy, first = column(MAX_SEQUENCE_ROWS, wide(0)), column(MAX_SEQUENCE_ROWS, wide(0))
    stretches, even_h = max(grounds.columns >> LANE_BEADS, 1), grounds.first_row + row
    wanted = lane_numbers() < grounds.columns
    for k in range(stretches):
        at = row * grounds.columns + (k << LANE_BEADS)
        highest[k], runner_up[k] = (
            load(grounds.highest, at, wanted),
            load(grounds.runner_up, at, wanted),
        )
        degeneracy[k], first[k] = (
            load(grounds.degeneracy, at, wanted),
            load(grounds.fold, at, wanted),
        )
    for fold in range(np.uint64(grounds.first_map), np.uint64(grounds.stop_map)):
        of_lane, of_stretch[0] = short(0), 0
        for bead in range(folds.odd_beads):
            as_p = bead_score(folds, fold, bead, even_h, False)
            gain = bead_score(folds, fold, bead, even_h, True) - as_p
            of_lane += as_p
            if bead < LANE_BEADS:
                of_lane += (lane_numbers() >> bead & 1) * gain
            else:
                half = np.uint64(1 << bead - LANE_BEADS)
                for k in range(half):
                    of_stretch[half + k] = of_stretch[k] + gain
        for k in range(stretches):
            score = of_lane + of_stretch[k]
            if any_lane(score > runner_up[k]):
                higher, equal = score > highest[k], score == highest[k]
                below = where(equal, runner_up[k], maximum(runner_up[k], score))
                runner_up[k] = where(higher, highest[k], below)
                counted = degeneracy[k] + where(equal, wide(folds.conformations[fold]), 0)
                degeneracy[k] = where(higher, wide(folds.conformations[fold]), counted)
                first[k] = where(higher, wide(fold), first[k])
                highest[k] = maximum(highest[k], score)
    for k in range(stretches):
        at = row * grounds.columns + (k << LANE_BEADS)
        store(grounds.highest, at, highest[k], wanted)
        store(grounds.runner_up, at, runner_up[k], wanted)
        store(grounds.degeneracy, at, degeneracy[k], wanted)
        store(grounds.fold, at, first[k], wanted)


@kernel
def designability(folds: Folds, grounds: Grounds, scratch: Array, row: int) -> None:
    find_grounds(folds, grounds, row, scratch)
