// A rigid shift along one axis of a box. Local moves take very long to cross a large one.
#pragma once
#include "box.cuh"
#include "chain.cuh"

// In a wide site z has ten bits: a longer shift could wrap around and land inside again.
constexpr int Z_RANGE = 1024;

// Each scale of length is equally likely, from one site to the whole box.
DEVICE Site draw_shift(Chain& chain) {
  int longest = min(chain.span, Z_RANGE - 1 - chain.span);
  int reach = longest >> draw_below(chain.stream, 32 - __clz(longest));
  unsigned length = 1 + draw_below(chain.stream, reach);
  return length * unit_step(chain.lattice, draw_below(chain.stream, 6));
}

DEVICE bool propose_translation(const Chain& chain, const Model& model, Site shift) {
  bool fits = true;
  for (int bead = 0; bead < model.beads; bead++) {
    chain.trial[bead] = chain.site[bead] + shift;
    fits &= inside(chain.lattice, chain.trial[bead], chain.far_corner);
  }
  return fits;
}
