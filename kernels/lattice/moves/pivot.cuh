// Pivot moves (Madras and Sokal 1988), and turns of the whole chain.
//
// Each chain draws its own symmetry of the lattice, and an inverse is as likely as the symmetry, so
// all chains may share the bead.
#pragma once
#include "lattice/moves/translate.cuh"

DEVICE int symmetry_choices(const Model& model) { return 8 * model.directions; }

// One symmetry of the lattice, as the images of the three axes.
DEVICE Lattice symmetry(Lattice lattice, const Model& model, int choice) {
  Site x = unit_step(lattice, choice >> 3);
  Site y = side_step(lattice, x, choice >> 1 & (model.directions - 3));
  Site z = diagonal(lattice) - magnitude(x) - magnitude(y);
  return {x, y, Site((choice & 1) == 0 ? z : -z)};
}

DEVICE Site turned(Lattice lattice, Lattice image, Site bond) {
  Site axis = magnitude(bond) == lattice.x ? image.x : magnitude(bond) == lattice.y ? image.y : image.z;
  return SignedSite(bond) > 0 ? axis : -axis;
}

// The shorter arm turns about `bead`.
DEVICE bool propose_pivot(Chain& chain, const Model& model, int bead, int choice) {
  Column<Site> site = chain.site, trial = chain.trial;
  Lattice image = symmetry(chain.lattice, model, choice);
  int last = model.beads - 1;
  int way = 2 * bead < last ? -1 : 1, end = way < 0 ? 0 : last;
  int lowest = min(bead, last - end), highest = max(bead, last - end);
  open_trial(chain, model, min(bead + way, end), max(bead + way, end));
  Site to = site[bead];
  bool clear = true, moved = false;
  for (int k = bead + way; clear & (k != end + way); k += way) {
    to += turned(chain.lattice, image, site[k] - site[k - way]);
    trial[k] = to, moved |= to != site[k];
    clear &= clear_of(chain, lowest, highest, k, to);
    if (model.walls) clear &= inside(model, chain.room, to);
  }
  return clear & moved;
}

// Turn the whole chain about `bead`. Between planes its lowest bead keeps its height instead, so that an adsorbed
// chain stays so.
DEVICE bool propose_turn(Chain& chain, const Model& model, int bead, int choice) {
  Column<Site> site = chain.site, trial = chain.trial;
  Lattice lattice = chain.lattice, image = symmetry(lattice, model, choice);
  int height = 0, new_height = 0, lowest = 0, new_lowest = 0;
  trial[0] = site[0];
  for (int k = 1; k < model.beads; k++) {
    Site bond = turned(lattice, image, site[k] - site[k - 1]);
    trial[k] = trial[k - 1] + bond;
    height += component(site[k] - site[k - 1], lattice.x);
    new_height += component(bond, lattice.x);
    lowest = min(lowest, height), new_lowest = min(new_lowest, new_height);
  }
  Site shift = model.walls == PLANES ? Site(lowest - new_lowest) : Site(site[bead] - trial[bead]);
  return shift_trial(chain, model, trial, shift);
}
