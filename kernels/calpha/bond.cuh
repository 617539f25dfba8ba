// A bond: FENE with the repulsion of its beads (Kremer and Grest 1990), or else harmonic.
//
// A bond that is far too long gets the length NaN, which marks its trajectory as lost.
#pragma once
#include "calpha/repulsion.cuh"
#include "shared/elementary.cuh"

DEVICE void stretch(const Beads& chain, const Field& field, int bond, bool scoring) {
  constexpr float LIMIT_SQUARED = FENE_LIMIT * FENE_LIMIT;
  Vector along = between(vector_at(chain.place, bond), vector_at(chain.place, bond + 1));
  float squared = dot(along, along);
  float length = sqrtf(squared < field.broken_squared ? squared : NOT_A_NUMBER), shortness = 1 / length;
  put_vector(chain.unit, bond, scaled(shortness, along));
  chain.shortness[bond] = shortness;
  if (field.elastic) {
    float room = fmaf(squared, -1 / LIMIT_SQUARED, 1.0f), held = room > LEAST_ROOM ? room : LEAST_ROOM;
    Term core = repulsion(field, squared, shortness * shortness);
    chain.tension[bond] = length * (field.spring / held - core.push);
    if (scoring) {
      float strain = (held - room) / held - logarithm(held);
      chain.energy[bond] += fmaf(field.spring * strain, LIMIT_SQUARED / 2, core.energy);
    }
  } else {
    float strain = length - field.native_length[bond];
    chain.tension[bond] = field.spring * strain;
    if (scoring) chain.energy[bond] += field.spring * strain * strain * 0.5f;
  }
}
