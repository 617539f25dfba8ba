// A patterned surface: the number of beads that lie on a site which attracts their kind.
//
// Packed sites wrap around along the surface, which a pattern does not. So the first bead must stay over a block of
// whole cells of the pattern. Each cell is like every other, so no average changes. model/terms/pattern.py lists the
// words.
#pragma once
#include "lattice/geometry.cuh"

// The remainder of a coordinate below 2^11. `inverse` is 2^20 / period, rounded up.
DEVICE int place_in_cell(int coordinate, int period, int inverse) {
  return coordinate - (coordinate * inverse >> 20) * period;
}

DEVICE int pattern(const int* words, Column<Site> sites, int first, int last, int beads) {
  int bits = words[0], width = words[1], depth = words[2], mask = (1 << bits) - 1;
  SiteSum margin = (SiteSum(words[5]) << bits) + (SiteSum(words[6]) << 2 * bits);
  const int *kinds = words + 10, *cell = words + words[9];
  int count = 0;
  for (int bead = first; bead <= last; bead++) {
    if (sites[bead] & mask) continue;
    SiteSum site = sites[bead] + margin;
    int column = place_in_cell(site >> bits & mask, width, words[3]);
    int row = place_in_cell(site >> 2 * bits, depth, words[4]);
    count += (cell[row * width + column] & kinds[bead]) != 0;
  }
  SiteSum head = sites[0];
  return (int(head >> bits & mask) < words[7]) & (int(head >> 2 * bits & mask) < words[8]) ? count : BARRED;
}
