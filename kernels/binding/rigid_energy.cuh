// What a move of a rigid ligand or of a crowder changes, in fixed point.
//
// Each other particle gives a whole number, so a sum does not depend on its order.
#pragma once
#include "binding/crowder.cuh"
#include "binding/kim_hummer.cuh"
#include "binding/periodic.cuh"

DEVICE int share(float energy) { return __float2int_rn((energy < CLASH ? energy : CLASH) * ENERGY_SCALE); }

// `other` is a crowder.
DEVICE float crowd_pair(const Cell& cell, int one, int other, Vector apart) {
  const float* term = cell.crowd_term + (one < cell.residues ? other : 0) * CROWD_FIELDS;
  float contact = cell.radius[one] + cell.radius[other], squared = dot(apart, apart), reach = contact + term[TAIL];
  return squared < reach * reach ? crowder(squared, contact, term[TWELFTH], term[SIXTH]).energy - term[SHIFT] : 0;
}

// Of a residue of the receptor.
DEVICE int facing_ligand(const Cell& cell, const Bodies& bodies, const float* ligand, int other, Vector there) {
  float total = 0;
  for (int bead = cell.receptor; bead < cell.residues; bead++) {
    Vector apart = nearest(cell, there, vector_at(ligand, bead));
    total += residue_pair(bodies, bodies.kind[other], bodies.kind[bead], dot(apart, apart));
  }
  return share(total);
}

// Of a crowder.
DEVICE int crowding_ligand(const Cell& cell, const float* ligand, int other, Vector there) {
  float total = 0;
  for (int bead = cell.receptor; bead < cell.residues; bead++)
    total += crowd_pair(cell, bead, other, nearest(cell, there, vector_at(ligand, bead)));
  return share(total);
}
