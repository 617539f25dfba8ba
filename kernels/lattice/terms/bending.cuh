// Bending stiffness: the number of beads at which the chain does not go straight on.
#pragma once
#include "lattice/geometry.cuh"

DEVICE int bending(const int* words, Column<Site> sites, int first, int last, int beads) {
  int bends = 0;
  for (int bead = max(first, 2); bead < min(last + 3, beads); bead++)
    bends += Site(sites[bead] - sites[bead - 1]) != Site(sites[bead - 1] - sites[bead - 2]);
  return bends;
}
