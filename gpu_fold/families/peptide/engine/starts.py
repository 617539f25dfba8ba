"""The positions at which a peptide starts in its surroundings."""

from collections.abc import Sequence

import numpy as np

from gpu_fold.families.peptide.engine.chemistry import topology_of
from gpu_fold.families.peptide.model.coil import coil
from gpu_fold.families.peptide.model.solution import Solution, Start
from gpu_fold.structure.native import Points


def _placed(solution: Solution, unfolded: bool) -> Points:
    """A start that the model gives counts as the unfolded one."""
    peptide, room = solution.peptide, solution.surroundings
    if unfolded == solution.start_given:
        return peptide.points
    if not unfolded:
        return room.placed(solution.native, peptide.heavy)
    bonds = np.array([[atom.index for atom in bond] for bond in topology_of(peptide).bonds()])
    return room.placed(coil(peptide.at(solution.native), bonds, room), peptide.heavy)


def starting_points(solution: Solution, starts: Sequence[Start]) -> list[Points]:
    placed = {each: _placed(solution, each) for each in {start.unfolded for start in starts}}
    room, heavy = solution.surroundings, solution.peptide.heavy
    return [
        placed[unfolded] + displaced * room.displaced(placed[unfolded][heavy])
        for unfolded, displaced in starts
    ]
