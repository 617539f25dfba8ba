// The bending of two bonds, k (theta - theta_0)^2.
#pragma once
#include "calpha/beads.cuh"
#include "shared/elementary.cuh"

DEVICE void bend(const Beads& chain, const Field& field, int turn, bool scoring) {
  Vector before = vector_at(chain.unit, turn), after = vector_at(chain.unit, turn + 1);
  Vector normal = cross(before, after);
  float cosine = dot(before, after), inverse_sine = 1 / sqrtf(dot(normal, normal) + 1e-12f);
  float excess = arc_cosine(cosine) - field.native_turn[turn];
  float half_torque = chain.bending[turn] * excess;
  put_vector(chain.normal, turn, scaled(inverse_sine, normal));
  put_vector(chain.corner, turn, {cosine, inverse_sine < field.steepest ? inverse_sine : field.steepest, 2 * half_torque});
  if (scoring) chain.energy[turn] += half_torque * excess;
}
