// Pull moves (Lesh, Mitzenmacher and Whitesides 2003).
//
// Every elementary pull of a fixed list is equally likely, so proposals are symmetric once end pulls
// that leave a hook are barred (Gyorffy, Zavodszky and Szilagyi 2012). The reverse of a pull starts at
// another bead, so each chain makes its own draw.
#pragma once
#include "lattice/chain.cuh"

// The number of pulls. At either end, the head takes two steps or another bead a side step.
DEVICE int pull_choices(const Model& model) {
  return 2 * (model.directions * model.directions + ((model.beads - 1) << side_bits(model)));
}

DEVICE bool propose_pull(Chain& chain, const Model& model, int choice) {
  Column<Site> site = chain.site;
  Lattice lattice = chain.lattice;
  int last = model.beads - 1;
  bool forward = (choice & 1) == 0;
  int onward = forward ? 1 : -1;
  int pick = choice >> 1, end_pulls = model.directions * model.directions;
  bool at_head = pick < end_pulls;
  int depth = at_head ? 0 : 1 + ((pick - end_pulls) >> side_bits(model));
  int bead = forward ? depth : last - depth;
  auto [a, b, c, d] = four_sites(site, model.beads, forward ? bead - 1 : bead - 2);
  Site ahead = forward ? a : d, here = forward ? b : c, behind = forward ? c : b, beyond = forward ? d : a;

  Site side = side_step(lattice, here - ahead, pick & (model.directions - 3));
  Site first = ahead + side, second = here + side;
  bool alone = !at_head & ((depth == last) | (second == behind)), hook = at_head;
  if (at_head) {
    int outward = pick * (model.directions == 6 ? 43 : 64) >> 8;  // pick / directions
    second = here + unit_step(lattice, outward);
    first = second + unit_step(lattice, pick - model.directions * outward);
    hook = !apart(lattice, first, behind);
  }

  bool allowed = vacant(chain, model.beads, bead, first, alone ? first : second) & !hook;
  if (model.walls) allowed &= inside(model, chain.room, first) & (alone | inside(model, chain.room, second));
  if (!allowed) return false;

  bool mended = (depth >= last - 1) | !apart(lattice, second, beyond);
  fill_pull(chain, model.beads, bead, onward, alone ? 0 : mended ? 1 : last - depth, first, second);
  return true;
}
