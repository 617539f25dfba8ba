// A C-alpha chain in scratch memory, for the length of a round.
#pragma once
#include "calpha/arguments.cuh"
#include "shared/vectors.cuh"

// The working arrays of a chain. Bond, turn and torsion k start at bead k, and are zero beyond the ends.
//
// A bond has its `unit` vector, its `shortness` 1 / r, its `tension` dU / dr, and the `pull` dU / d(bond) of all
// bonded terms. A turn is the angle between two bonds. It has a unit `normal`, and its `corner` holds the cosine, 1
// / sine and dU / d(turn). `twist` is dU / d(torsion). `anchor` holds the positions at which pairs were last
// listed, and `near` those pairs, as bits in [word][bead].
struct Beads {
  float *place, *velocity, *force, *anchor, *unit, *normal, *corner, *pull;
  float *shortness, *tension, *twist, *energy, *bending, *torsion;
  unsigned* near;
};

// A pair potential U at a distance r. The force is `push` = -U' / r times the separation.
struct Term {
  float energy, push;
};

// Loop over this thread's share of the first `count` beads.
#define FOR_OWN(bead, count) for (int bead = threadIdx.x; bead < (count); bead += blockDim.x)

DEVICE Beads beads_in(float* work, int beads) {
  int stride = beads + PADDING;
  float *vectors = work + 3 * PADDING, *numbers = work + PADDING;
  return {vectors + AT_PLACE * stride,     vectors + AT_VELOCITY * stride, vectors + AT_FORCE * stride,
          vectors + AT_ANCHOR * stride,    vectors + AT_UNIT * stride,     vectors + AT_NORMAL * stride,
          vectors + AT_CORNER * stride,    vectors + AT_PULL * stride,     numbers + AT_SHORTNESS * stride,
          numbers + AT_TENSION * stride,   numbers + AT_TWIST * stride,    numbers + AT_ENERGY * stride,
          numbers + AT_BENDING * stride,   numbers + AT_TORSION * stride,  (unsigned*)(work + BEAD_ROWS * stride)};
}

DEVICE void add_force(const Beads& chain, int bead, float push, Vector way) {
  put_vector(chain.force, bead, shifted(vector_at(chain.force, bead), push, way));
}

#define NOT_A_NUMBER __uint_as_float(0x7FC00000)
