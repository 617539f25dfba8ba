// Take one sample of a backbone: its histogram and its best conformation.
#pragma once
#include "backbone/energy.cuh"
#include "shared/energy_bins.cuh"

// Energy and lengths are in fixed point.
struct Sample {
  int energy, alpha, beta, end_to_end, gyration;
};

DEVICE int content(const TorsionChain& chain, const Force& force, int region) {
  const short* bounds = force.regions + 4 * region;
  int count = 0;
  for (int residue = 1; residue < force.residues - 1; residue++) {
    short phi = chain.torsion[2 * residue], psi = chain.torsion[2 * residue + 1];
    count += (phi > bounds[0]) & (phi < bounds[1]) & (psi > bounds[2]) & (psi < bounds[3]);
  }
  return count;
}

// The energy is summed from the stored pair energies, and is not computed again.
DEVICE Sample take_sample(const TorsionChain& chain, const Force& force) {
  build_atoms(chain, force);
  float energy = 0, spread = 0;
  for (int j = 0; j < force.residues; j++)
    for (int i = 0; i <= j; i++) {
      energy += chain.pair[j * (j + 1) / 2 + i];
      spread += squared_distance(atom(chain, i, ALPHA_C), atom(chain, j, ALPHA_C));
    }
  float ends = squared_distance(atom(chain, 0, ALPHA_C), atom(chain, force.residues - 1, ALPHA_C));
  return {__float2int_rn(energy * ENERGY_SCALE), content(chain, force, 0), content(chain, force, 1),
          __float2int_rn(sqrtf(ends) * LENGTH_SCALE), __float2int_rn(sqrtf(spread) / force.residues * LENGTH_SCALE)};
}

DEVICE void record_sample(const Spectrum& spectrum, int index, int slot, Sample sample) {
  uint64* row = spectrum.histogram + record_energy(spectrum, index, slot, sample.energy);
  atomicAdd(row + LEVEL_ALPHA, uint64(sample.alpha));
  atomicAdd(row + LEVEL_BETA, uint64(sample.beta));
  atomicAdd(row + LEVEL_END_TO_END, uint64(sample.end_to_end));
  atomicAdd(row + LEVEL_GYRATION, uint64(sample.gyration));
}

DEVICE void record_lowest(const Backbones& backbones, int index) {
  if (backbones.energy[index] >= backbones.best_energy[index]) return;
  backbones.best_energy[index] = backbones.energy[index];
  for (int at = index; at < backbones.torsions * backbones.chains; at += backbones.chains)
    backbones.best_torsion[at] = backbones.torsion[at];
}
