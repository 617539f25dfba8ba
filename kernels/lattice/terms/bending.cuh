// Bending stiffness: the number of beads at which the chain does not go straight on.
#pragma once
#include "lattice/geometry.cuh"

// The bends at so many beads, of which the first is the one before `start`.
DEVICE int count_bends(Column<Site> sites, int start, int corners) {
  int straight = 0;
  Site here = sites[start - 1], bond = here - sites[start - 2];
  for (int k = 0; k < corners; k++) {
    Site ahead = sites[start + k];
    straight += Site(ahead - here) == bond;
    bond = ahead - here, here = ahead;
  }
  return corners - straight;
}

DEVICE int bending(const int* words, Column<Site> sites, int first, int last, int beads) {
  int start = max(first, 2), corners = max(min(last + 3, beads) - start, 0);
  // Most kink jumps have four, and a loop of known length is unrolled.
  return corners == 4 ? count_bends(sites, start, 4) : count_bends(sites, start, corners);
}
