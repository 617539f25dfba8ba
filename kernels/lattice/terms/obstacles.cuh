// Fixed obstacles in a box: the number of contacts between a bead and a blocked site.
//
// The words are the bits of an axis, the box's width and height, and then the number of contacts on each site, or -1
// where it is blocked.
#pragma once
#include "lattice/geometry.cuh"

DEVICE int obstacles(const int* words, Column<Site> sites, int first, int last, int beads) {
  int bits = words[0], width = words[1], height = words[2];
  const int* contacts_at = words + 3;
  int count = 0, barred = 0, mask = (1 << bits) - 1;
  for (int bead = first; bead <= last; bead++) {
    Site site = sites[bead];
    int x = site & mask, y = site >> bits & mask, z = site >> 2 * bits;
    bool in_box = (x < width) & (y < width) & (z < height);
    int contacts = contacts_at[in_box ? (z * width + y) * width + x : 0];
    count += contacts, barred |= contacts;
  }
  return barred < 0 ? BARRED : count;
}
