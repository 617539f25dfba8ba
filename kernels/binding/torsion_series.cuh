// A torsion as a Fourier series, the sum of a cos n phi + b sin n phi.
#pragma once
#include "calpha/beads.cuh"
#include "binding/arguments.cuh"

DEVICE void twist_by_series(const Beads& chain, const Strings& strings, int torsion) {
  Vector before = vector_at(chain.normal, torsion), after = vector_at(chain.normal, torsion + 1);
  float cos_phi = dot(before, after), sin_phi = dot(cross(before, after), vector_at(chain.unit, torsion + 1));
  float cosine = cos_phi, sine = sin_phi, slope = 0;
  for (int term = 0; term < TORSION_TERMS; term++) {
    const float* own = strings.harmonic + 2 * (torsion * TORSION_TERMS + term);
    slope = fmaf(fmaf(cosine, own[1], -(sine * own[0])), float(term + 1), slope);
    float next = fmaf(cosine, cos_phi, -(sine * sin_phi));
    sine = fmaf(sine, cos_phi, cosine * sin_phi), cosine = next;
  }
  chain.twist[torsion] = slope;
}
