// Take one sample of a complex: whether it is bound, how near the native, and how it got there.
#pragma once
#include "binding/arguments.cuh"
#include "shared/energy_bins.cuh"

DEVICE double separation(const Cell& cell, const float* points, int one, int other) {
  double squared = 0, box = cell.box;
  for (int axis = 0; axis < 3; axis++) {
    double apart = double(points[3 * one + axis]) - points[3 * other + axis];
    apart -= box * floor(apart / box + 0.5);
    squared += apart * apart;
  }
  return sqrt(squared);
}

DEVICE void add_weight(const Spectrum& spectrum, int place, double weight) {
  atomicAdd(spectrum.histogram + place, uint64(floor(weight * LENGTH_SCALE + 0.5)));
}

// Count binding and unbinding events, by the depth in kT that the energy reached. The counts lie in extra rows
// after the pool's histogram: first bindings, then unbindings.
DEVICE void record_passage(const Interface& interface, const Replicas& chains, const Spectrum& spectrum, int index, double drms) {
  int energy = chains.energy[index], depth = chains.depth[index];
  int row = spectrum.first_level[index] + spectrum.top_level[index] + 1;
  if (energy < interface.bound) {
    for (int step = depth; step < min(-energy / ENERGY_SCALE + 1, DEPTHS); step++) {
      atomicAdd(spectrum.histogram + (row + step) * spectrum.sums + LEVEL_SAMPLES, uint64(1));
      chains.depth[index] = step + 1;
    }
  } else if (abs(energy) < -interface.bound / 4 && drms > APART_DRMS) {
    for (int step = 0; step < depth; step++)
      atomicAdd(spectrum.histogram + (row + DEPTHS + step) * spectrum.sums + LEVEL_SAMPLES, uint64(1));
    chains.depth[index] = 0;
  }
}

DEVICE void sample_binding(const Cell& cell, const Replicas& chains, const Interface& interface, const Rungs& rungs,
                           const Spectrum& spectrum, int index) {
  const float* points = chains.position + 3 * index * cell.particles;
  int energy = chains.energy[index], formed = 0;
  double squares = 0;
  for (int pair = 0; pair < interface.pairs; pair++) {
    double length = separation(cell, points, interface.pair_beads[2 * pair], interface.pair_beads[2 * pair + 1]);
    double native = interface.pair_length[pair];
    if (pair < interface.facing) squares += (length - native) * (length - native);
    else formed += length < FORMED * native;
  }
  double drms = sqrt(squares / interface.facing), stretch = separation(cell, points, interface.anchors[0], interface.anchors[1]);
  double weight = 1 + interface.tether * stretch * stretch;
  int row = record_energy(spectrum, index, rungs.slot[index], energy);
  add_weight(spectrum, row + LEVEL_WEIGHT, weight);
  add_weight(spectrum, row + LEVEL_FOLD, weight * (double(formed) / max(interface.pairs - interface.facing, 1)));
  add_weight(spectrum, row + LEVEL_KINETIC, weight * chains.kinetic[index]);
  if (energy < interface.bound) add_weight(spectrum, row + LEVEL_DRMS + min(int(drms), DRMS_BINS - 1), weight);
  record_passage(interface, chains, spectrum, index, drms);
  record_trip(chains.history, rungs, spectrum, index);
  if (energy < chains.best_energy[index]) {
    chains.best_energy[index] = energy;
    for (int number = 0; number < 3 * cell.residues; number++)
      chains.best_position[3 * index * cell.residues + number] = points[number];
  }
}
