// The contacts that make the energy: native pairs and walls (Especial 2018, equation 3.3).
#pragma once
#include "box.cuh"
#include "chain.cuh"

DEVICE int is_hydrophobic(const Chain& chain, int bead) {
  return (chain.hydrophobic[bead >> 4] >> (bead & 15)) & 1;
}

DEVICE int wall_contact(const Chain& chain, Site site) {
  return !off_wall(chain.lattice, site, chain.far_corner);
}

// What the chain gains if `bead` and the next one move. Those two are never partners.
DEVICE Counts local_gain(const Chain& chain, const Model& model, int bead, Site to, Site next_to) {
  int pairs = 0, wall_h = 0, wall_p = 0;
  for (int link = model.first_link[bead]; model.link_bead[link] <= bead + 1; link++) {
    int mover = model.link_bead[link];
    Site partner = chain.site[model.link_partner[link]];
    pairs += apart(chain.lattice, chain.site[mover], partner);
    pairs -= apart(chain.lattice, mover == bead ? to : next_to, partner);
  }
  if (model.walls) {
    int first = wall_contact(chain, to) - wall_contact(chain, chain.site[bead]);
    int second = wall_contact(chain, next_to) - wall_contact(chain, chain.site[bead + 1]);
    wall_h = first * is_hydrophobic(chain, bead) + second * is_hydrophobic(chain, bead + 1);
    wall_p = first + second - wall_h;
  }
  return {pairs, wall_h, wall_p};
}

// What the chain gains by taking its trial conformation, counted afresh.
DEVICE Counts trial_gain(const Chain& chain, const Model& model) {
  int pairs = model.contacts, wall = 0, wall_h = 0;
  for (int k = 0; k < model.contacts; k++) {
    Site a = chain.trial[model.contact_beads[2 * k]], b = chain.trial[model.contact_beads[2 * k + 1]];
    pairs -= apart(chain.lattice, a, b);
  }
  if (model.walls) {
    for (int bead = 0; bead < model.beads; bead++) {
      int contact = wall_contact(chain, chain.trial[bead]);
      wall += contact;
      wall_h += contact & is_hydrophobic(chain, bead);
    }
  }
  return {pairs - chain.count[PAIRS], wall_h - chain.count[WALL_H], wall - wall_h - chain.count[WALL_P]};
}
