// What is on a site, found by scanning the beads of its sublattice.
#pragma once
#include "lattice/energy.cuh"
#include "lattice/lockstep/chain.cuh"

// The sites of the four beads from `first` on. A bead beyond the chain gets an arbitrary site.
DEVICE Window four_sites(Column<Site> site, int beads, int first) {
  int last = beads - 1;
  return {site[max(first, 0)], site[max(first + 1, 0)], site[min(first + 2, last)], site[min(first + 3, last)]};
}

// `is_hydrophobic`, for a bead that differs from chain to chain.
DEVICE int own_hydrophobic(const Chain& chain, int bead) { return is_hydrophobic(chain.hydrophobic, bead); }

// Whether the sites `own` and `other` are both free. Even and odd beads lie on different sublattices, so each site
// is compared with half the chain. `own` is on the sublattice of `bead`, and `other` on the other one.
DEVICE bool vacant(const Chain& chain, int beads, int bead, Site own, Site other) {
  Column<Site> site = chain.site;
  Site even = bead & 1 ? other : own, odd = bead & 1 ? own : other;
  bool clear = site[beads - 1] != even;
  for (int k = 0; k < beads - 1; k += 2) clear &= (site[k] != even) & (site[k + 1] != odd);
  return clear;
}

// The beads on two sites. `own` is on the sublattice of `bead`, and `other` is not.
DEVICE Occupants occupants(const Chain& chain, int beads, int bead, Site own, Site other) {
  Column<Site> site = chain.site;
  Site even = bead & 1 ? other : own, odd = bead & 1 ? own : other;
  int on_even = site[beads - 1] == even ? beads - 1 : NOBODY, on_odd = NOBODY;
  for (int k = 0; k < beads - 1; k += 2) {
    on_even = site[k] == even ? k : on_even;
    on_odd = site[k + 1] == odd ? k + 1 : on_odd;
  }
  return {bead & 1 ? on_odd : on_even, bead & 1 ? on_even : on_odd};
}

// Whether no bead from `lowest` to `highest` is on a site of the sublattice of `bead`.
DEVICE bool clear_of(const Chain& chain, int lowest, int highest, int bead, Site site) {
  bool clear = true;
  for (int other = lowest + ((lowest ^ bead) & 1); other <= highest; other += 2) clear &= chain.site[other] != site;
  return clear;
}

// The CPU has a faster form of this.
DEVICE bool no_contact(const Chain& chain, Site a, Site b) { return apart(chain.lattice, a, b); }

// All contacts that are not bonds, whatever their energy.
DEVICE int count_contacts(const Chain& chain, const Model& model) {
  int contacts = 0, beads = model.beads;
  for (int bead = 0; bead < beads - 3; bead++)
    for (int other = bead + 3; other < beads; other += 2)
      contacts += !no_contact(chain, chain.site[bead], chain.site[other]);
  return contacts;
}
