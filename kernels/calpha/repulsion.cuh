// Excluded volume, from a list of near pairs (Verlet 1967).
//
// Every bead adds up its pairs in ascending order, and a pair beyond the cutoff adds exactly zero. So the result
// depends neither on the list nor on which chains share it.
#pragma once
#include "calpha/beads.cuh"

// `inverse` is 1 / r^2.
DEVICE Term repulsion(const Field& field, float squared, float inverse) {
  float sixth = inverse * inverse * inverse;
  float energy = fmaf(sixth, fmaf(sixth, field.twelfth, -field.sixth), field.shift);
  float push = fmaf(sixth + sixth, field.twelfth, -field.sixth) * (6 * sixth * inverse);
  return squared < field.reach_squared ? Term{energy, push} : Term{0, 0};
}

DEVICE bool is_contact(const Field& field, int bead, int other) {
  bool found = false;
  for (int link = field.first_link[bead]; link < field.stop_link[bead]; link++) found |= field.link_partner[link] == other;
  return found;
}

// A thread lists the pairs of its own bead, on both sides.
DEVICE void list_pairs(const Beads& chain, const Field& field, int bead) {
  Vector here = vector_at(chain.place, bead);
  put_vector(chain.anchor, bead, here);
  for (int first = 0; first < field.beads; first += 32) {
    unsigned bits = 0;
    for (int other = first; other < min(first + 32, field.beads); other++) {
      Vector apart = between(vector_at(chain.place, other), here);
      bool near = dot(apart, apart) < field.listed_squared && abs(other - bead) >= field.gap;
      if (near && (field.elastic || !is_contact(field, bead, other))) bits |= 1u << other - first;
    }
    chain.near[first / 32 * field.beads + bead] = bits;
  }
}

DEVICE void repel(const Beads& chain, const Field& field, int bead, bool scoring) {
  for (int first = 0; first < field.beads; first += 32)
    for (unsigned bits = chain.near[first / 32 * field.beads + bead]; bits; bits &= bits - 1) {
      int other = first + __ffs(bits) - 1;
      Vector apart = between(vector_at(chain.place, other), vector_at(chain.place, bead));
      float squared = dot(apart, apart);
      if (!(squared < field.reach_squared)) continue;
      Term term = repulsion(field, squared, 1 / squared);
      add_force(chain, bead, term.push, apart);
      if (scoring && bead < other) chain.energy[bead] += term.energy;
    }
}
