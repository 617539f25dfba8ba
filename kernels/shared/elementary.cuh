// Elementary functions by series, since no two libraries agree in the last bit.
#pragma once
#include "shared/types.cuh"

constexpr unsigned ROOT_HALF_BITS = 0x3F3504F3, ONE_BITS = 0x3F800000;

// ln x, by writing x = 2^e m with m between 1/sqrt(2) and sqrt(2), and the series of artanh.
DEVICE float logarithm(float x) {
  unsigned bits = __float_as_uint(x) + (ONE_BITS - ROOT_HALF_BITS);
  float m = __uint_as_float((bits & 0x7FFFFF) + ROOT_HALF_BITS);
  float z = (m - 1) / (m + 1), w = z * z;
  float series = fmaf(fmaf(fmaf(w, 2.0f / 7, 2.0f / 5), w, 2.0f / 3), w, 2.0f);
  return fmaf(float(int(bits >> 23) - 127), 0.69314718f, z * series);
}

// sin(pi u / 2), for u from -1 to 1.
DEVICE float quarter_sine(float u) {
  float w = u * u;
  float high = fmaf(fmaf(w, -3.5988432e-6f, 1.6044118e-4f), w, -4.6817541e-3f);
  return u * fmaf(fmaf(fmaf(high, w, 7.9692626e-2f), w, -0.6459641f), w, 1.5707964f);
}

// arccos by the polynomial of Abramowitz and Stegun, 4.4.46.
DEVICE float arc_cosine(float cosine) {
  float x = fabsf(cosine);
  float high = fmaf(fmaf(fmaf(x, -0.0012624911f, 0.0066700901f), x, -0.0170881256f), x, 0.030891881f);
  float low = fmaf(fmaf(fmaf(high, x, -0.0501743046f), x, 0.0889789874f), x, -0.2145988016f);
  float angle = sqrtf(1 - x > 0 ? 1 - x : 0.0f) * fmaf(low, x, 1.570796305f);
  return cosine < 0 ? 3.1415927f - angle : angle;
}
