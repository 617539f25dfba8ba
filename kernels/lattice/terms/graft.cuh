// A grafted end: no bead may lie higher than its distance along the chain from the grafted one.
//
// The words are that bead, and the mask of the height in a packed site.
#pragma once
#include "lattice/geometry.cuh"

DEVICE int graft(const int* words, Column<Site> sites, int first, int last, int beads) {
  int count = 0, grafted = words[0], height_mask = words[1];
  for (int bead = first; bead <= last; bead++)
    count = int(sites[bead] & height_mask) > abs(bead - grafted) ? BARRED : count;
  return count;
}
