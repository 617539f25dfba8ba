"""Take one sample of a backbone: histogram, tallies, history and best conformation."""

from typing import NamedTuple

from gpu_fold.backends.arguments import Backbones, Force, Rungs, Spectrum
from gpu_fold.backends.cpu.backbone_chain import Backbone, atom, build_atoms
from gpu_fold.backends.cpu.backbone_energy import squared_distance
from gpu_fold.backends.cpu.lanes import Lanes, count_up, device, lane, short
from gpu_fold.backends.cpu.memory import atomic_add
from gpu_fold.backends.cpu.reals import real, root, rounded
from gpu_fold.backends.layout import (
    ENERGY_SCALE,
    LENGTH_SCALE,
    LEVEL_ALPHA,
    LEVEL_BETA,
    LEVEL_END_TO_END,
    LEVEL_ENERGY,
    LEVEL_GYRATION,
    LEVEL_SAMPLES,
    LEVEL_SUMS,
    RUNG_ENERGY,
    RUNG_SAMPLES,
    RUNG_TRIPS,
    SEEN_BOTTOM,
    SEEN_TOP,
)
from gpu_fold.models.backbone import ALPHA_C


class Sample(NamedTuple):
    """Energy and lengths are in fixed point."""

    energy: Lanes
    alpha: Lanes
    beta: Lanes
    end_to_end: Lanes
    gyration: Lanes


@device
def content(chain: Backbone, force: Force, region: int) -> Lanes:
    bounds, count = force.regions[region], short(0)
    for residue in range(1, force.residues - 1):
        phi, psi = chain.torsion[2 * residue], chain.torsion[2 * residue + 1]
        inside = (phi > bounds[0, 0]) & (phi < bounds[0, 1])
        count = count_up(count, inside & (psi > bounds[1, 0]) & (psi < bounds[1, 1]))
    return count


@device
def take_sample(chain: Backbone, force: Force) -> Sample:
    """The energy is the tracked one."""
    build_atoms(chain, force)
    energy = spread = real(0)
    for j in range(force.residues):
        for i in range(j + 1):
            energy += chain.pair[j * (j + 1) // 2 + i]
            spread += squared_distance(atom(chain, i, ALPHA_C), atom(chain, j, ALPHA_C))
    ends = squared_distance(atom(chain, 0, ALPHA_C), atom(chain, force.residues - 1, ALPHA_C))
    return Sample(
        rounded(energy * ENERGY_SCALE),
        content(chain, force, 0),
        content(chain, force, 1),
        rounded(root(ends) * LENGTH_SCALE),
        rounded(root(spread) / force.residues * LENGTH_SCALE),
    )


@device
def record_sample(spectrum: Spectrum, index: int, slot: int, sample: Sample, at: int) -> None:
    energy = lane(sample.energy, at)
    level = max(energy - spectrum.floor, 0) // spectrum.level_width[index]
    row = (spectrum.first_level[index] + min(level, spectrum.top_level[index])) * LEVEL_SUMS
    atomic_add(spectrum.histogram, row + LEVEL_SAMPLES, 1)
    atomic_add(spectrum.histogram, row + LEVEL_ENERGY, energy)
    atomic_add(spectrum.histogram, row + LEVEL_ALPHA, lane(sample.alpha, at))
    atomic_add(spectrum.histogram, row + LEVEL_BETA, lane(sample.beta, at))
    atomic_add(spectrum.histogram, row + LEVEL_END_TO_END, lane(sample.end_to_end, at))
    atomic_add(spectrum.histogram, row + LEVEL_GYRATION, lane(sample.gyration, at))
    spectrum.tally[slot, RUNG_SAMPLES] += 1
    spectrum.tally[slot, RUNG_ENERGY] += energy


@device
def record_trip(backbones: Backbones, rungs: Rungs, spectrum: Spectrum, index: int) -> None:
    """From the top rung to the bottom and back."""
    slot, history = rungs.slot[index], backbones.history[index]
    if slot % rungs.rungs == rungs.rungs - 1:
        spectrum.tally[slot, RUNG_TRIPS] += (history & SEEN_BOTTOM) != 0
        backbones.history[index] = SEEN_TOP
    elif slot % rungs.rungs == 0 and history & SEEN_TOP:
        backbones.history[index] = SEEN_TOP | SEEN_BOTTOM


@device
def record_lowest(backbones: Backbones, index: int) -> None:
    if backbones.energy[index] < backbones.best_energy[index]:
        backbones.best_energy[index] = backbones.energy[index]
        for row in range(backbones.torsions):
            backbones.best_torsion[row, index] = backbones.torsion[row, index]
