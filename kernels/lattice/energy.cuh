// The contacts that make the energy: pairs, walls and weighted pairs (Li 2012, equation 3.1).
#pragma once
#include "lattice/walls.cuh"

// `terms` has a place for each count, which is 0 except for those of the terms in use.
struct Counts {
  int pairs, wall_h, wall_p, weighted, terms[COUNTS];
};

DEVICE int is_hydrophobic(Column<const short> hydrophobic, int bead) {
  return (hydrophobic[bead >> 4] >> (bead & 15)) & 1;
}

DEVICE int wall_contact(const Model& model, Room room, Site site) { return !off_wall(model, room, site); }
