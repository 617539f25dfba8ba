// The four terms of the energy between two residues. The family's model/energy.py defines them.
#pragma once
#include "backbone/chain.cuh"

DEVICE float squared_distance(Vector first, Vector second) {
  Vector gap = between(first, second);
  return dot(gap, gap);
}

DEVICE float excluded_volume(const TorsionChain& chain, const Force& force, int i, int j) {
  const float* table = force.repulsion + min(j - i, 2) * (ATOMS + 1) * (ATOMS + 1) * TERM_FIELDS;
  bool first_t = chain.kind[i] == TURN_LETTER, second_t = chain.kind[j] == TURN_LETTER;
  float total = 0;
  for (int a = 0; a < ATOMS; a++) {
    Vector first = atom(chain, i, a);
    for (int b = 0; b < ATOMS; b++) {
      const float* term = table + ((ATOMS + 1) * a + b) * TERM_FIELDS;
      if (term[STRENGTH] == 0) continue;
      int to_own = (ATOMS + 1) * (first_t & (a == SIDE)) + (second_t & (b == SIDE));
      float squared = fminf(squared_distance(first, atom(chain, j, b)), term[CUTOFF]);
      float sixth = 1 / (squared * squared * squared);
      float tail = fmaf(squared, term[SLOPE], term[OFFSET]);
      total = fmaf(term[to_own * TERM_FIELDS + STRENGTH], fmaf(sixth, sixth, tail), total);
    }
  }
  return total;
}

DEVICE float local_term(const TorsionChain& chain, const Force& force, int residue) {
  Vector n = atom(chain, residue, AMIDE_N), h = atom(chain, residue, AMIDE_H);
  Vector c = atom(chain, residue, CARBONYL_C), o = atom(chain, residue, CARBONYL_O);
  float like = 1 / sqrtf(squared_distance(n, o)) + 1 / sqrtf(squared_distance(h, c));
  float unlike = 1 / sqrtf(squared_distance(n, c)) + 1 / sqrtf(squared_distance(h, o));
  return (like - unlike) * force.local;
}

DEVICE float hydrogen_bond(const TorsionChain& chain, const Force& force, int donor, int acceptor) {
  Vector h = atom(chain, donor, AMIDE_H), o = atom(chain, acceptor, CARBONYL_O);
  Vector gap = between(h, o);
  float squared = dot(gap, gap);
  if (!(squared < force.bond[CUTOFF])) return 0;
  float aim = fmaxf(dot(between(atom(chain, donor, AMIDE_N), h), gap), 0);
  aim *= fmaxf(dot(between(o, atom(chain, acceptor, CARBONYL_C)), gap), 0);
  float q = force.bond_squared / squared;
  float tail = fmaf(squared, force.bond[SLOPE], force.bond[OFFSET]);
  float well = fmaf(q * q * (q * q) * q, fmaf(q, 5, -6), tail);
  return sqrtf(aim * q) * well * force.bond[STRENGTH];
}

DEVICE float attraction(const TorsionChain& chain, const Force& force, int i, int j) {
  if ((chain.kind[i] != H_LETTER) | (chain.kind[j] != H_LETTER)) return 0;
  float distance = sqrtf(squared_distance(atom(chain, i, SIDE), atom(chain, j, SIDE)));
  float d = fminf(distance, force.contact[CUTOFF]) - force.contact_length;
  float bell = force.exponential[0];
  for (int term = 1; term < EXPONENTIAL_TERMS; term++) bell = fmaf(bell, d * d, force.exponential[term]);
  for (int k = 0; k < SQUARINGS; k++) bell *= bell;
  return (bell + fmaf(d, force.contact[SLOPE], force.contact[OFFSET])) * force.contact[STRENGTH];
}

DEVICE float pair_energy(const TorsionChain& chain, const Force& force, int i, int j) {
  float total = excluded_volume(chain, force, i, j), bonds = 0;
  if (i == j) total += local_term(chain, force, i);
  if (j - i >= BOND_FORWARD) bonds += hydrogen_bond(chain, force, i, j);
  if (j - i >= BOND_BACKWARD) bonds += hydrogen_bond(chain, force, j, i);
  if (j - i >= CONTACT_GAP) total += attraction(chain, force, i, j);
  bool either_t = (chain.kind[i] == TURN_LETTER) | (chain.kind[j] == TURN_LETTER);
  return fmaf(either_t ? force.turn_factor : 1, bonds, total);
}
