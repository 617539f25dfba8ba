// Random numbers: a stream for each chain, and draws that all chains share.
#pragma once
#include "shared/layout.cuh"

// Output number `step` of SplitMix64 (Steele, Lea and Flood 2014).
DEVICE uint64 shared_draw(uint64 seed, int64 step) {
  uint64 z = seed + uint64(step + 1) * 0x9E3779B97F4A7C15ull;
  z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9ull;
  z = (z ^ (z >> 27)) * 0x94D049BB133111EBull;
  return z ^ (z >> 31);
}

// xoshiro128++ (Blackman and Vigna 2021).
DEVICE unsigned next_word(unsigned (&stream)[4]) {
  unsigned a = stream[0], b = stream[1];
  unsigned total = a + stream[3], c = stream[2] ^ a, d = stream[3] ^ b;
  stream[0] = a ^ d;
  stream[1] = b ^ c;
  stream[2] = c ^ (b << 9);
  stream[3] = (d << 11) | (d >> 21);
  return ((total << 7) | (total >> 25)) + a;
}

DEVICE int draw_below(unsigned (&stream)[4], int limit) { return __umulhi(next_word(stream), limit); }

// The budget -log2(u) of a uniform number u, in fixed point. A move whose cost c is within the budget is accepted,
// which happens with probability 2^-c.
DEVICE int budget_from(unsigned word, const int* log_table) {
  int zeros = __clz(word | 1);
  unsigned mantissa = (word | 1) << zeros << 1;
  unsigned chord = log_table[mantissa >> (32 - LOG_TABLE_BITS)];
  unsigned along = mantissa << LOG_TABLE_BITS >> 16;
  int drop = ((chord & ((1 << SLOPE_BITS) - 1)) * along + 0xFFFF) >> 16;
  return (zeros << LOG_BITS) + int(chord >> SLOPE_BITS) - drop;
}

// log2 of a positive number below 2^32, in fixed point.
DEVICE int log_of(unsigned number, const int* log_table) {
  int zeros = __clz(number | 1);
  return ((32 - zeros) << LOG_BITS) - budget_from(number << zeros, log_table);
}

DEVICE bool covers(unsigned word, int cost, int coarseness, bool allowed, const int* log_table) {
  return allowed & (cost <= budget_from(word, log_table) >> coarseness);
}
