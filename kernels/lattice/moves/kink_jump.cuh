// End, corner and crankshaft moves (Verdier and Stockmayer 1962; Especial 2018, section 3.2.4).
//
// All chains share `bead` and `turn`: for any given pair, the proposal is symmetric.
#pragma once
#include "lattice/acceptance.cuh"

// A new direction for an end's bond: one of all the directions except the present one.
DEVICE Site turn_end(Lattice lattice, Site bond, int choice) {
  Site step = unit_step(lattice, choice);
  return step == bond ? -lattice.z : step;
}

// A new direction for a crankshaft's `arm`, across `axis`. Each `turn` is its own inverse.
DEVICE Site turn_crank(Lattice lattice, Site arm, Site axis, int turn) {
  Site across = diagonal(lattice) - magnitude(arm) - magnitude(axis);
  Site quarter = (SignedSite(arm) > 0) ^ (turn == 1) ? across : -across;
  return turn == 0 ? -arm : quarter;
}

// Beads `first` and `first + 1` go to `to` and `next_to`. Only a crankshaft moves both.
DEVICE bool kink_jump(Chain& chain, const Model& model, Rule& rule, int bead, int turn) {
  Column<Site> site = chain.site;
  Lattice lattice = chain.lattice;
  unsigned coin = next_word(chain.stream);
  int last = model.beads - 1, first = min(bead, last - 1), ways = model.directions - 1;
  Site old = site[first], next_old = site[first + 1], to, next_to;
  // These are the sites to test. If only one bead moves, both are its new site, which no bead of the other parity
  // can occupy.
  Site own, other;
  if (bead == 0) {
    own = other = next_old + turn_end(lattice, old - next_old, draw_below(chain.stream, ways));
    to = own, next_to = next_old;
  } else if (bead == last) {
    own = other = old + turn_end(lattice, next_old - old, draw_below(chain.stream, ways));
    to = old, next_to = own;
  } else {
    Site before = site[bead - 1], after = site[min(bead + 2, last)];
    Site corner = before + next_old - old;
    Site arm = turn_crank(lattice, old - before, next_old - old, turn);
    own = corner == after ? before + arm : corner;
    other = corner == after ? after + arm : corner;
    to = own, next_to = corner == after ? other : next_old;
  }

  bool allowed = vacant(chain, model.beads, bead, own, other);
  if (model.walls) allowed &= inside(model, chain.room, own) & inside(model, chain.room, other);
  if (!worth_scoring(allowed)) return false;
  Counts gain = local_gain(chain, model, first, to, next_to);
  bool accepted = metropolis(chain, model, rule, coin, gain, allowed, symmetric());
  keep_jump(chain, first, to, next_to, accepted);
  return accepted;
}
