// Normal random numbers (Box and Muller 1958), from a stream for each bead.
#pragma once
#include "shared/random.cuh"
#include "shared/elementary.cuh"
#include "shared/vectors.cuh"

DEVICE float exponential_draw(unsigned (&stream)[4]) { return -logarithm(float(int(next_word(stream) >> 1 | 1)) * 0x1p-31f); }

DEVICE float swap_budget(unsigned (&stream)[4]) { return exponential_draw(stream) * float((1 << LOG_BITS) / LN_2); }

// A uniform number from -1 to 1, from the lowest 16 bits.
DEVICE float half_turn(unsigned bits) { return fmaf(float(bits & 0xFFFF), 0x1p-15f, 0x1p-16f - 1); }

// Three normal numbers from three random words. x and y come from one angle, by the double-angle formulas. z needs
// only the sine of another.
DEVICE Vector normal_vector(unsigned (&stream)[4]) {
  float flat = sqrtf(2 * exponential_draw(stream));
  float upright = sqrtf(2 * exponential_draw(stream));
  unsigned angles = next_word(stream);
  float half = half_turn(angles);
  float sine = quarter_sine(half), cosine = quarter_sine(1 - fabsf(half));
  return {flat * fmaf(-2 * sine, sine, 1.0f), flat * (2 * sine * cosine), upright * quarter_sine(half_turn(angles >> 16))};
}
