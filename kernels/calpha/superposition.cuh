// The RMSD after the best rotation, by Newton's method on a quartic (Theobald 2005).
//
// The determinant keeps its sign, so a mirror image does not fit.
#pragma once
#include "calpha/arguments.cuh"
#include "calpha/double_vectors.cuh"

constexpr int NEWTON_STEPS = 60;

// The largest root t of (t^2 - f)^2 - 8 det t - 4 c, from the rows of the covariance matrix.
DEVICE double best_overlap(DoubleVector x, DoubleVector y, DoubleVector z, double bound) {
  DoubleVector xy = outer(x, y), yz = outer(y, z), zx = outer(z, x);
  double f = inner(x, x) + inner(y, y) + inner(z, z), det = inner(xy, z);
  double c = inner(xy, xy) + inner(yz, yz) + inner(zx, zx), t = bound;
  for (int step = 0; step < NEWTON_STEPS; step++) {
    double rest = t * t - f;
    double value = rest * rest - 8 * det * t - 4 * c, slope = 4 * rest * t - 8 * det;
    if (!(slope > 0 && value > 1e-11 * t * slope)) break;
    t -= value / slope;
  }
  return t;
}

// The RMSD over the `known` beads, whose centre in the reference is the origin.
DEVICE double deviation(const Watch& watch, const float* points, int beads) {
  DoubleVector total = {}, x = {}, y = {}, z = {};
  double count = 0, own = 0, native = 0;
  for (int bead = 0; bead < beads; bead++)
    if (watch.known[bead]) {
      DoubleVector at = point_at(points, bead), home = point_at(watch.reference, bead);
      x = plus(x, at.x, home), y = plus(y, at.y, home), z = plus(z, at.z, home);
      total = plus(total, 1, at), count += 1;
      own += inner(at, at), native += inner(home, home);
    }
  own -= inner(total, total) / count;
  double overlap = best_overlap(x, y, z, (own + native) / 2);
  return sqrt(max(own + native - 2 * overlap, 0.0) / count);
}
