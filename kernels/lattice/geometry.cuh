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

// The beads on two sites, or NOBODY.
struct Occupants {
  int own, other;
};

// The `length` sites after bead `cut` are taken out, and put back after bead `join`.
// They are read as a ring, from `start` in steps of `way`.
struct Splice {
  int cut, length, join, start, way;
};

struct Offset {
  int x, y, z;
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

// The coordinates of the difference between two sites of 64 bits.
DEVICE Offset offset_of(int64 step) {
  int bits = LONG_AXIS_BITS, half = 1 << (bits - 1), mask = (1 << bits) - 1;
  step += half + (half << bits);
  return {int(step & mask) - half, int(step >> bits & mask) - half, int(step >> 2 * bits)};
}
