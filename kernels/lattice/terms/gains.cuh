// What a move changes in the counts of the optional terms. Each fills `gain.terms`.
#pragma once
#include "lattice/chain.cuh"
#include "lattice/terms/dispatch.cuh"

// The gains if `bead` and the next bead move. They are moved for the count, and then back.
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
