"""The change in energy when a rigid ligand or a crowder moves, in fixed point.

Each other particle contributes an integer, so a sum does not depend on its order.
"""

from gpu_fold.backends.cpu.lanes import Column, Lanes, any_lane, device
from gpu_fold.backends.cpu.reals import Real, choose, few, lesser, rounded
from gpu_fold.backends.layout import ENERGY_SCALE
from gpu_fold.backends.twins.vectors import Vector, dot, vector_at
from gpu_fold.families.binding.arguments import Bodies, Cell
from gpu_fold.families.binding.layout import CLASH, SHIFT, SIXTH, TAIL, TWELFTH
from gpu_fold.families.binding.twins.crowder import crowder
from gpu_fold.families.binding.twins.kim_hummer import residue_pair
from gpu_fold.families.binding.twins.periodic import nearest


@device
def share(energy: Real) -> Lanes:
    return rounded(lesser(energy, CLASH) * ENERGY_SCALE)


@device
def crowd_pair(cell: Cell, one: int, other: int, apart: Vector) -> Real:
    """The energy between the particle `one` and the crowder `other`."""
    row, contact = other if one < cell.residues else 0, few(cell.radius[one]) + cell.radius[other]
    squared, reach = dot(apart, apart), contact + cell.crowd_term[row, TAIL]
    within = squared < reach * reach
    if not any_lane(within):
        return few(0)
    twelfth, sixth = few(cell.crowd_term[row, TWELFTH]), few(cell.crowd_term[row, SIXTH])
    term = crowder(squared, contact, twelfth, sixth)
    return choose(within, term.energy - cell.crowd_term[row, SHIFT], 0)


@device
def facing_ligand(cell: Cell, bodies: Bodies, ligand: Column, other: int, there: Vector) -> Lanes:
    """The energy between the whole ligand and the receptor's residue `other`."""
    total = few(0)
    for bead in range(cell.receptor, cell.residues):
        apart = nearest(cell, there, vector_at(ligand, bead))
        total += residue_pair(bodies, bodies.kind[other], bodies.kind[bead], dot(apart, apart))
    return share(total)


@device
def crowding_ligand(cell: Cell, ligand: Column, other: int, there: Vector) -> Lanes:
    """The energy between the whole ligand and the crowder `other`."""
    total = few(0)
    for bead in range(cell.receptor, cell.residues):
        total += crowd_pair(cell, bead, other, nearest(cell, there, vector_at(ligand, bead)))
    return share(total)
