// What a move changes in the counts. A trial conformation is counted afresh.
#pragma once
#include "lattice/lockstep/sites.cuh"
#include "lattice/terms/dispatch.cuh"

// The gains of the terms if `bead` and the next bead move, as they do for the count.
DEVICE void local_term_gains(const Chain& chain, const Model& model, int bead, Site to, Site next_to, Counts& gain) {
  Column<Site> site = chain.site;
  Site old = site[bead], next_old = site[bead + 1];
#pragma unroll
  for (int k = FIRST_TERM; k < COUNTS; k++) {
    if (!uses(model, k)) continue;
    int before = term_count(k, model.term_table, site, bead, bead + 1, model.beads);
    site[bead] = to, site[bead + 1] = next_to;
    gain.terms[k] = term_count(k, model.term_table, site, bead, bead + 1, model.beads) - before;
    site[bead] = old, site[bead + 1] = next_old;
  }
}

DEVICE void trial_term_gains(const Chain& chain, const Model& model, Counts& gain) {
#pragma unroll
  for (int k = FIRST_TERM; k < COUNTS; k++)
    if (uses(model, k))
      gain.terms[k] = term_count(k, model.term_table, chain.trial, 0, model.beads - 1, model.beads) - chain.count[k];
}

// The weighted contacts that `bead` has `at` a site, with beads `first`, `first + 2`, ...
DEVICE int weighted_contacts(const Chain& chain, const Model& model, Column<Site> sites, int bead, Site at,
                             int first) {
  int total = 0;
  for (int other = first; other < model.beads; other += 2)
    total += no_contact(chain, at, sites[other]) ? 0 : model.multiples[bead * model.beads + other];
  return total;
}

// A kink jump is nearly always open in some thread of a warp, so asking would only cost time.
DEVICE bool worth_scoring(bool allowed) { return true; }

// The change in the counts if `bead` and the next bead move. Those two never form a pair.
DEVICE Counts local_gain(const Chain& chain, const Model& model, int bead, Site to, Site next_to) {
  Column<Site> site = chain.site;
  int pairs = 0, wall_h = 0, wall_p = 0, weighted = 0;
  for (int link = model.first_link[bead]; model.link_bead[link] <= bead + 1; link++) {
    int mover = model.link_bead[link];
    Site partner = site[model.link_partner[link]];
    pairs += no_contact(chain, site[mover], partner);
    pairs -= no_contact(chain, mover == bead ? to : next_to, partner);
  }
  if (model.walls) {
    int first = wall_contact(model, chain.room, to) - wall_contact(model, chain.room, site[bead]);
    int second = wall_contact(model, chain.room, next_to) - wall_contact(model, chain.room, site[bead + 1]);
    wall_h = first * is_hydrophobic(chain.hydrophobic, bead) + second * is_hydrophobic(chain.hydrophobic, bead + 1);
    wall_p = first + second - wall_h;
  }
  if (model.weighted) {
    for (int mover = bead; mover < bead + 2; mover++) {
      weighted += weighted_contacts(chain, model, site, mover, mover == bead ? to : next_to, ~mover & 1);
      weighted -= weighted_contacts(chain, model, site, mover, site[mover], ~mover & 1);
    }
  }
  Counts gain = {pairs, wall_h, wall_p, weighted};
  if (model.terms) local_term_gains(chain, model, bead, to, next_to, gain);
  return gain;
}

// The number of listed pairs that are in contact in the trial conformation.
DEVICE int touching_pairs(const Chain& chain, const Model& model) {
  Column<Site> trial = chain.trial;
  int misses = 0;
  if (!model.clique) {
    for (int k = 0; k < model.contacts; k++)
      misses += no_contact(chain, trial[model.contact_beads[2 * k]], trial[model.contact_beads[2 * k + 1]]);
    return model.contacts - misses;
  }
  // Take two even beads at a time. If their number is odd, the last is joined by an odd bead, which adds nothing
  // since it cannot touch other odd beads.
  for (int row = 0; row < model.clique_evens; row += 2) {
    Site a = trial[model.clique_bead[row]], b = trial[model.clique_bead[row + 1]];
    for (int k = model.clique_evens; k < model.clique; k++) {
      Site odd = trial[model.clique_bead[k]];
      misses += no_contact(chain, a, odd) + no_contact(chain, b, odd);
    }
  }
  return model.clique_tests - misses;
}

// The change in the counts by the trial conformation, given the change in its wall contacts.
DEVICE Counts count_gains(const Chain& chain, const Model& model, int wall_h, int wall_p) {
  int weighted = -chain.count[WEIGHTED];
  for (int bead = 0; bead < model.weighted; bead++)
    weighted += weighted_contacts(chain, model, chain.trial, bead, chain.trial[bead], bead + 3);
  Counts gain = {touching_pairs(chain, model) - chain.count[PAIRS], wall_h, wall_p, weighted};
  if (model.terms) trial_term_gains(chain, model, gain);
  return gain;
}

// The change in the counts by the trial conformation, with the wall contacts counted too.
DEVICE Counts trial_gain(const Chain& chain, const Model& model) {
  int wall = 0, wall_h = 0;
  if (model.walls) {
    for (int bead = 0; bead < model.beads; bead++) {
      int contact = wall_contact(model, chain.room, chain.trial[bead]);
      wall += contact;
      wall_h += contact & is_hydrophobic(chain.hydrophobic, bead);
    }
  }
  return count_gains(chain, model, wall_h - chain.count[WALL_H], wall - wall_h - chain.count[WALL_P]);
}
