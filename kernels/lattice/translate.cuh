// A rigid shift along an axis that has walls. Local moves take very long to cross a large room.
#pragma once
#include "lattice/chain.cuh"

// Draw a shift. Each scale of length is equally likely, up to the chain's `reach`.
DEVICE Site draw_shift(Chain& chain, const Model& model) {
  int longest = chain.reach >> draw_below(chain.stream, 32 - __clz(chain.reach));
  unsigned length = 1 + draw_below(chain.stream, longest);
  return length * unit_step(chain.lattice, draw_below(chain.stream, model.wall_directions));
}

// Make the shifted `sites` the trial, and say whether it fits.
DEVICE bool shift_trial(const Chain& chain, const Model& model, Column<Site> sites, Site shift) {
  bool fits = true;
  for (int bead = 0; bead < model.beads; bead++) {
    chain.trial[bead] = sites[bead] + shift;
    fits &= inside(model, chain.room, chain.trial[bead]);
  }
  return fits;
}
