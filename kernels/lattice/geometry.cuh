// Geometry of packed sites on the cubic lattice. On the square one, z is a second name for y.
#pragma once
#include "lattice/model.cuh"
#include "shared/memory.cuh"

// The packed unit vectors.
struct Lattice {
  Site x, y, z;
};

// The sites of four beads in a row.
struct Window {
  Site a, b, c, d;
};

DEVICE Site magnitude(Site step) { return SignedSite(step) < 0 ? -step : step; }

DEVICE Site diagonal(Lattice lattice) { return lattice.x + lattice.y + lattice.z; }

// Directions 0 to 5 are +x, -x, +y, -y, +z, -z.
DEVICE Site unit_step(Lattice lattice, int direction) {
  Site axis = direction < 2 ? lattice.x : direction < 4 ? lattice.y : lattice.z;
  return (direction & 1) == 0 ? axis : -axis;
}

// There are 2^side_bits directions perpendicular to a bond.
DEVICE int side_bits(const Model& model) { return model.directions / 2 - 1; }

// One of the unit steps perpendicular to `bond`.
DEVICE Site side_step(Lattice lattice, Site bond, int choice) {
  Site axis = (choice & 2) == 0 ? lattice.x : lattice.y;
  axis = axis == magnitude(bond) ? lattice.z : axis;
  return (choice & 1) == 0 ? axis : -axis;
}

DEVICE int component(Site bond, Site axis) { return (bond == axis) - (bond == Site(-axis)); }

// Whether two sites are not neighbours.
DEVICE bool apart(Lattice lattice, Site a, Site b) {
  Site gap = magnitude(a - b);
  return (gap != lattice.x) & (gap != lattice.y) & (gap != lattice.z);
}

// The sites of the four beads from `first` on. A bead beyond the chain gets an arbitrary site.
DEVICE Window four_sites(Column<Site> site, int beads, int first) {
  int last = beads - 1;
  return {site[max(first, 0)], site[max(first + 1, 0)], site[min(first + 2, last)], site[min(first + 3, last)]};
}

// Whether the sites `own` and `other` are both free. Even and odd beads lie on different sublattices, so each site
// is compared with half the chain. `own` is on the sublattice of `bead`, and `other` on the other one.
DEVICE bool vacant(Column<Site> site, int beads, int bead, Site own, Site other) {
  Site even = bead & 1 ? other : own, odd = bead & 1 ? own : other;
  bool clear = site[beads - 1] != even;
  for (int k = 0; k < beads - 1; k += 2) clear &= (site[k] != even) & (site[k + 1] != odd);
  return clear;
}
