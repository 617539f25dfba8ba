// The potential of a crowder, from its surface (Bhattacharya 2014, equations 4.4 and 4.5).
#pragma once
#include "binding/layout.cuh"
#include "calpha/beads.cuh"

// The caller applies the cutoff. The potential stops growing at an overlap of RANGE / 2.
DEVICE Term crowder(float squared, float contact, float twelfth, float sixth) {
  float length = sqrtf(squared), gap = length - contact + RANGE;
  float ratio = RANGE / (gap > RANGE / 2 ? gap : RANGE / 2);
  float second = ratio * ratio, power = second * second * second;
  float slope = power * fmaf(power + power, twelfth, -sixth) * ratio * (6 / RANGE);
  return {power * fmaf(power, twelfth, -sixth), (slope < STRONGEST_SHOVE ? slope : STRONGEST_SHOVE) / length};
}
