"""The Langevin kernel: rounds of steps, each closed by a sample and a change of rungs.

On a GPU a block moves one trajectory, with a thread for each bead, so that 2,048 of them fill any
device. On a CPU a lane is a trajectory.
"""

from numpy import float32, int32

from gpu_fold.backends.arguments import Array, Rungs, Spectrum
from gpu_fold.backends.cpu.lane_types import FEW
from gpu_fold.backends.cpu.lanes import Column, any_lane, device, lane
from gpu_fold.backends.cpu.reals import few, greater
from gpu_fold.backends.twins.memory import column, put_lane, rows_from
from gpu_fold.backends.twins.noise import swap_budget
from gpu_fold.backends.twins.tempering import trade
from gpu_fold.compiling import kernel
from gpu_fold.families.calpha.arguments import Field, Motion, Trajectories, Watch
from gpu_fold.families.calpha.layout import ATTRACT_H, ATTRACT_P, BRIDGE_DEPTH, RADIUS, SETTINGS
from gpu_fold.families.calpha.twins.baoab import advance
from gpu_fold.families.calpha.twins.beads import Beads, beads_in
from gpu_fold.families.calpha.twins.bending import bend
from gpu_fold.families.calpha.twins.bond import stretch
from gpu_fold.families.calpha.twins.bonded import pull_bond, start_force
from gpu_fold.families.calpha.twins.confinement import confine
from gpu_fold.families.calpha.twins.contact import attract
from gpu_fold.families.calpha.twins.disulfide import hold
from gpu_fold.families.calpha.twins.measure import observe
from gpu_fold.families.calpha.twins.repulsion import list_pairs, repel
from gpu_fold.families.calpha.twins.torsion import twist

# Rows of `own`, after the settings.
_HEAT, _OWN_ROWS = SETTINGS, SETTINGS + 1


@device
def load_chain(
    chain: Beads,
    streams: Column,
    field: Field,
    chains: Trajectories,
    heat: float,
    index: int,
    at: int,
) -> None:
    """Along axes without walls the middle bead moves to the origin, where floats are finest."""
    position, middle = chains.position[index], field.beads // 2
    for axis in range(3):
        offset = float32(0) if field.wall_axes[axis] else position[middle, axis]
        for bead in range(field.beads):
            put_lane(chain.place, 3 * bead + axis, at, position[bead, axis] - offset)
            put_lane(chain.velocity, 3 * bead + axis, at, chains.velocity[index, bead, axis] * heat)
    for bead in range(field.beads):
        put_lane(chain.bending, bead, at, chains.bending[index, bead])
        put_lane(chain.torsion, bead, at, chains.torsion[index, bead])
        for row in range(4):
            put_lane(streams, 4 * bead + row, at, chains.stream[index, row, bead])


@device
def store_chain(
    chain: Beads,
    streams: Column,
    field: Field,
    chains: Trajectories,
    heat: float,
    index: int,
    at: int,
) -> None:
    for bead in range(field.beads):
        chains.bead_energy[index, bead] = lane(chain.energy[bead], at)
        for axis in range(3):
            chains.position[index, bead, axis] = lane(chain.place[3 * bead + axis], at)
            chains.velocity[index, bead, axis] = lane(chain.velocity[3 * bead + axis], at) / heat
            chains.force[index, bead, axis] = lane(chain.force[3 * bead + axis], at)
        for row in range(4):
            chains.stream[index, row, bead] = lane(streams[4 * bead + row], at)


@device
def find_forces(chain: Beads, field: Field, own: Column, pairs: Array, scoring: bool) -> None:
    for bond in range(field.beads - 1):
        stretch(chain, field, bond, scoring)
    for turn in range(field.beads - 2):
        bend(chain, field, turn, scoring)
    for torsion in range(field.beads - 3):
        twist(chain, field, torsion, scoring)
    for bond in range(field.beads - 1):
        pull_bond(chain, bond)
    for bead in range(field.beads):
        start_force(chain, bead)
    for pair in range(len(pairs)):
        repel(chain, field, pairs[pair, 0], pairs[pair, 1], scoring)
    for bead in range(field.beads):
        if not field.elastic:
            attract(chain, field, bead, scoring)
        if field.partner[bead] >= 0:
            hold(chain, field, own[BRIDGE_DEPTH], bead, scoring)
        if field.walls:
            depth = own[ATTRACT_H if field.hydrophobic[bead] else ATTRACT_P]
            confine(chain, field, own[RADIUS], depth, bead, scoring)


@device
def play_round(
    field: Field,
    chains: Trajectories,
    rungs: Rungs,
    motion: Motion,
    work: Array,
    words: Array,
    pairs: Array,
    group: range,
) -> None:
    """Spare lanes repeat the last chain. The energy is computed only after the last step."""
    for cell in range(len(work)):
        work[cell] = 0
    chain, streams, own = (
        beads_in(work, field.beads),
        rows_from(words, 0),
        column(_OWN_ROWS, few(0)),
    )
    for at in range(FEW):
        index = min(group.start + at, group.stop - 1)
        heat = chains.heat[rungs.slot[index]]
        put_lane(own, _HEAT, at, heat)
        load_chain(chain, streams, field, chains, heat, index, at)
        for row in range(SETTINGS):
            put_lane(own, row, at, chains.setting[index, row])

    jolt, stale, listed = own[_HEAT] * motion.jolt, True, 0
    for step in range(motion.steps + 1):
        if stale:
            listed = list_pairs(chain, field, pairs)
        find_forces(chain, field, own, pairs[:listed], step == motion.steps)
        if step < motion.steps:
            strayed = few(0)
            for bead in range(field.beads):
                strayed = greater(
                    advance(chain, motion, jolt, rows_from(words, 4 * bead), bead), strayed
                )
            stale = any_lane(few(field.slack_squared) < strayed)

    budget = swap_budget(streams)
    for index in group:
        at = index - group.start
        rungs.swap_budget[index] = int32(lane(budget, at))
        store_chain(chain, streams, field, chains, lane(own[_HEAT], at), index, at)


@kernel
def langevin(
    field: Field,
    chains: Trajectories,
    watch: Watch,
    rungs: Rungs,
    spectrum: Spectrum,
    motion: Motion,
    work: Array,
    words: Array,
    pairs: Array,
    first_chain: int,
    stop_chain: int,
) -> None:
    """Run whole ladders."""
    for number in range(motion.first_round, motion.stop_round):
        for first in range(first_chain, stop_chain, FEW):
            group = range(first, min(first + FEW, stop_chain))
            play_round(field, chains, rungs, motion, work, words, pairs, group)
            for index in group:
                observe(field, chains, watch, rungs, spectrum, index, number + 1)
        for slot in range(first_chain, stop_chain):
            trade(chains.energy, rungs, spectrum, slot, number & 1)
