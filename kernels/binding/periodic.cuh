// The nearest image in a periodic box.
#pragma once
#include "binding/arguments.cuh"
#include "shared/vectors.cuh"

// Adding and then subtracting this number rounds a float to the nearest integer.
constexpr float WHOLE = 0x1.8p23f;

// The length in units of the box's edge, rounded to the nearest integer.
DEVICE float boxes(const Cell& cell, float length) { return fmaf(length, cell.inverse_box, WHOLE) - WHOLE; }

DEVICE Vector image(const Cell& cell, Vector a) {
  return {fmaf(-boxes(cell, a.x), cell.box, a.x), fmaf(-boxes(cell, a.y), cell.box, a.y), fmaf(-boxes(cell, a.z), cell.box, a.z)};
}

DEVICE Vector nearest(const Cell& cell, Vector start, Vector end) { return image(cell, between(start, end)); }
