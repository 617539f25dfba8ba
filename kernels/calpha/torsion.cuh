// The torsion of three bonds, k [1 - cos x + third (1 - cos 3x)] with x = phi - phi_0.
#pragma once
#include "calpha/beads.cuh"

DEVICE void twist(const Beads& chain, const Field& field, int torsion, bool scoring) {
  Vector before = vector_at(chain.normal, torsion), after = vector_at(chain.normal, torsion + 1);
  float cos_phi = dot(before, after), sin_phi = dot(cross(before, after), vector_at(chain.unit, torsion + 1));
  float cos_native = field.native_twist[2 * torsion], sin_native = field.native_twist[2 * torsion + 1];
  float sine = fmaf(sin_phi, cos_native, -(cos_phi * sin_native));
  chain.twist[torsion] = chain.torsion[torsion] * sine * fmaf(field.third, fmaf(-12 * sine, sine, 9.0f), 1.0f);
  if (scoring) {
    float cosine = fmaf(cos_phi, cos_native, sin_phi * sin_native);
    float triple = cosine * fmaf(4 * cosine, cosine, -3.0f);
    chain.energy[torsion] += chain.torsion[torsion] * fmaf(field.third, 1 - triple, 1 - cosine);
  }
}
