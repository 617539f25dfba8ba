// Changes of temperature for continuous energies: replica exchange and simulated tempering.
//
// Simulated tempering follows Marinari and Parisi (1992). Even and odd pairs of rungs alternate. A cost is an
// integer, in the unit of a budget times that of an energy.
#pragma once
#include "shared/arguments.cuh"

// Accept or refuse moving `energy_in` from the slot above to slot `lower`, and count that. The random number is the
// budget that chain `index` drew.
DEVICE bool offer(const Rungs& rungs, const Spectrum& spectrum, int lower, int index, int64 energy_in) {
  int64 cost = int64(rungs.coldness[lower] - rungs.coldness[lower + 1]) * energy_in;
  bool taken = cost <= int64(rungs.swap_budget[index]) * ENERGY_SCALE;
  atomicAdd(spectrum.tally + lower * RUNG_TALLIES + RUNG_OFFERS, uint64(1));
  atomicAdd(spectrum.tally + lower * RUNG_TALLIES + RUNG_SWAPS, uint64(taken));
  return taken;
}

DEVICE void trade(const int* energy, const Rungs& rungs, const Spectrum& spectrum, int slot, int parity) {
  int rung = slot % rungs.rungs;
  if ((rung & 1) != parity || rung == rungs.rungs - 1) return;
  int cold = rungs.occupant[slot], warm = rungs.occupant[slot + 1];
  if (offer(rungs, spectrum, slot, cold, int64(energy[warm]) - energy[cold])) {
    rungs.occupant[slot] = warm, rungs.occupant[slot + 1] = cold;
    rungs.slot[warm] = slot, rungs.slot[cold] = slot + 1;
  }
}

// Try a step of simulated tempering to the neighbouring rung. Two rungs have equal weights at the energy `balance`
// (Park and Pande 2007).
DEVICE void hop(const int* energy, const Rungs& rungs, const Spectrum& spectrum, int index, int parity) {
  int slot = rungs.slot[index], rung = slot % rungs.rungs;
  int way = (rung & 1) == parity ? 1 : -1;
  if (rung + way < 0 || rung + way >= rungs.rungs) return;
  int lower = min(slot, slot + way);
  if (offer(rungs, spectrum, lower, index, way * (int64(rungs.balance[lower]) - energy[index])))
    rungs.slot[index] = slot + way;
}
