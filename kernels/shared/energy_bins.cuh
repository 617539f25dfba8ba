// What every sample with a continuous energy adds to: its bin of energy, and the round trips.
#pragma once
#include "shared/arguments.cuh"

// Add a sample to its bin and its rung, and return where the bin's histogram row starts.
DEVICE int record_energy(const Spectrum& spectrum, int index, int slot, int energy) {
  int level = max(int64(energy) - spectrum.floor[index], int64(0)) / spectrum.level_width[index];
  int row = (spectrum.first_level[index] + min(level, spectrum.top_level[index])) * spectrum.sums;
  atomicAdd(spectrum.histogram + row + LEVEL_SAMPLES, uint64(1));
  atomicAdd(spectrum.histogram + row + LEVEL_ENERGY, uint64(energy));
  atomicAdd(spectrum.tally + slot * RUNG_TALLIES + RUNG_SAMPLES, uint64(1));
  atomicAdd(spectrum.tally + slot * RUNG_TALLIES + RUNG_ENERGY, uint64(energy));
  return row;
}

// Count a round trip when a chain has gone from the top rung to the bottom and back.
DEVICE void record_trip(int* history, const Rungs& rungs, const Spectrum& spectrum, int index) {
  int slot = rungs.slot[index];
  if (slot % rungs.rungs == rungs.rungs - 1) {
    if (history[index] & SEEN_BOTTOM) atomicAdd(spectrum.tally + slot * RUNG_TALLIES + RUNG_TRIPS, uint64(1));
    history[index] = SEEN_TOP;
  } else if (slot % rungs.rungs == 0 && history[index] & SEEN_TOP) {
    history[index] = SEEN_TOP | SEEN_BOTTOM;
  }
}
