// Bond rebridging (Deutsch 1997; Li 2012, section 4.5.3): new bonds through the same sites.
//
// Each kind is its own reverse, drawn with the same probability, so proposals are symmetric.
#pragma once
#include "lattice/chain.cuh"

// The beads one side step from `bead` and from its neighbour `mate`.
DEVICE Occupants beside(const Chain& chain, const Model& model, int bead, int mate, int choice) {
  Site here = chain.site[bead], there = chain.site[mate];
  Site side = side_step(chain.lattice, there - here, choice & (model.directions - 3));
  return occupants(chain, model.beads, mate, here + side, there + side);
}

// An end bonds to a bead that it touches, and what lies between them is reversed.
DEVICE bool propose_end_rebridging(Chain& chain, const Model& model, int end, int direction) {
  Site target = chain.site[end] + unit_step(chain.lattice, direction);
  int met = occupants(chain, model.beads, end + 1, target, target).own;
  int cut = end == 0 ? -1 : met, stop = end == 0 ? met - 1 : end;
  bool allowed = (met != NOBODY) & (stop - cut > 1);
  if (allowed) fill_splice(chain, model, {cut, stop - cut, cut, stop, -1});
  return allowed;
}

// Replace two bonds that lie side by side with the two bonds across the gap between them. Parallel strands (type 2)
// stay one chain. Antiparallel strands (type 1) shed a ring, which a second such replacement must join to the chain
// again.
DEVICE bool propose_rebridging(Chain& chain, const Model& model, unsigned word, unsigned second_word) {
  int bits = side_bits(model);
  int choice = __umulhi(word, (model.beads - 1) << bits);
  int bead = choice >> bits;
  Occupants met = beside(chain, model, bead, bead + 1, choice);
  bool parallel = met.other == met.own + 1, antiparallel = met.other == met.own - 1;
  if (!(parallel | antiparallel)) return false;
  int across = min(met.own, met.other);
  int cut = min(bead, across), stop = max(bead, across);
  int length = stop - cut;

  choice = __umulhi(second_word, length << bits);
  bead = cut + 1 + (choice >> bits);
  int mate = bead == stop ? cut + 1 : bead + 1;
  met = beside(chain, model, bead, mate, choice);
  bool on_ring = ((met.own > cut) & (met.own <= stop)) | ((met.other > cut) & (met.other <= stop));
  int own = met.own > stop ? met.own - length : met.own;
  int other = met.other > stop ? met.other - length : met.other;
  bool backward = parallel | (own < other);
  Splice splice = {cut, length, parallel ? cut : min(own, other), parallel ? stop : backward ? bead : mate,
                   backward ? -1 : 1};
  int finish = backward ? mate : bead;
  bool undone = (splice.join == cut) & (splice.start == cut + 1) & (finish == stop);
  bool allowed = parallel | (!on_ring & (abs(own - other) == 1) & !undone);
  if (allowed) fill_splice(chain, model, splice);
  return allowed;
}
