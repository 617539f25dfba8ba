"""Take one sample of a backbone: its histogram and its best conformation."""

from typing import NamedTuple

from gpu_fold.backends.arguments import Spectrum
from gpu_fold.backends.cpu.lanes import Lanes, count_up, device, lane, short
from gpu_fold.backends.cpu.reals import real, root, rounded
from gpu_fold.backends.layout import ENERGY_SCALE, LENGTH_SCALE
from gpu_fold.backends.twins.energy_bins import record_energy
from gpu_fold.backends.twins.memory import atomic_add
from gpu_fold.families.backbone.arguments import Backbones, Force
from gpu_fold.families.backbone.layout import (
    LEVEL_ALPHA,
    LEVEL_BETA,
    LEVEL_END_TO_END,
    LEVEL_GYRATION,
)
from gpu_fold.families.backbone.model.chain import ALPHA_C
from gpu_fold.families.backbone.twins.chain import TorsionChain, atom, build_atoms
from gpu_fold.families.backbone.twins.energy import squared_distance


class Sample(NamedTuple):
    """Energy and lengths are in fixed point."""

    energy: Lanes
    alpha: Lanes
    beta: Lanes
    end_to_end: Lanes
    gyration: Lanes


@device
def content(chain: TorsionChain, force: Force, region: int) -> Lanes:
    bounds, count = force.regions[region], short(0)
    for residue in range(1, force.residues - 1):
        phi, psi = chain.torsion[2 * residue], chain.torsion[2 * residue + 1]
        inside = (phi > bounds[0, 0]) & (phi < bounds[0, 1])
        count = count_up(count, inside & (psi > bounds[1, 0]) & (psi < bounds[1, 1]))
    return count


@device
def take_sample(chain: TorsionChain, force: Force) -> Sample:
    """The energy is summed from the stored pair energies, and is not computed again."""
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
    row = record_energy(spectrum, index, slot, lane(sample.energy, at))
    atomic_add(spectrum.histogram, row + LEVEL_ALPHA, lane(sample.alpha, at))
    atomic_add(spectrum.histogram, row + LEVEL_BETA, lane(sample.beta, at))
    atomic_add(spectrum.histogram, row + LEVEL_END_TO_END, lane(sample.end_to_end, at))
    atomic_add(spectrum.histogram, row + LEVEL_GYRATION, lane(sample.gyration, at))


@device
def record_lowest(backbones: Backbones, index: int) -> None:
    if backbones.energy[index] < backbones.best_energy[index]:
        backbones.best_energy[index] = backbones.energy[index]
        for row in range(backbones.torsions):
            backbones.best_torsion[row, index] = backbones.torsion[row, index]
