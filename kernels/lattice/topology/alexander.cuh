// Whether a chain is knotted: by KMT reduction, or else by its Alexander determinant |D(-1)|.
//
// Two rays close the chain, pointing away from its centre of mass. If a projection has any tie, another is tried,
// so every decision is exact.
#pragma once
#include "lattice/arguments.cuh"
#include "lattice/topology/kmt.cuh"
#include "shared/random.cuh"

DEVICE Vector ray_from(const Closure& closure, const int64* beads, int end, Vector nudge) {
  Vector ray = nudge;
  for (int bead = 0; bead < closure.corners; bead++) {
    Vector away = minus(corner(beads, end), corner(beads, bead));
    int mass = closure.centre_weight[bead];
    ray = {ray.x + mass * away.x, ray.y + mass * away.y, ray.z + mass * away.z};
  }
  return ray;
}

// Edge k leaves corner k. The first ray is edge -1, and leaves corner 0.
DEVICE Vector edge_direction(const int64* points, int count, Rays rays, int edge) {
  if (edge < 0) return rays.first;
  return edge < count - 1 ? minus(corner(points, edge + 1), corner(points, edge)) : rays.last;
}

// The position of a crossing along the chain, as an integer. Rounding never reverses the order of two positions. At
// worst it makes a tie.
DEVICE int64 place_along(int edge, int64 part, int64 whole) {
  int64 fraction = int64(double(part) / double(whole + part) * double(int64(1) << PLACE_BITS));
  return edge < 0 ? -fraction : (int64(edge) << PLACE_BITS) + fraction;
}

// List where each crossing passes under and over, as seen along `view`, and count them. The result is -1 if there
// is a tie, or if there are too many crossings.
DEVICE int find_crossings(const Closure& closure, const int64* points, int count, Rays rays, Vector view,
                          int64* places) {
  int found = 0;
  for (int first = -1; first < count - 2; first++) {
    Vector along = edge_direction(points, count, rays, first);
    // The rays part from one centre, and so never cross.
    for (int second = first + 2; second < count - (first < 0); second++) {
      Vector other = edge_direction(points, count, rays, second);
      Vector gap = minus(corner(points, second), corner(points, max(first, 0)));
      Vector normal = cross(along, other);
      int64 whole = dot(view, normal), sign = whole > 0 ? 1 : -1;
      int64 s = sign * dot(view, cross(gap, other)), t = sign * dot(view, cross(gap, along));
      int64 height = sign * dot(gap, normal);
      whole *= sign;
      int64 s_left = first < 0 ? 1 : whole - s, t_left = second == count - 1 ? 1 : whole - t;
      int64 margin = min(min(s, s_left), min(t, t_left));
      if (whole == 0 || margin < 0) continue;
      if (margin == 0 || height == 0 || found == closure.max_crossings) return -1;
      places[2 * found + (height < 0)] = place_along(first, s, whole);
      places[2 * found + (height > 0)] = place_along(second, t, whole);
      found++;
    }
  }
  return found;
}

// Fill the Alexander matrix at t = -1, and return false if two crossings tie. It has a row for each crossing but
// the last, and a column for each arc but the outer one.
DEVICE bool fill_matrix(const int64* places, int crossings, int64* matrix) {
  int size = crossings - 1;
  for (int k = 0; k < size * size; k++) matrix[k] = 0;
  for (int own = 0; own < crossings; own++) {
    int row = 0, over = 0, ties = 0;
    for (int other = 0; other < crossings; other++) {
      int64 under = places[2 * other];
      row += under < places[2 * own];
      over += under < places[2 * own + 1];
      ties += (under == places[2 * own]) + (under == places[2 * own + 1]);
    }
    if (ties > 1) return false;
    if (row < size) {
      matrix[row * size + row] += 1;
      if (row > 0) matrix[row * size + row - 1] += 1;
      if (0 < over && over < crossings) matrix[row * size + over - 1] += PRIME - 2;
    }
  }
  return true;
}

// Whether the determinant is 1 or -1 modulo PRIME, by elimination without division. The elimination multiplies the
// determinant by `scale`.
DEVICE bool is_unit_determinant(int64* matrix, int size) {
  int64 product = 1, scale = 1;
  for (int k = 0; k < size; k++) {
    int top = k;
    while (top < size && matrix[top * size + k] % PRIME == 0) top++;
    if (top == size) return false;
    for (int column = k; column < size; column++) {
      int64 held = matrix[k * size + column];
      matrix[k * size + column] = matrix[top * size + column], matrix[top * size + column] = held;
    }
    int64 pivot = matrix[k * size + k] % PRIME;
    product = product * pivot % PRIME;
    for (int row = k + 1; row < size; row++) {
      int64 factor = PRIME - matrix[row * size + k] % PRIME;
      if (factor == PRIME) continue;
      scale = scale * pivot % PRIME;
      for (int column = k + 1; column < size; column++) {
        int at = row * size + column;
        matrix[at] = (pivot * matrix[at] + factor * matrix[k * size + column]) % PRIME;
      }
    }
  }
  return product == scale || product + scale == PRIME;
}

// Test a chain for a knot. The caller puts the beads' coordinates at the start of `scratch`.
DEVICE int knot_verdict(const Closure& closure, int64* scratch) {
  int beads = closure.corners;
  int64 *points = scratch + 3 * beads, *places = scratch + 6 * beads, *matrix = places + 2 * closure.max_crossings;
  if (reduce_chain(scratch, beads, points, {}) == 2) return REDUCED;
  for (int number = 0; number < VIEWS; number++) {
    int64 bits = shared_draw(0, number);
    Vector view = {(bits & 1023) - 512, (bits >> 10 & 1023) - 512, (bits >> 20 & 1023) - 512};
    Vector nudge = {(bits >> 30 & 6) - 3, (bits >> 33 & 6) - 3, (bits >> 36 & 6) - 3};
    Rays rays = {ray_from(closure, scratch, 0, nudge), ray_from(closure, scratch, beads - 1, nudge)};
    int count = reduce_chain(scratch, beads, points, rays);
    int crossings = find_crossings(closure, points, count, rays, view, places);
    if (0 <= crossings && crossings < 3) return UNKNOTTED;
    if (crossings > 0 && fill_matrix(places, crossings, matrix))
      return is_unit_determinant(matrix, crossings - 1) ? UNKNOTTED : KNOTTED;
  }
  return TANGLED;
}
