// Filling and keeping a trial, which in this engine has rows only for the beads that move.
//
// lockstep/trials.cuh explains each function.
#pragma once
#include "lattice/occupancy/chain.cuh"

DEVICE void mark_moved(Chain& chain, int first, int last) { chain.first = first, chain.last = last, chain.rigid = false; }

DEVICE void open_trial(Chain& chain, const Model& model, int first, int last) { mark_moved(chain, first, last); }

DEVICE void open_rigid_trial(Chain& chain, const Model& model) {
  mark_moved(chain, 0, model.beads - 1);
  chain.rigid = true;
}

DEVICE void fill_jump(Chain& chain, const Model& model, int bead, Site own, int second, Site other) {
  mark_moved(chain, bead, second);
  chain.trial[bead] = own, chain.trial[second] = other;
}

DEVICE int followers(const Chain& chain, int beads, int bead, int onward, int most) {
  Column<Site> site = chain.site;
  for (int length = 2; length < most; length++, bead += onward)
    if (site[bead] + site[bead + 2 * onward] == site[bead + onward] + site[bead + 3 * onward]) return length;
  return most;
}

DEVICE void fill_pull(Chain& chain, int beads, int bead, int onward, int length, Site first, Site second) {
  int end = bead + onward * length;
  mark_moved(chain, min(bead, end), max(bead, end));
  chain.trial[bead + onward] = second, chain.trial[bead] = first;  // a column has spare rows
  for (int k = 0; k < length - 1; k++) chain.trial[bead + (k + 2) * onward] = chain.site[bead + k * onward];
}

DEVICE void fill_splice(Chain& chain, const Model& model, Splice splice) {
  auto [cut, length, join, source, way] = splice;
  mark_moved(chain, min(cut, join) + 1, max(cut, join) + length);
  for (int k = join + 1; k <= cut; k++) chain.trial[k + length] = chain.site[k];
  for (int k = cut + 1; k <= join; k++) chain.trial[k] = chain.site[k + length];
  for (int k = join + 1; k <= join + length; k++) {
    chain.trial[k] = chain.site[source];
    source += way;
    source -= (source <= cut) | (source > cut + length) ? way * length : 0;
  }
}

// Two nodes may share a site in between, since no site is looked up.
DEVICE void make_move(const Chain& chain) {
  for (int bead = chain.first; bead <= chain.last; bead++) {
    remove(chain, bead);
    chain.site[bead] = chain.trial[bead];
    enter(chain, bead);
  }
}

DEVICE bool keep_trial(const Chain& chain, const Model& model, bool accepted) {
  if (accepted) make_move(chain);
  return accepted;
}

DEVICE void keep_jump(const Chain& chain, int bead, Site to, Site next_to, bool accepted) {
  if (accepted) make_move(chain);
}
