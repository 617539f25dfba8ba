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
  int bits = words[0], width = words[1], depth = words[2], margin = words[5], mask = (1 << bits) - 1;
  const int *kinds = words + 9, *cell = words + words[8];
  int count = 0;
  for (int bead = first; bead <= last; bead++) {
    if (sites[bead] & mask) continue;
    unsigned site = sites[bead] + margin;
    int column = place_in_cell(site >> bits & mask, width, words[3]);
    int row = place_in_cell(site >> 2 * bits, depth, words[4]);
    count += (cell[row * width + column] & kinds[bead]) != 0;
  }
  unsigned head = sites[0];
  return (int(head >> bits & mask) < words[6]) & (int(head >> 2 * bits) < words[7]) ? count : BARRED;
}
