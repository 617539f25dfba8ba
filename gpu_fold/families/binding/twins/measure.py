"""Take one sample of a complex: whether it is bound, how near the native, and how it got there."""

import math

from numpy import float64

from gpu_fold.backends.arguments import Array, Rungs, Spectrum
from gpu_fold.backends.cpu.lanes import device
from gpu_fold.backends.layout import ENERGY_SCALE, LENGTH_SCALE, LEVEL_SAMPLES
from gpu_fold.backends.twins.energy_bins import record_energy, record_trip
from gpu_fold.backends.twins.memory import atomic_add
from gpu_fold.families.binding.arguments import Cell, Interface, Replicas
from gpu_fold.families.binding.layout import (
    APART_DRMS,
    DEPTHS,
    DRMS_BINS,
    LEVEL_DRMS,
    LEVEL_FOLD,
    LEVEL_KINETIC,
    LEVEL_WEIGHT,
)
from gpu_fold.families.calpha.model.system import FORMED


@device
def separation(cell: Cell, points: Array, one: int, other: int) -> float:
    squared, box = 0.0, float64(cell.box)
    for axis in range(3):
        apart = float64(points[one, axis]) - float64(points[other, axis])
        apart -= box * math.floor(apart / box + 0.5)
        squared += apart * apart
    return math.sqrt(squared)


@device
def add_weight(spectrum: Spectrum, place: int, weight: float) -> None:
    atomic_add(spectrum.histogram, place, math.floor(weight * LENGTH_SCALE + 0.5))


@device
def record_passage(
    interface: Interface, chains: Replicas, spectrum: Spectrum, index: int, drms: float
) -> None:
    """Count binding and unbinding events, by the depth in kT that the energy reached.

    The counts lie in extra rows after the pool's histogram: first bindings, then unbindings.
    """
    energy, depth = chains.energy[index], chains.depth[index]
    row = spectrum.first_level[index] + spectrum.top_level[index] + 1
    if energy < interface.bound:
        for step in range(depth, min(-energy // ENERGY_SCALE + 1, DEPTHS)):
            atomic_add(spectrum.histogram, (row + step) * spectrum.sums + LEVEL_SAMPLES, 1)
            chains.depth[index] = step + 1
    elif abs(energy) < -interface.bound // 4 and drms > APART_DRMS:
        for step in range(depth):
            atomic_add(spectrum.histogram, (row + DEPTHS + step) * spectrum.sums + LEVEL_SAMPLES, 1)
        chains.depth[index] = 0


@device
def sample_binding(
    cell: Cell, chains: Replicas, interface: Interface, rungs: Rungs, spectrum: Spectrum, index: int
) -> None:
    points, energy, squares, formed = chains.position[index], chains.energy[index], 0.0, 0
    for pair in range(interface.pairs):
        one, other = interface.pair_beads[pair, 0], interface.pair_beads[pair, 1]
        length = separation(cell, points, one, other)
        native = float64(interface.pair_length[pair])
        if pair < interface.facing:
            squares += (length - native) * (length - native)
        else:
            formed += 1 if length < FORMED * native else 0
    drms = math.sqrt(squares / interface.facing)
    stretch = separation(cell, points, interface.anchors[0], interface.anchors[1])
    weight = 1 + interface.tether * stretch * stretch
    row = record_energy(spectrum, index, rungs.slot[index], energy)
    add_weight(spectrum, row + LEVEL_WEIGHT, weight)
    folded = formed / max(interface.pairs - interface.facing, 1)
    add_weight(spectrum, row + LEVEL_FOLD, weight * folded)
    add_weight(spectrum, row + LEVEL_KINETIC, weight * chains.kinetic[index])
    if energy < interface.bound:
        add_weight(spectrum, row + LEVEL_DRMS + min(int(drms), DRMS_BINS - 1), weight)
    record_passage(interface, chains, spectrum, index, drms)
    record_trip(chains.history, rungs, spectrum, index)
    if energy < chains.best_energy[index]:
        chains.best_energy[index] = energy
        for bead in range(cell.residues):
            for axis in range(3):
                chains.best_position[index, bead, axis] = points[bead, axis]
