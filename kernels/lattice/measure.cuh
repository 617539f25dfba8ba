// Take one sample of a chain: histogram, tallies, history and best conformation.
#pragma once
#include "lattice/chain.cuh"
#include "lattice/swap.cuh"

// Moments of the bead positions about the first bead.
struct Shape {
  int sum_x, sum_y, sum_z;
  int64 sum_squares;
  int end_squared;
};

// The radius of gyration and the end-to-end distance, in fixed point, and their squares. The squares are whole
// numbers, since `spread` is (beads x Rg)^2, less `dropped_spread_bits` of layout.py.
struct Lengths {
  int64 gyration, end_to_end, spread, end_squared;
};

DEVICE Shape measure_shape(const Chain& chain, int beads) {
  int x = 0, y = 0, z = 0;
  Shape shape = {};
  for (int bead = 1; bead < beads; bead++) {
    Site bond = chain.site[bead] - chain.site[bead - 1];
    x += component(bond, chain.lattice.x);
    y += component(bond, chain.lattice.y);
    z += chain.lattice.z == chain.lattice.y ? 0 : component(bond, chain.lattice.z);
    int squared = x * x + y * y + z * z;
    shape = {shape.sum_x + x, shape.sum_y + y, shape.sum_z + z, shape.sum_squares + squared, squared};
  }
  return shape;
}

// IEEE 754 fixes each of these operations to the bit, on any device.
DEVICE int64 fixed_length(int64 squared, int divisor) {
  return int64(sqrt(double(squared)) * LENGTH_SCALE / divisor + 0.5);
}

DEVICE Lengths lengths_from(int64 spread, int64 end_squared, int beads) {
  int dropped = SPREAD_BITS * (32 - __clz((beads - 1) >> WHOLE_SPREAD_BITS));
  int64 rounded = (spread + (1 << dropped >> 1)) >> dropped;
  return {fixed_length(spread, beads), fixed_length(end_squared, 1), rounded, end_squared};
}

DEVICE Lengths shape_lengths(const Model& model, Shape shape) {
  int64 x = shape.sum_x, y = shape.sum_y, z = shape.sum_z;
  int64 spread = model.beads * shape.sum_squares - x * x - y * y - z * z;
  return lengths_from(spread, shape.end_squared, model.beads);
}

// The logarithmic bin of a length in fixed point. No length is under 1/2.
DEVICE int length_bin(int64 length) {
  int top = 31 - __clz(int(length));
  return (top - LENGTH_BITS) * (1 << BIN_BITS) + int(length >> (top - BIN_BITS));
}

// The column of a count in a histogram with so many `sums`.
DEVICE int sum_column(int count, int sums) { return count < FIRST_TERM ? count : sums - COUNTS + count; }

DEVICE void record_level(const Model& model, const Chains& chains, const Records& records, int index,
                         Lengths lengths, int contacts) {
  int level = records.level_origin[index];
  for (int k = 0; k < model.counts; k++)
    level += chains.count[k * chains.chains + index] * records.level_stride[k * chains.chains + index];
  uint64* row = records.histogram + int64(level) * records.sums;
  for (int k = 0; k < model.counts; k++)
    if (int64 count = chains.count[k * chains.chains + index])
      atomicAdd(row + sum_column(k, records.sums), uint64(count));
  atomicAdd(row + SAMPLES, uint64(1));
  atomicAdd(row + GYRATION_SUM, uint64(lengths.gyration));
  atomicAdd(row + END_TO_END_SUM, uint64(lengths.end_to_end));
  atomicAdd(row + CONTACT_SUM, uint64(contacts));
  atomicAdd(row + SPREAD_SUM, uint64(lengths.spread));
  atomicAdd(row + END_SQUARED_SUM, uint64(lengths.end_squared));
  if (chains.count[PAIRS * chains.chains + index] == model.contacts) atomicAdd(row + NATIVE_SAMPLES, uint64(1));
}

DEVICE void record_series(const Model& model, const Chains& chains, const Records& records, const Series& series,
                          int index, int slot, int replica, int64 round_number, Lengths lengths) {
  int column = series.column[slot], level = 0;
  if (column < 0) return;
  for (int k = 0; k < model.counts; k++)
    level += chains.count[k * chains.chains + index] * records.level_stride[k * chains.chains + index];
  series.recent[round_number % series.recent_rows * series.traced + column] = level;
  if ((round_number + 1) % series.thinning == 0) {
    int* row = series.series + round_number / series.thinning * 2 * series.traced;
    row[column] = level + ((replica + 1) << REPLICA_SHIFT), row[series.traced + column] = lengths.gyration;
  }
}

// Count trips from the top rung to the bottom and back, and between Q = 1 and Q <= 1/4.
DEVICE void record_history(const Model& model, const Chains& chains, const Ladders& ladders,
                           const Records& records, int index) {
  int slot = ladders.slot[index], history = records.history[index];
  int pairs = chains.count[PAIRS * chains.chains + index], rung = slot % ladders.rungs;
  uint64* tally = records.tally + int64(slot) * TALLIES;
  for (int k = 0; k < model.counts; k++) tally[k] += chains.count[k * chains.chains + index];
  if (rung == ladders.rungs - 1) {
    tally[ROUND_TRIPS] += (history & SEEN_BOTTOM) != 0;
    history = (history | SEEN_TOP) & ~SEEN_BOTTOM;
  } else if (rung == 0 && (history & SEEN_TOP)) {
    history |= SEEN_BOTTOM;
  }
  if (pairs == model.contacts && !(history & FOLDED)) {
    tally[FOLDINGS] += 1;
    history |= FOLDED;
  } else if (4 * pairs <= model.contacts && (history & FOLDED)) {
    tally[UNFOLDINGS] += 1;
    history &= ~FOLDED;
  }
  records.history[index] = history;
}

// Keep the conformation of lowest energy, as weighed on the coldest rung.
DEVICE void record_best(const Model& model, const Chains& chains, const Ladders& ladders,
                        const Records& records, int index) {
  int score = log_weight(model, chains, ladders, index, index - index % ladders.rungs);
  if (score > records.best_score[index]) {
    records.best_score[index] = score;
    for (int bead = 0; bead < model.beads; bead++)
      records.best_site[bead * chains.chains + index] = chains.site[bead * chains.chains + index];
  }
}
