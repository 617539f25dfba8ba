// Geometry of packed sites on the cubic lattice.
#pragma once
#include "layout.cuh"
#include "memory.cuh"

// The packed unit vectors.
struct Lattice {
  Site x, y, z;
};

DEVICE Site magnitude(Site step) { return SignedSite(step) < 0 ? -step : step; }

DEVICE Site diagonal(Lattice lattice) { return lattice.x + lattice.y + lattice.z; }

// Directions 0 to 5 are +x, -x, +y, -y, +z, -z.
DEVICE Site unit_step(Lattice lattice, int direction) {
  Site axis = direction < 2 ? lattice.x : direction < 4 ? lattice.y : lattice.z;
  return (direction & 1) == 0 ? axis : -axis;
}

// Whether two sites are not neighbours.
DEVICE bool apart(Lattice lattice, Site a, Site b) {
  Site gap = magnitude(a - b);
  return (gap != lattice.x) & (gap != lattice.y) & (gap != lattice.z);
}

// Whether `own`, a site of the parity of `bead`, and `other`, of the other parity, are free.
DEVICE bool vacant(Column<Site> site, int beads, int bead, Site own, Site other) {
  Site even = bead & 1 ? other : own, odd = bead & 1 ? own : other;
  bool clear = site[beads - 1] != even;
  for (int k = 0; k < beads - 1; k += 2) clear &= (site[k] != even) & (site[k + 1] != odd);
  return clear;
}
