// A disulfide bridge: force-shifted Lennard-Jones (Perego and Potestio 2018, equation 10).
//
// In the Go model it deepens a contact instead. `bridge_length` is its sigma, or that contact's r_0.
#pragma once
#include "calpha/contact.cuh"

DEVICE Term shifted_well(float squared, float sigma) {
  float ratio = sqrtf(squared) / sigma, second = 1 / (ratio * ratio), sixth = second * second * second;
  float energy = fmaf(BRIDGE_REACH - ratio, BRIDGE_SLOPE, fmaf(4 * sixth, sixth - 1, -BRIDGE_VALUE));
  float push = fmaf(sixth, fmaf(sixth, 48.0f, -24.0f), ratio * BRIDGE_SLOPE) / squared;
  return ratio < BRIDGE_REACH ? Term{energy, push} : Term{0, 0};
}

DEVICE void hold(const Beads& chain, const Field& field, float depth, int bead, bool scoring) {
  int other = field.partner[bead];
  Vector apart = between(vector_at(chain.place, other), vector_at(chain.place, bead));
  float squared = dot(apart, apart), length = field.bridge_length[bead];
  Term term = field.elastic ? shifted_well(squared, length) : contact(squared, length * length);
  add_force(chain, bead, depth * term.push, apart);
  if (scoring && bead < other) chain.energy[bead] += depth * term.energy;
}
