// Filling and keeping a trial conformation, which in this engine has a row for every bead.
#pragma once
#include "lattice/lockstep/chain.cuh"

// Begin a trial in which the beads from `first` to `last` move. The move fills their rows.
DEVICE void open_trial(const Chain& chain, const Model& model, int first, int last) {
  for (int bead = 0; bead < first; bead++) chain.trial[bead] = chain.site[bead];
  for (int bead = last + 1; bead < model.beads; bead++) chain.trial[bead] = chain.site[bead];
}

// Begin a trial in which the whole chain moves, and keeps its shape.
DEVICE void open_rigid_trial(const Chain& chain, const Model& model) {}

// `bead` goes to `own`, and `second` to `other`. That is the next bead, or `bead` again.
DEVICE void fill_jump(const Chain& chain, const Model& model, int bead, Site own, int second, Site other) {
  for (int k = 0; k < model.beads; k++) chain.trial[k] = bead == k ? own : second == k ? other : chain.site[k];
}

// The number of beads that a pull drags along, which is at `most` so many. Each takes the site of the bead two
// ahead, until the chain is connected again at a U-turn.
DEVICE int followers(const Chain& chain, int beads, int bead, int onward, int most) {
  Column<Site> site = chain.site;
  // `distance` is how far past `bead` a U-turn starts. Before `bead` it wraps around to a large number.
  unsigned distance = onward > 0 ? -bead : bead - 3, nearest = beads;
  Site diagonal = site[0] + site[2];
  for (int start = 0; start < beads - 3; start++, distance += onward) {
    Site next_diagonal = site[start + 1] + site[start + 3];
    nearest = diagonal == next_diagonal ? min(nearest, distance) : nearest;
    diagonal = next_diagonal;
  }
  return min(int(nearest) + 2, most);
}

// Fill the trial of a pull. `bead` goes to `first`, and at `most` so many beads follow. The next bead goes to
// `second`, and each later one to the site of the bead two ahead.
DEVICE void fill_pull(const Chain& chain, int beads, int bead, int onward, int most, Site first, Site second) {
  unsigned length = followers(chain, beads, bead, onward, most);
  for (int k = 0; k < beads; k++) {
    unsigned distance = (k - bead) * onward;
    Site held = chain.site[(distance > 1) & (distance <= length) ? k - 2 * onward : k];
    chain.trial[k] = distance > min(length, 1u) ? held : distance == 0 ? first : second;
  }
}

DEVICE void fill_splice(const Chain& chain, const Model& model, Splice splice) {
  auto [cut, length, join, source, way] = splice;
  for (int k = 0; k < model.beads; k++) {
    bool in_ring = (k > join) & (k <= join + length);
    int rest = k > join ? k - length : k;
    chain.trial[k] = chain.site[in_ring ? source : rest > cut ? rest + length : rest];
    source += in_ring ? way : 0;
    source -= (source <= cut) | (source > cut + length) ? way * length : 0;
  }
}

DEVICE bool keep_trial(Chain& chain, const Model& model, bool accepted) {
  if (accepted)
    for (int bead = 0; bead < model.beads; bead++) chain.site[bead] = chain.trial[bead];
  return accepted;
}

// Make the move that `local_gain` has scored.
DEVICE void keep_jump(const Chain& chain, int bead, Site to, Site next_to, bool accepted) {
  if (accepted) chain.site[bead] = to, chain.site[bead + 1] = next_to;
}
