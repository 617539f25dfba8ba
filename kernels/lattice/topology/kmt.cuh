// KMT reduction (Koniaris and Muthukumar 1991; Especial 2018, section 3.2.5), in exact integers.
//
// A corner is cut off if nothing touches its triangle.
#pragma once
#include "shared/types.cuh"

struct Vector {
  int64 x, y, z;
};

// The directions in which the two ends go on to infinity. Both are zero for an open chain.
struct Rays {
  Vector first, last;
};

DEVICE Vector corner(const int64* points, int k) { return {points[3 * k], points[3 * k + 1], points[3 * k + 2]}; }

DEVICE Vector minus(Vector a, Vector b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }

DEVICE Vector cross(Vector a, Vector b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

DEVICE int64 dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

DEVICE bool opposed(int64 a, int64 b) { return (a < 0) & (b > 0) | (a > 0) & (b < 0); }

// Whether a line meets the triangle of corner `middle` and its neighbours, or its edge.
DEVICE bool pierces(const int64* points, int middle, Vector start, Vector direction) {
  Vector a = minus(corner(points, middle - 1), start), b = minus(corner(points, middle), start);
  Vector c = minus(corner(points, middle + 1), start);
  int64 u = dot(direction, cross(a, b)), v = dot(direction, cross(b, c)), w = dot(direction, cross(c, a));
  return (u >= 0) & (v >= 0) & (w >= 0) | (u <= 0) & (v <= 0) & (w <= 0);
}

// Whether any other part of the chain touches the triangle at corner `middle`. A bond in the triangle's plane
// cannot cross the chain, so only its ends need a test.
DEVICE bool is_blocked(const int64* points, int count, int middle, Rays rays) {
  Vector tip = corner(points, middle);
  Vector normal = cross(minus(corner(points, middle - 1), tip), minus(corner(points, middle + 1), tip));
  if (!(normal.x | normal.y | normal.z)) return false;
  int64 plane = dot(normal, tip), before = 0;
  for (int k = 0; k < count; k++) {
    Vector point = corner(points, k);
    int64 height = dot(normal, point) - plane;
    if (height == 0 && abs(k - middle) > 1 && pierces(points, middle, point, normal)) return true;
    if (opposed(height, before) && pierces(points, middle, point, minus(corner(points, k - 1), point))) return true;
    before = height;
  }
  for (int end = 0; end < 2; end++) {
    Vector point = corner(points, end * (count - 1)), ray = end ? Vector(rays.last) : Vector(rays.first);
    bool towards = opposed(dot(normal, point) - plane, dot(normal, ray));
    if (towards && pierces(points, middle, point, ray)) return true;
  }
  return false;
}

// Leave in `points` the corners that cannot be cut off, and count them. The ends stay.
DEVICE int reduce_chain(const int64* beads, int count, int64* points, Rays rays) {
  for (int k = 0; k < 3 * count; k++) points[k] = beads[k];
  for (int before = 0; count != before;) {
    before = count;
    for (int middle = 1; middle < count - 1; middle++) {
      if (is_blocked(points, count, middle, rays)) continue;
      count--;
      for (int k = 3 * middle; k < 3 * count; k++) points[k] = points[k + 3];
    }
  }
  return count;
}
