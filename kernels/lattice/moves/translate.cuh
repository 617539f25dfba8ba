// Translations and hops: rigid shifts along an axis that has walls, or along a patterned surface. Local moves take
// very long to cross a large room.
//
// A hop goes to a wall, however distant, or back. The shifts along one axis that keep a chain inside give n positions
// in a row. From the last in the drawn direction, a hop proposes any of the other n - 1. From those it proposes the
// last. So each direction keeps detailed balance by itself, with a Hastings factor of n - 1 for leaving the wall and
// 1 / (n - 1) for going there.
#pragma once
#include "lattice/acceptance.cuh"

// Draw a shift. Each scale of length is equally likely, up to the chain's `reach`.
DEVICE Site draw_shift(Chain& chain, const Model& model) {
  int longest = chain.reach >> draw_below(chain.stream, 32 - __clz(chain.reach));
  unsigned length = 1 + draw_below(chain.stream, longest);
  return length * unit_step(chain.lattice, draw_below(chain.stream, model.shift_directions));
}

// Make the shifted `sites` the trial, and say whether it fits.
DEVICE bool shift_trial(Chain& chain, const Model& model, Column<Site> sites, Site shift) {
  bool fits = true;
  open_rigid_trial(chain, model);
  for (int bead = 0; bead < model.beads; bead++) {
    chain.trial[bead] = sites[bead] + shift;
    fits &= inside(model, chain.room, chain.trial[bead]);
  }
  return fits;
}

// By how many sites a chain can shift in a direction, and against it.
struct Leeway {
  int ahead, behind;
};

// Twice the distance of a site from the middle of the room, with its sign. It is 0 along a free axis.
DEVICE int off_centre(const Model& model, Room room, Site site, int axis) {
  int low = axis * model.field_bits, mask = (1 << model.field_bits) - 1;
  return 2 * int(Site(site & model.bounded) >> low & mask) - int(room.far_corner >> low & mask);
}

// The length, rounded down, of the chord of the room on which a site is `along` off centre.
DEVICE int chord_length(const Model& model, Room room, Site site, int along) {
  int size = (room.far_corner & ((1 << model.field_bits) - 1)) + 1;
  if (model.walls != ROUND) return size;
  int square = size * size + along * along, root = 0;
  for (int axis = 0; axis < 3; axis++) {
    int offset = off_centre(model, room, site, axis);
    square -= offset * offset;
  }
  for (int bit = 1 << (model.field_bits - 1); bit; bit >>= 1) root += (root + bit) * (root + bit) <= square ? bit : 0;
  return root;
}

// This works on coordinates, and tries no shift, since a long one could wrap around.
DEVICE Leeway leeway_of(const Chain& chain, const Model& model, int direction) {
  int ahead = 1 << SPAN_BITS, behind = 1 << SPAN_BITS;
  for (int bead = 0; bead < model.beads; bead++) {
    int along = off_centre(model, chain.room, chain.site[bead], direction >> 1);
    along = (direction & 1) == 0 ? along : -along;
    int chord = chord_length(model, chain.room, chain.site[bead], along);
    ahead = min(ahead, (chord - along) >> 1), behind = min(behind, (chord + along) >> 1);
  }
  return {ahead, behind};
}

// `direction` is below `model.wall_directions`. The random `word` chooses the position of a chain that leaves the wall.
DEVICE Proposal propose_hop(Chain& chain, const Model& model, int direction, unsigned word) {
  auto [ahead, behind] = leeway_of(chain, model, direction);
  int others = ahead + behind, log_others = log_of(others, model.log_table);
  int length = ahead == 0 ? -1 - int(__umulhi(word, others)) : ahead;
  Site shift = SiteSum(length) * unit_step(chain.lattice, direction);
  open_rigid_trial(chain, model);
  for (int bead = 0; bead < model.beads; bead++) chain.trial[bead] = chain.site[bead] + shift;
  return {others > 0, {true, ahead == 0 ? log_others : -log_others}};
}
