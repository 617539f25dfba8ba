// One step of Langevin dynamics by BAOAB (Leimkuhler and Matthews 2013).
//
// The two half kicks between steps are joined into one, so the stored velocities are those just after the
// thermostat.
#pragma once
#include "calpha/beads.cuh"
#include "shared/noise.cuh"

// Move one bead, and return its squared distance from where it was when pairs were listed.
DEVICE float advance(const Beads& chain, const Motion& motion, float jolt, unsigned (&stream)[4], int bead) {
  float half_step = motion.time_step * 0.5f;
  Vector velocity = shifted(vector_at(chain.velocity, bead), motion.time_step, vector_at(chain.force, bead));
  Vector place = shifted(vector_at(chain.place, bead), half_step, velocity);
  velocity = shifted(scaled(motion.decay, velocity), jolt, normal_vector(stream));
  place = shifted(place, half_step, velocity);
  put_vector(chain.velocity, bead, velocity);
  put_vector(chain.place, bead, place);
  Vector strayed = between(vector_at(chain.anchor, bead), place);
  return dot(strayed, strayed);
}
