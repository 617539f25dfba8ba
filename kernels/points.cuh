// Points of one chain in double precision, for what is observed of it.
#pragma once
#include "layout.cuh"

struct Point {
  double x, y, z;
};

DEVICE Point point_at(const float* points, int bead) { return {points[3 * bead], points[3 * bead + 1], points[3 * bead + 2]}; }

DEVICE Point minus(Point a, Point b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }

DEVICE Point plus(Point a, double factor, Point b) { return {a.x + factor * b.x, a.y + factor * b.y, a.z + factor * b.z}; }

DEVICE double inner(Point a, Point b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

DEVICE Point outer(Point a, Point b) { return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }

DEVICE double squared_gap(const float* points, int bead, int other) {
  Point apart = minus(point_at(points, bead), point_at(points, other));
  return inner(apart, apart);
}
