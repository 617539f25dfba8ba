// One chain's protein, lattice and walls. A batch may hold any number of proteins.
//
// A warp is fastest if its chains have one protein, but it need not.
#pragma once
#include "lattice/arguments.cuh"

// The twin explains the fields.
struct Model : Models {
  int beads, contacts, clique, clique_evens, clique_tests, weighted, weighted_bits;
  const int *contact_beads, *clique_bead, *first_link, *link_bead, *link_partner, *multiples, *link_multiple;
  int kinds;
  const int *kind, *run_end, *kind_contact;
  int terms;
  const int* term_table;
  // This hides the number that the host gives, so that loops over the counts are unrolled.
  static constexpr int counts = OPTIONAL_TERMS ? COUNTS : FIRST_TERM;
};

DEVICE Model model_of(const Models& models, const Chains& chains, int index) {
  const int* entry = models.entries + chains.entry[index];
  return {models,
          entry[BEADS], entry[CONTACTS], entry[CLIQUE], entry[CLIQUE_EVENS], entry[CLIQUE_TESTS],
          entry[WEIGHTED_BEADS], entry[WEIGHTED_BITS],
          entry + entry[CONTACT_BEADS_AT], entry + entry[CLIQUE_BEAD_AT], entry + entry[FIRST_LINK_AT],
          entry + entry[LINK_BEAD_AT], entry + entry[LINK_PARTNER_AT], entry + entry[MULTIPLES_AT],
          entry + entry[LINK_MULTIPLE_AT], entry[KINDS], entry + entry[KIND_AT], entry + entry[RUN_END_AT],
          entry + entry[KIND_CONTACT_AT],
          OPTIONAL_TERMS ? entry[entry[TERMS_AT]] : 0, entry + entry[TERMS_AT]};
}

DEVICE bool uses(const Model& model, int count) { return model.terms >> count & 1; }
