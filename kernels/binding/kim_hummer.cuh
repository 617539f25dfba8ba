// Two residues of rigid proteins: Lennard-Jones, and a screened charge (Kim and Hummer 2008).
#pragma once
#include "binding/arguments.cuh"

// exp(-r / Debye length), as the eighth power of a series that is accurate up to the cutoff.
DEVICE float screening(float length) {
  float x = length * (-1 / (8 * DEBYE_LENGTH));
  float high = fmaf(fmaf(fmaf(x, 1.0f / 720, 1.0f / 120), x, 1.0f / 24), x, 1.0f / 6);
  float value = fmaf(fmaf(fmaf(high, x, 0.5f), x, 1.0f), x, 1.0f);
  value *= value;
  value *= value;
  return value * value;
}

// The energy of two residues of the kinds `one` and `other`. If the pair repels, the Lennard-Jones well changes its
// sign beyond the minimum.
DEVICE float residue_pair(const Bodies& bodies, int one, int other, float squared) {
  if (!(squared < bodies.cutoff_squared)) return 0;
  const float* term = bodies.pair_term + (one * KINDS + other) * PAIR_FIELDS;
  float inverse = 1 / (squared > 1 ? squared : 1), depth = term[DEPTH_OF_PAIR];
  float second = inverse * term[SIGMA_SQUARED], sixth = second * second * second;
  float well = sixth * fmaf(sixth, 4.0f, -4.0f);
  float energy = sixth < 0.5f ? -well * depth : fmaf(well + 1, fabsf(depth), depth);
  if (depth == 0) energy = sixth * sixth * term[NEUTRAL];
  if (term[CHARGES] != 0) {
    float length = sqrtf(squared);
    energy = fmaf(screening(length) * (length * inverse), term[CHARGES], energy);
  }
  return energy;
}
