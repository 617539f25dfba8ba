// 9-3 walls, (d^-9 - 3 d^-3) / 2, split at their minimum into a fixed core and a well of any depth.
//
// A bead feels the wall at both ends of the diameter through it, so no force jumps at the centre.
#pragma once
#include "calpha/beads.cuh"

// The potential at a distance from one wall. Here `push` is -U', and is not divided by r.
DEVICE Term wall(float distance, float depth) {
  float inverse = 1 / (WALL_LIMIT < distance ? distance : NOT_A_NUMBER);
  float third = inverse * inverse * inverse, ninth = third * third * third;
  float well = fmaf(third, -1.5f, 0.5f * ninth), push = 4.5f * (ninth - third) * inverse;
  return distance < 1 ? Term{well + (1 - depth), push} : Term{depth * well, depth * push};
}

DEVICE void confine(const Beads& chain, const Field& field, float radius, float depth, int bead, bool scoring) {
  Vector at = vector_at(chain.place, bead);
  Vector outward = {at.x * field.wall_axes[0], at.y * field.wall_axes[1], at.z * field.wall_axes[2]};
  float out = sqrtf(dot(outward, outward) + 1e-12f);
  Term near = wall(radius - out, depth), far = wall(radius + out, depth);
  add_force(chain, bead, (far.push - near.push) / out, outward);
  if (scoring) chain.energy[bead] += near.energy + far.energy;
}
