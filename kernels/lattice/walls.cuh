// Whether a site is between the walls, and whether it touches one.
#pragma once
#include "lattice/geometry.cuh"

struct Room {
  Site far_corner, inner_corner;
};

// Whether a site lies between the origin and `corner`, tested on all packed axes at once. A negative coordinate
// sets the spare top bit of its field. The highest field has no such bit, and is tested by comparing the whole
// word. A corner of -1 holds no site.
DEVICE bool in_cuboid(const Model& model, Site site, Site corner) {
  site &= model.bounded;
  return (((site | Site(corner - site)) & model.signs) == 0) & (site < Site(corner + 1));
}

// Whether a site of the cuboid is in the ball, after `margin` (0 or 1) steps outward. Lengths are doubled, so that
// the centre has integer coordinates.
DEVICE bool in_ball(const Model& model, Room room, Site site, int margin) {
  int bits = model.field_bits, mask = (1 << bits) - 1;
  Site far = room.far_corner;
  site &= model.bounded;
  // These are unsigned, so that they may overflow for a site outside the cuboid.
  unsigned x = abs(2 * int(site & mask) - int(far & mask));
  unsigned y = abs(2 * int(site >> bits & mask) - int(far >> bits & mask));
  unsigned z = abs(2 * int(site >> 2 * bits & mask) - int(far >> 2 * bits));
  unsigned size = (far & mask) + 1;
  return x * x + y * y + z * z + 4 * margin * (max(max(x, y), z) + 1) <= size * size;
}

DEVICE bool inside(const Model& model, Room room, Site site) {
  bool fits = in_cuboid(model, site, room.far_corner);
  if (model.walls == ROUND) fits &= in_ball(model, room, site, 0);
  return fits;
}

// Whether a site touches no wall. Any other site is one contact, also at an edge or a corner (Especial 2018,
// equation 3.3).
DEVICE bool off_wall(const Model& model, Room room, Site site) {
  if (model.walls == ROUND) return in_ball(model, room, site, 1);
  return in_cuboid(model, site - model.inset, room.inner_corner);
}
