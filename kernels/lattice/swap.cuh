// Exchange of neighbouring temperatures (Hukushima and Nemoto 1996).
//
// Even and odd pairs alternate, which carries replicas along a ladder faster than random pairs do.
#pragma once
#include "lattice/model.cuh"

// log2 of a chain's Boltzmann factor in a slot, divided by 2^coarseness of that slot.
DEVICE int64 log_weight(const Model& model, const Chains& chains, const Ladders& ladders, int index, int slot) {
  int64 total = 0;
  for (int k = 0; k < model.counts; k++) {
    int64 term = int64(chains.count[k * chains.chains + index]) * ladders.weight[k * chains.chains + slot];
    total += k == WEIGHTED ? term >> model.weighted_bits : term;
  }
  return total;
}

// If `slot` is the colder of a pair in this round, try a swap with the slot above it.
DEVICE void swap_upward(const Model& model, const Chains& chains, const Ladders& ladders,
                        const Records& records, int slot, int parity) {
  int rung = slot % ladders.rungs;
  if ((rung & 1) != parity || rung == ladders.rungs - 1) return;
  int cold = ladders.occupant[slot], warm = ladders.occupant[slot + 1];
  int64 loss = log_weight(model, chains, ladders, cold, slot) - log_weight(model, chains, ladders, warm, slot);
  int64 gain = log_weight(model, chains, ladders, cold, slot + 1);
  gain -= log_weight(model, chains, ladders, warm, slot + 1);
  int64 cost = loss * (int64(1) << ladders.coarseness[slot]) - gain * (int64(1) << ladders.coarseness[slot + 1]);
  if (cost <= ladders.swap_budget[cold]) {
    ladders.occupant[slot] = warm, ladders.occupant[slot + 1] = cold;
    ladders.slot[warm] = slot, ladders.slot[cold] = slot + 1;
    records.tally[int64(slot) * TALLIES + SWAPS] += 1;
  }
}
