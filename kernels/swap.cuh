// Exchange of neighbouring temperatures (Hukushima and Nemoto 1996).
//
// Even and odd pairs alternate, which carries replicas along a ladder faster than random pairs do.
#pragma once
#include "arguments.cuh"

DEVICE int64 full_weight(const Chains& chains, const Ladders& ladders, int k, int slot) {
  return ladders.weight[k * chains.chains + slot] * (int64(1) << ladders.coarseness[slot]);
}

// If `slot` is the colder of a pair in this round, try to trade its chain for the warmer.
DEVICE void swap_upward(const Chains& chains, const Ladders& ladders, const Records& records, int slot,
                        int parity) {
  int rung = slot % ladders.rungs;
  if ((rung & 1) != parity || rung == ladders.rungs - 1) return;
  int cold = ladders.occupant[slot], warm = ladders.occupant[slot + 1];
  int64 cost = 0;
  for (int k = 0; k < COUNTS; k++) {
    int64 gap = full_weight(chains, ladders, k, slot) - full_weight(chains, ladders, k, slot + 1);
    cost += gap * (chains.count[k * chains.chains + cold] - chains.count[k * chains.chains + warm]);
  }
  if (cost <= ladders.swap_budget[cold]) {
    ladders.occupant[slot] = warm, ladders.occupant[slot + 1] = cold;
    ladders.slot[warm] = slot, ladders.slot[cold] = slot + 1;
    records.tally[int64(slot) * TALLIES + SWAPS] += 1;
  }
}
