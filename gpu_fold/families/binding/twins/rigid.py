"""Monte Carlo of two rigid proteins among crowders, in rounds that end with a sample and a swap.

On a GPU a block is a replica, whose threads share out the particles that a move meets. On a CPU a
lane is a replica.
"""

from numpy import int32, int64

from gpu_fold.backends.arguments import Array, Rungs, Spectrum
from gpu_fold.backends.cpu.lane_types import FEW
from gpu_fold.backends.cpu.lanes import device, lane
from gpu_fold.backends.cpu.reals import choose, few
from gpu_fold.backends.layout import RUNG_ACCEPTED, RUNG_TRIED
from gpu_fold.backends.twins.memory import column, put_lane, rows_from
from gpu_fold.backends.twins.noise import swap_budget
from gpu_fold.backends.twins.tempering import trade
from gpu_fold.backends.twins.vectors import put_vector, vector_at
from gpu_fold.compiling import kernel
from gpu_fold.families.binding.arguments import Bodies, Cell, Interface, Replicas, Turns
from gpu_fold.families.binding.layout import (
    BODY_MOVES,
    CROWDER_MOVE,
    LIGAND_JUMP,
    LIGAND_NUDGE,
    LIGAND_PERIOD,
    POSE_FIELDS,
)
from gpu_fold.families.binding.twins.measure import sample_binding
from gpu_fold.families.binding.twins.rigid_moves import (
    Pose,
    binding_energy,
    try_crowder,
    try_ligand,
)

# Rows of `own`, after the pose.
_STRENGTH, _TAKEN = POSE_FIELDS, POSE_FIELDS + 1
_TRIED = _TAKEN + BODY_MOVES
_OWN_ROWS = _TRIED + BODY_MOVES


@device
def play_round(
    cell: Cell,
    chains: Replicas,
    bodies: Bodies,
    rungs: Rungs,
    spectrum: Spectrum,
    steps: range,
    work: Array,
    words: Array,
    group: range,
) -> None:
    """The ligand and the crowders move in a fixed order. Spare lanes repeat the last replica."""
    place, trial = rows_from(work, 0), rows_from(work, 3 * cell.particles)
    stream, own = rows_from(words, 0), column(_OWN_ROWS, few(0))
    for row in range(_OWN_ROWS):
        own[row] = few(0)
    for at in range(FEW):
        index = min(group.start + at, group.stop - 1)
        put_lane(own, _STRENGTH, at, chains.strength[rungs.slot[index]])
        for row in range(POSE_FIELDS):
            put_lane(own, row, at, bodies.pose[index, row])
        for row in range(4):
            put_lane(stream, row, at, bodies.stream[index, row])
        for row in range(3 * cell.particles):
            put_lane(place, row, at, chains.position[index, row // 3, row % 3])

    pose, crowders = (
        Pose(vector_at(own, 0), vector_at(own, 1), own[6]),
        cell.particles - cell.residues,
    )
    energy, period = binding_energy(cell, bodies, place, place), LIGAND_PERIOD if crowders else 1
    for step in steps:
        if step % period == 0:
            stride = step // period % bodies.strides
            move = LIGAND_JUMP if stride == bodies.strides - 1 else LIGAND_NUDGE
            taken, pose, energy = try_ligand(
                cell, bodies, place, trial, stream, stride, own[_STRENGTH], pose, energy
            )
        else:
            move, turn = CROWDER_MOVE, step - step // period - 1
            far = turn // crowders % 2 == 1
            taken = try_crowder(cell, place, stream, cell.residues + turn % crowders, far)
        own[_TAKEN + move] += choose(taken, 1, 0)
        own[_TRIED + move] += 1

    put_vector(own, 0, pose.centre)
    put_vector(own, 1, pose.axis)
    own[6], budget = pose.cosine, swap_budget(stream)
    for index in group:
        at, slot = index - group.start, rungs.slot[index]
        chains.energy[index], rungs.swap_budget[index] = lane(energy, at), int32(lane(budget, at))
        for row in range(POSE_FIELDS):
            bodies.pose[index, row] = lane(own[row], at)
        for row in range(4):
            bodies.stream[index, row] = lane(stream[row], at)
        for row in range(3 * cell.particles):
            chains.position[index, row // 3, row % 3] = lane(place[row], at)
        for move in range(BODY_MOVES):
            spectrum.tally[slot, RUNG_ACCEPTED + move] += int64(lane(own[_TAKEN + move], at))
            spectrum.tally[slot, RUNG_TRIED + move] += int64(lane(own[_TRIED + move], at))


@kernel
def rigid(
    cell: Cell,
    chains: Replicas,
    interface: Interface,
    bodies: Bodies,
    rungs: Rungs,
    spectrum: Spectrum,
    turns: Turns,
    work: Array,
    words: Array,
    first_chain: int,
    stop_chain: int,
) -> None:
    """Run whole ladders."""
    for number in range(turns.first_round, turns.stop_round):
        steps = range(int64(number) * turns.steps, int64(number + 1) * turns.steps)
        for first in range(first_chain, stop_chain, FEW):
            group = range(first, min(first + FEW, stop_chain))
            play_round(cell, chains, bodies, rungs, spectrum, steps, work, words, group)
            for index in group:
                sample_binding(cell, chains, interface, rungs, spectrum, index)
        for slot in range(first_chain, stop_chain):
            trade(chains.energy, rungs, spectrum, slot, number & 1)
