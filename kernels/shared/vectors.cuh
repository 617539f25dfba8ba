// Vectors in single precision. A column holds each in three rows.
#pragma once
#include "shared/types.cuh"
#include "shared/memory.cuh"

struct Vector {
  float x, y, z;
};

template <class Rows>
DEVICE Vector vector_at(Rows rows, int index) { return {rows[3 * index], rows[3 * index + 1], rows[3 * index + 2]}; }

template <class Rows>
DEVICE void put_vector(Rows rows, int index, Vector a) {
  rows[3 * index] = a.x, rows[3 * index + 1] = a.y, rows[3 * index + 2] = a.z;
}

DEVICE Vector between(Vector start, Vector end) { return {end.x - start.x, end.y - start.y, end.z - start.z}; }

DEVICE float dot(Vector a, Vector b) { return fmaf(a.x, b.x, fmaf(a.y, b.y, a.z * b.z)); }

DEVICE Vector shifted(Vector start, float length, Vector way) {
  return {fmaf(length, way.x, start.x), fmaf(length, way.y, start.y), fmaf(length, way.z, start.z)};
}

DEVICE Vector scaled(float factor, Vector a) { return {factor * a.x, factor * a.y, factor * a.z}; }

DEVICE Vector cross(Vector a, Vector b) {
  return {fmaf(a.y, b.z, -(a.z * b.y)), fmaf(a.z, b.x, -(a.x * b.z)), fmaf(a.x, b.y, -(a.y * b.x))};
}
