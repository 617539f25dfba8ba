// A box with sites from the origin to `far_corner`. Its outer sites touch the wall.
#pragma once
#include "lattice.cuh"

// All six faces at once: a negative x or y sets its field's top bit, and z orders the word.
DEVICE bool inside(Lattice lattice, Site site, Site far_corner) {
  Site signs = (lattice.y + lattice.z) >> 1;
  return (((site | Site(far_corner - site)) & signs) == 0) & (site <= far_corner);
}

// Any other site is one contact, at an edge or a corner too (Especial 2018, equation 3.3).
DEVICE bool off_wall(Lattice lattice, Site site, Site far_corner) {
  return inside(lattice, site - diagonal(lattice), far_corner - 2 * diagonal(lattice));
}
