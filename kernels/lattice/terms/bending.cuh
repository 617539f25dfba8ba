// Bending stiffness: the number of beads at which the chain does not go straight on.
#pragma once
#include "lattice/geometry.cuh"

// The bends from the bead before `first` to the one after `last`. An end is repeated beyond the chain, so that a kink
// jump always has four beads to test. The end itself then looks bent, and is taken off again.
DEVICE int bending(const int* words, Column<Site> sites, int first, int last, int beads) {
  int straight = 0, tested = last - first + 3;
  Site here = sites[max(first - 1, 0)], bond = here - sites[max(first - 2, 0)];
  for (int k = 0; k < tested; k++) {
    Site ahead = sites[min(first + k, beads - 1)];
    straight += Site(ahead - here) == bond;
    bond = ahead - here, here = ahead;
  }
  return tested - ((first <= 1) + (last >= beads - 2)) * (beads > 1) - straight;
}
