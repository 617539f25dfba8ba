// The change in energy when a rigid ligand or a crowder moves, in fixed point.
//
// Each other particle contributes an integer, so a sum does not depend on its order.
#pragma once
#include "binding/crowder.cuh"
#include "binding/kim_hummer.cuh"
#include "binding/periodic.cuh"

DEVICE int share(float energy) { return __float2int_rn((energy < CLASH ? energy : CLASH) * ENERGY_SCALE); }

// The energy between the particle `one` and the crowder `other`.
DEVICE float crowd_pair(const Cell& cell, int one, int other, Vector apart) {
  const float* term = cell.crowd_term + (one < cell.residues ? other : 0) * CROWD_FIELDS;
  float contact = cell.radius[one] + cell.radius[other], squared = dot(apart, apart), reach = contact + term[TAIL];
  return squared < reach * reach ? crowder(squared, contact, term[TWELFTH], term[SIXTH]).energy - term[SHIFT] : 0;
}

// The energy between the whole ligand and the receptor's residue `other`.
DEVICE int facing_ligand(const Cell& cell, const Bodies& bodies, const float* ligand, int other, Vector there) {
  float total = 0;
  for (int bead = cell.receptor; bead < cell.residues; bead++) {
    Vector apart = nearest(cell, there, vector_at(ligand, bead));
    total += residue_pair(bodies, bodies.kind[other], bodies.kind[bead], dot(apart, apart));
  }
  return share(total);
}

// The energy between the whole ligand and the crowder `other`.
DEVICE int crowding_ligand(const Cell& cell, const float* ligand, int other, Vector there) {
  float total = 0;
  for (int bead = cell.receptor; bead < cell.residues; bead++)
    total += crowd_pair(cell, bead, other, nearest(cell, there, vector_at(ligand, bead)));
  return share(total);
}
