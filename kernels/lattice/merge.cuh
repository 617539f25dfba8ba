// Between rounds, Wang-Landau walkers add to their shared ln g, and trade windows.
//
// The additions are integers, so their order does not matter.
#pragma once
#include "lattice/arguments.cuh"
#include "shared/memory.cuh"

// ln g may wrap around, so only the sign of this difference says which of two is larger.
DEVICE int64 difference(uint64 ln_g, uint64 other) { return ln_g - other; }

DEVICE void deposit(const Chains& chains, const Walkers& walkers, const Estimates& estimates, int index) {
  Column<int> state = {walkers.walker_state + index, chains.chains};
  Column<uint64> level = {estimates.table + state[LEVEL], estimates.columns};
  level[SEEN] = 1;
  if (estimates.learning && state[AT_HOME]) {
    int64 amount = estimates.repeat_state[DEPOSIT * estimates.repeats + index / walkers.walkers];
    atomicAdd(&level[LN_G], amount * level[SHARE]);
    atomicAdd(&level[FLAT_VISITS], level[SHARE]);
  }
}

// Exchange walkers between neighbouring windows (Vogel, Li, Wuest and Landau 2013). The windows share one ln g, so
// the exchange is always accepted if both lie in the overlap.
DEVICE void trade_windows(const Chains& chains, const Walkers& walkers, const Records& records, int slot,
                          int parity) {
  int window = slot % walkers.windows;
  if ((window & 1) != parity || window == walkers.windows - 1) return;
  int first = walkers.occupant[slot], second = walkers.occupant[slot + 1];
  const int* score = walkers.walker_state + SCORE * chains.chains;
  int one = score[first], other = score[second];
  if (walkers.lowest[slot + 1] <= min(one, other) && max(one, other) <= walkers.highest[slot]) {
    walkers.occupant[slot] = second, walkers.occupant[slot + 1] = first;
    walkers.slot[second] = slot, walkers.slot[first] = slot + 1;
    records.tally[int64(slot) * TALLIES + SWAPS] += 1;
  }
}

// ln f is constant, then falls as 1/t^2, and at last as 1/t (Belardinelli and Pereyra 2007).
DEVICE int64 falling_deposit(int64 ceiling, int64 hold, int64 gain, int64 seen, int64 lessons) {
  int64 ratio = min((hold * seen << 12) / lessons, int64(1) << 12);
  return min(ceiling, max(((ceiling >> 12) * ratio >> 12) * ratio, (gain / lessons + 1) * seen));
}

// Set the next ln f, and bound how far the ln g of a level without visits falls behind.
DEVICE void review(const Walkers& walkers, const Estimates& estimates, int repeat) {
  Column<int64> state = {estimates.repeat_state + repeat, estimates.repeats};
  uint64 *ln_g = estimates.table, *visits = estimates.table + FLAT_VISITS * estimates.columns;
  int first = state[FIRST_LEVEL], stop = state[STOP_LEVEL];
  uint64 top = ln_g[walkers.walker_state[repeat * walkers.walkers]];
  int64 seen = 0, total = 0, least = int64(1) << 62;
  for (int level = first; level < stop; level++) {
    if (estimates.table[SEEN * estimates.columns + level]) {
      seen++, total += visits[level];
      least = min(least, int64(visits[level]));
      top = difference(ln_g[level], top) > 0 ? ln_g[level] : top;
    }
  }
  bool flat = least * seen >= (total >> 10) * estimates.flatness;  // Wang and Landau (2001)
  bool halve = estimates.flatness && flat && least >= MIN_FLAT_VISITS << SHARE_BITS;
  for (int level = first; level < stop; level++) {
    if (difference(top, ln_g[level]) > state[DEPTH]) ln_g[level] = top - state[DEPTH];
    visits[level] = halve ? 0 : visits[level];
  }
  int64 lessons = state[LESSONS] += walkers.walkers * REVIEW_ROUNDS;
  if (estimates.gain) {
    state[DEPOSIT] = falling_deposit(state[CEILING], state[HOLD], estimates.gain, seen, lessons);
  } else if (halve) {
    state[DEPOSIT] = max(state[DEPOSIT] >> 1, int64(1));
  }
}
