// The population kernel: when an epoch ends, each repeat's weights move to level its burden.
//
// A level with too few visits gains weight, and one whose visitors are many or old loses it. The floating-point
// operations are those that IEEE 754 fixes to the bit.
#include "lattice/merge.cuh"

// log2 of a factor in the fixed point of ln g. Each squaring gives one more bit.
DEVICE int64 fixed_log(double factor) {
  int64 bits = 0;
  while (factor < 1) factor *= 2, bits--;
  while (factor >= 2) factor /= 2, bits++;
  for (int k = 0; k < 32; k++) {
    factor *= factor, bits *= 2;
    if (factor >= 2) factor /= 2, bits++;
  }
  return bits * (1 << LOG_BITS);
}

// The factor by which a seen level's estimate of g rises, and so its weight falls.
DEVICE double weight_factor(const Populations& populations, int level, double fair_burden) {
  Column<uint64> ledger = {populations.ledger + level, populations.columns};
  double gain = 1.0 / MEMORY;
  if (ledger[FRESH]) gain = max(gain, SETTLING_EPOCHS / double(SETTLING_EPOCHS + 1 + ledger[EPOCHS]));
  return min(1 - gain + gain * (ledger[BURDEN] / fair_burden), double(MAX_FACTOR));
}

// A level that has not been seen takes the lower ln g of the seen levels on either side.
DEVICE void fill_unseen(const Populations& populations, int first, int stop) {
  uint64 *ln_g = populations.table, *seen = populations.table + SEEN * populations.columns;
  int gap = first;
  for (int level = first; level < stop; level++) {
    if (seen[level]) {
      bool lower = gap > first && difference(ln_g[gap - 1], ln_g[level]) < 0;
      for (int unseen = gap; unseen < level; unseen++) ln_g[unseen] = ln_g[lower ? gap - 1 : level];
      gap = level + 1;
    }
  }
  for (int unseen = gap; unseen < stop; unseen++) ln_g[unseen] = ln_g[gap - 1];
}

DEVICE void end_epoch(const Populations& populations, int repeat) {
  Column<int64> state = {populations.repeat_state + repeat, populations.repeats};
  int first = state[FIRST_LEVEL], stop = state[STOP_LEVEL], columns = populations.columns;
  uint64 *is_seen = populations.table + SEEN * columns, *fresh = populations.ledger + FRESH * columns;
  int64 visits = 0;
  double youth = 0;
  for (int level = first; level < stop; level++) {
    visits += fresh[level];
    youth += double(fresh[level]) / max(populations.ledger[BURDEN * columns + level], uint64(1));
  }
  if (!visits) return;
  // If all levels had one burden, it would be this. Levels with old chains hardly raise it.
  double fair_burden = visits / youth;
  // The new weights also change the partition function, by the ratio `kept / visits`.
  double kept = 0;
  for (int level = first; level < stop; level++) kept += fresh[level] / weight_factor(populations, level, fair_burden);
  for (int level = first; level < stop; level++) {
    if (is_seen[level]) {
      Column<uint64> ledger = {populations.ledger + level, columns};
      double factor = weight_factor(populations, level, fair_burden);
      populations.table[level] += fixed_log(factor);
      populations.carried[level] = (populations.carried[level] + ledger[FRESH]) / (factor * (kept / visits));
      ledger[EPOCHS] += ledger[FRESH] > 0;
      ledger[FRESH] = ledger[BURDEN] = 0;
    }
  }
  fill_unseen(populations, first, stop);
}

// `threads` is the number of threads that have work, one for each repeat.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 1) population(
    POPULATION_ARGUMENTS(PARAMETER) int threads) {
  Populations populations = {POPULATIONS(VALUE)};

  int repeat = blockIdx.x * blockDim.x + threadIdx.x;
  if (repeat < threads) end_epoch(populations, repeat);
}
