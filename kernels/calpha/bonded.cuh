// From the derivatives of the bonded terms to forces, by way of the gradient along each bond.
//
// The two bending angles of a bond pull it within their planes, and its three torsions pull it out of them (Blondel
// and Karplus 1996).
#pragma once
#include "calpha/beads.cuh"

DEVICE void pull_bond(const Beads& chain, int bond) {
  Vector unit = vector_at(chain.unit, bond);
  Vector before = vector_at(chain.normal, bond - 1), after = vector_at(chain.normal, bond);
  Vector behind = vector_at(chain.corner, bond - 1), ahead = vector_at(chain.corner, bond);
  float middle = chain.twist[bond - 1];
  Vector turning = cross(shifted(scaled(behind.z, before), -ahead.z, after), unit);
  turning = shifted(turning, behind.y * fmaf(-behind.x, middle, chain.twist[bond - 2]), before);
  turning = shifted(turning, ahead.y * fmaf(-ahead.x, middle, chain.twist[bond]), after);
  put_vector(chain.pull, bond, shifted(scaled(chain.tension[bond], unit), chain.shortness[bond], turning));
}

DEVICE void start_force(const Beads& chain, int bead) {
  put_vector(chain.force, bead, between(vector_at(chain.pull, bead - 1), vector_at(chain.pull, bead)));
}
