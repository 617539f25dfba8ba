// A pulling force: the height of the last bead above the first. Its word is the packed step up.
#pragma once
#include "lattice/geometry.cuh"

DEVICE int force(const int* words, Column<Site> sites, int first, int last, int beads) {
  int rise = 0;
  if (first == 0 || last == beads - 1)  // no other move changes the height between the ends
    for (int bead = max(first, 1); bead < min(last + 2, beads); bead++)
      rise += component(sites[bead] - sites[bead - 1], words[0]);
  return rise;
}
