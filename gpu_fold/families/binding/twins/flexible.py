"""Langevin dynamics of flexible chains among crowders, in rounds that end with a sample and a swap.

On a GPU a block is a replica, with a thread for each particle. On a CPU a lane is a replica.
"""

import math

from numpy import float32, float64, int32

from gpu_fold.backends.arguments import Array, Rungs, Spectrum
from gpu_fold.backends.cpu.lane_types import FEW
from gpu_fold.backends.cpu.lanes import Column, any_lane, device, lane
from gpu_fold.backends.cpu.reals import Real, few, fma, greater
from gpu_fold.backends.layout import ENERGY_SCALE
from gpu_fold.backends.twins.memory import column, put_lane, rows_from
from gpu_fold.backends.twins.noise import swap_budget
from gpu_fold.backends.twins.tempering import trade
from gpu_fold.backends.twins.vectors import Vector, dot, put_vector, vector_at
from gpu_fold.compiling import kernel
from gpu_fold.families.binding.arguments import Cell, Interface, Replicas, Strings
from gpu_fold.families.binding.layout import FASTEST, HIGHEST_BINDING
from gpu_fold.families.binding.twins.crowd_forces import Listed, list_crowd, shove
from gpu_fold.families.binding.twins.measure import sample_binding
from gpu_fold.families.binding.twins.periodic import boxes
from gpu_fold.families.binding.twins.residue_pairs import list_cores, part_cores, pull_links
from gpu_fold.families.binding.twins.tether import tug
from gpu_fold.families.binding.twins.torsion_series import twist_by_series
from gpu_fold.families.calpha.arguments import Field, Motion
from gpu_fold.families.calpha.twins.baoab import advance
from gpu_fold.families.calpha.twins.beads import Beads, beads_in
from gpu_fold.families.calpha.twins.bending import bend
from gpu_fold.families.calpha.twins.bond import stretch
from gpu_fold.families.calpha.twins.bonded import pull_bond, start_force


@device
def load_replica(
    chain: Beads, streams: Column, cell: Cell, chains: Replicas, own: Strings, index: int, at: int
) -> None:
    """Wrap each chain into the box as a whole, by its last bead, and each crowder by itself."""
    position = chains.position[index]
    for particle in range(cell.particles):
        leader = particle + own.span[particle] if particle < cell.residues else particle
        for axis in range(3):
            inside = fma(
                -boxes(cell, few(position[leader, axis])), cell.box, position[particle, axis]
            )
            put_lane(chain.place, 3 * particle + axis, at, lane(inside, 0))
            put_lane(chain.velocity, 3 * particle + axis, at, own.velocity[index, particle, axis])
        for row in range(4):
            put_lane(streams, 4 * particle + row, at, own.stream[index, row, particle])
        put_lane(chain.bending, particle, at, own.stiffness)


@device
def store_replica(
    chain: Beads, streams: Column, cell: Cell, chains: Replicas, own: Strings, index: int, at: int
) -> None:
    """A replica that has blown up is marked as lost, and keeps its last finite state."""
    sound, energy, kinetic = True, 0.0, 0.0
    for particle in range(cell.particles):
        velocity, force = vector_at(chain.velocity, particle), vector_at(chain.force, particle)
        speed = lane(dot(velocity, velocity), at)
        sound &= speed < float32(FASTEST) and lane(dot(force, force), at) < float32(1e30)
        energy, kinetic = energy + float64(lane(chain.energy[particle], at)), kinetic + speed
        for row in range(4):
            own.stream[index, row, particle] = lane(streams[4 * particle + row], at)
    if not sound:
        chains.lost[index] = 1
        return
    chains.energy[index] = math.floor(min(energy, HIGHEST_BINDING) * ENERGY_SCALE + 0.5)
    chains.kinetic[index] = kinetic / (3 * cell.particles)
    for particle in range(cell.particles):
        for axis in range(3):
            chains.position[index, particle, axis] = lane(chain.place[3 * particle + axis], at)
            own.velocity[index, particle, axis] = lane(chain.velocity[3 * particle + axis], at)
            own.force[index, particle, axis] = lane(chain.force[3 * particle + axis], at)


@device
def find_forces(
    chain: Beads,
    cell: Cell,
    interface: Interface,
    field: Field,
    own: Strings,
    pairs: Array,
    strength: Real,
    scoring: bool,
) -> None:
    """Find all forces except the crowders'. Bonded terms that would join two chains stay zero."""
    for bond in range(field.beads):
        if own.span[bond] > 0:
            stretch(chain, field, bond, False)
    for turn in range(field.beads):
        if own.span[turn] > 1:
            bend(chain, field, turn, False)
    for torsion in range(field.beads):
        if own.span[torsion] > 2:
            twist_by_series(chain, own, torsion)
    for bond in range(field.beads):
        pull_bond(chain, bond)
    for bead in range(field.beads):
        start_force(chain, bead)
    for particle in range(field.beads, cell.particles):
        put_vector(chain.force, particle, Vector(few(0), few(0), few(0)))
    for pair in range(len(pairs)):
        part_cores(chain, cell, own, pairs[pair, 0], pairs[pair, 1], strength, scoring)
    for bead in range(field.beads):
        pull_links(chain, cell, field, own, bead, strength, scoring)
    for end in range(2):
        tug(chain, cell, interface, end)


@device
def play_round(
    cell: Cell,
    chains: Replicas,
    interface: Interface,
    field: Field,
    own: Strings,
    rungs: Rungs,
    motion: Motion,
    work: Array,
    words: Array,
    pairs: Array,
    listed: Listed,
    group: range,
) -> None:
    """Spare lanes repeat the last replica. The energy is computed only after the last step."""
    for number in range(len(work)):
        work[number] = 0
    chain, streams, strength = (
        beads_in(work, cell.particles),
        rows_from(words, 0),
        column(1, few(0)),
    )
    for at in range(FEW):
        index = min(group.start + at, group.stop - 1)
        put_lane(strength, 0, at, chains.strength[rungs.slot[index]])
        load_replica(chain, streams, cell, chains, own, index, at)

    stale, cores, crowd = True, 0, 0
    for step in range(motion.steps + 1):
        if stale:
            for row in range(3 * cell.particles):
                chain.anchor[row] = chain.place[row]
            cores = list_cores(chain, cell, field, own, pairs)
            crowd = list_crowd(chain, cell, own, listed)
        last = step == motion.steps
        find_forces(chain, cell, interface, field, own, pairs[:cores], strength[0], last)
        shove(chain, cell, work, listed, crowd)
        strayed, jolt = few(0), few(motion.jolt)
        for particle in range(0 if last else cell.particles):
            stream = rows_from(words, 4 * particle)
            strayed = greater(advance(chain, motion, jolt, stream, particle), strayed)
        stale = any_lane(few(field.slack_squared) < strayed)

    budget = swap_budget(streams)
    for index in group:
        rungs.swap_budget[index] = int32(lane(budget, index - group.start))
        store_replica(chain, streams, cell, chains, own, index, index - group.start)


@kernel
def flexible(
    cell: Cell,
    chains: Replicas,
    interface: Interface,
    field: Field,
    own: Strings,
    rungs: Rungs,
    spectrum: Spectrum,
    motion: Motion,
    work: Array,
    words: Array,
    pairs: Array,
    listed: Listed,
    first_chain: int,
    stop_chain: int,
) -> None:
    """Run whole ladders."""
    for number in range(motion.first_round, motion.stop_round):
        for first in range(first_chain, stop_chain, FEW):
            group = range(first, min(first + FEW, stop_chain))
            play_round(
                cell,
                chains,
                interface,
                field,
                own,
                rungs,
                motion,
                work,
                words,
                pairs,
                listed,
                group,
            )
            for index in group:
                sample_binding(cell, chains, interface, rungs, spectrum, index)
        for slot in range(first_chain, stop_chain):
            trade(chains.energy, rungs, spectrum, slot, number & 1)
