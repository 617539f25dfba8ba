// The lasso variable L and the Gauss linking number G (Perego and Potestio 2018, equation 22).
#pragma once
#include "calpha/arguments.cuh"
#include "calpha/double_vectors.cuh"

// Whether a segment from the origin to `leg` pierces the triangle abc. The result is 1 along the triangle's normal,
// -1 against it, and 0 if the segment misses.
DEVICE int piercing(DoubleVector a, DoubleVector b, DoubleVector c, DoubleVector leg) {
  double ab = inner(outer(a, b), leg), bc = inner(outer(b, c), leg), ca = inner(outer(c, a), leg);
  double depth = inner(outer(a, b), c), total = ab + bc + ca;
  bool forward = ab > 0 && bc > 0 && ca > 0 && 0 < depth && depth < total;
  return forward - (ab < 0 && bc < 0 && ca < 0 && 0 > depth && depth > total);
}

// Whether each segment of the thread pierces the loop's triangles as in the native.
DEVICE bool is_threaded(const Watch& watch, const float* points) {
  bool threaded = true;
  for (int number = 0; number < watch.legs; number++) {
    DoubleVector start = point_at(points, watch.leg_beads[2 * number]);
    DoubleVector leg = minus(point_at(points, watch.leg_beads[2 * number + 1]), start);
    DoubleVector hub = minus(point_at(points, watch.loop[0]), start);
    int count = 0;
    for (int corner = 2; corner < watch.corners; corner++) {
      DoubleVector one = point_at(points, watch.loop[corner - 1]), other = point_at(points, watch.loop[corner]);
      count += piercing(hub, minus(one, start), minus(other, start), leg);
    }
    threaded &= count == watch.piercings[number];
  }
  return threaded;
}

// The solid angle of the triangle abc (Van Oosterom and Strackee 1983). The angle of its arctangent is halved four
// times, after which a short series is accurate.
DEVICE double solid_angle(DoubleVector a, DoubleVector b, DoubleVector c) {
  double r = sqrt(inner(a, a)), s = sqrt(inner(b, b)), t = sqrt(inner(c, c));
  double y = inner(outer(a, b), c), x = r * s * t + inner(a, b) * t + inner(b, c) * r + inner(c, a) * s;
  for (int halving = 0; halving < 4; halving++) x += sqrt(x * x + y * y);
  double z = x > 0 ? y / x : 0, w = z * z;
  return 32 * z * (1 - w * (1.0 / 3 - w * (1.0 / 5 - w * (1.0 / 7 - w / 9))));
}

// The Gauss linking number of the open loop with the thread. Each segment of the thread takes the sign of its
// native piercing, so that those add up.
DEVICE double linking(const Watch& watch, const float* points) {
  double total = 0;
  for (int number = 0; number < watch.legs; number++) {
    DoubleVector start = point_at(points, watch.leg_beads[2 * number]), end = point_at(points, watch.leg_beads[2 * number + 1]);
    for (int corner = 1; corner < watch.corners; corner++) {
      DoubleVector one = point_at(points, watch.loop[corner - 1]), other = point_at(points, watch.loop[corner]);
      DoubleVector a = minus(one, start), b = minus(other, start), c = minus(other, end), d = minus(one, end);
      total += watch.piercings[number] * (solid_angle(a, b, c) + solid_angle(c, d, a));
    }
  }
  return total / (-4 * 3.141592653589793);
}
