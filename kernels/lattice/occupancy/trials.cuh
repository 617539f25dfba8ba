// Filling and keeping a trial, which in this engine has rows only for the beads that move.
//
// lockstep/trials.cuh explains each function.
#pragma once
#include "lattice/occupancy/chain.cuh"

DEVICE void mark_moved(Chain& chain, int first, int last, int shape) {
  chain.first = first, chain.last = last, chain.shape = shape;
}

DEVICE void open_trial(Chain& chain, const Model& model, int first, int last) {
  mark_moved(chain, first, last, ANY_SHAPE);
}

DEVICE void open_rigid_trial(Chain& chain, const Model& model) { mark_moved(chain, 0, model.beads - 1, RIGID); }

DEVICE void fill_jump(Chain& chain, const Model& model, int bead, Site own, int second, Site other) {
  mark_moved(chain, bead, second, SLIDE_UP);
  chain.trial[bead] = own, chain.trial[second] = other;
}

DEVICE void fill_pull(Chain& chain, int beads, int bead, int onward, int most, Site first, Site second) {
  Column<Site> site = chain.site, trial = chain.trial;
  trial[bead] = first, trial[bead + onward] = second;  // a column has spare rows
  int stop = bead + onward * most, end = bead + onward * min(most, 1);
  while (end != stop) {
    end += onward;
    trial[end] = site[end - 2 * onward];
    if (site[end - 2 * onward] + site[end] == site[end - onward] + site[end + onward]) break;
  }
  mark_moved(chain, min(bead, end), max(bead, end), onward);
}

DEVICE void fill_splice(Chain& chain, const Model& model, Splice splice) {
  auto [cut, length, join, source, way] = splice;
  mark_moved(chain, min(cut, join) + 1, max(cut, join) + length, ANY_SHAPE);
  for (int k = join + 1; k <= cut; k++) chain.trial[k + length] = chain.site[k];
  for (int k = cut + 1; k <= join; k++) chain.trial[k] = chain.site[k + length];
  for (int k = join + 1; k <= join + length; k++) {
    chain.trial[k] = chain.site[source];
    source += way;
    source -= (source <= cut) | (source > cut + length) ? way * length : 0;
  }
}

// Two nodes may share a site in between. That is slower, and so a slide begins at its head.
DEVICE void make_move(const Chain& chain) {
  for (int k = chain.first; k <= chain.last; k++) {
    int bead = chain.shape == SLIDE_DOWN ? chain.first + chain.last - k : k;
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
