// Positions in double precision, for the observables of a chain.
#pragma once
#include "shared/types.cuh"

struct DoubleVector {
  double x, y, z;
};

DEVICE DoubleVector point_at(const float* points, int bead) { return {points[3 * bead], points[3 * bead + 1], points[3 * bead + 2]}; }

DEVICE DoubleVector minus(DoubleVector a, DoubleVector b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }

DEVICE DoubleVector plus(DoubleVector a, double factor, DoubleVector b) { return {a.x + factor * b.x, a.y + factor * b.y, a.z + factor * b.z}; }

DEVICE double inner(DoubleVector a, DoubleVector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

DEVICE DoubleVector outer(DoubleVector a, DoubleVector b) { return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x}; }

DEVICE double squared_gap(const float* points, int bead, int other) {
  DoubleVector apart = minus(point_at(points, bead), point_at(points, other));
  return inner(apart, apart);
}
