// Pull moves (Lesh, Mitzenmacher and Whitesides 2003).
//
// Every elementary pull of a fixed list is equally likely, so proposals are symmetric once end pulls
// that leave a hook are barred (Gyorffy, Zavodszky and Szilagyi 2012). The reverse of a pull starts at
// another bead, so each chain makes its own draw.
#pragma once
#include "box.cuh"
#include "chain.cuh"

constexpr int END_PULLS = 36;

// From either end: two free steps for the head, or a side step for any later bead.
DEVICE int pull_choices(int beads) { return 2 * (END_PULLS + 4 * (beads - 1)); }

// One of the four directions across `bond`.
DEVICE Site side_step(Lattice lattice, Site bond, int choice) {
  Site axis = (choice & 2) == 0 ? lattice.x : lattice.y;
  axis = axis == magnitude(bond) ? lattice.z : axis;
  return (choice & 1) == 0 ? axis : -axis;
}

// Beads follow two places behind, until the next one already touches: at a U-turn.
DEVICE int last_follower(const Chain& chain, int beads, int bead, int onward) {
  int upper = beads - 1, lower = 0;
  for (int start = 0; start < beads - 3; start++) {
    bool u_turn = !apart(chain.lattice, chain.site[start], chain.site[start + 3]);
    upper = u_turn & (bead <= start) ? min(upper, start + 2) : upper;
    lower = u_turn & (bead >= start + 3) ? start + 1 : lower;
  }
  return onward > 0 ? upper : lower;
}

// Fill the trial: `bead` goes to `first`, the next to `second`, and those behind follow.
DEVICE bool propose_pull(const Chain& chain, const Model& model, int choice) {
  Column<Site> site = chain.site;
  Lattice lattice = chain.lattice;
  int last = model.beads - 1;
  int onward = (choice & 1) == 0 ? 1 : -1;
  int pick = choice >> 1;
  bool at_head = pick < END_PULLS;
  int depth = at_head ? 0 : (pick - END_PULLS + 4) >> 2;
  int bead = onward > 0 ? depth : last - depth;
  Site here = site[bead];
  Site ahead = site[at_head ? bead : bead - onward];
  Site behind = site[depth == last ? bead : bead + onward];
  Site beyond = site[depth >= last - 1 ? bead : bead + 2 * onward];

  Site side = side_step(lattice, here - ahead, pick);
  Site second = here + (at_head ? unit_step(lattice, pick / 6) : side);
  Site first = at_head ? second + unit_step(lattice, pick % 6) : ahead + side;
  bool alone = !at_head & ((depth == last) | (second == behind));
  bool hook = at_head & !apart(lattice, first, behind);

  bool allowed = vacant(site, model.beads, bead, first, alone ? first : second) & !hook;
  if (model.walls) {
    allowed &= inside(lattice, first, chain.far_corner);
    allowed &= alone | inside(lattice, second, chain.far_corner);
  }
  if (!allowed) return false;

  int mate = alone ? bead : bead + onward;
  bool mended = alone | (depth >= last - 1) | !apart(lattice, second, beyond);
  int stop = mended ? mate : last_follower(chain, model.beads, bead, onward);
  int lowest = min(bead, stop), highest = max(bead, stop);
  for (int k = 0; k < model.beads; k++) {
    Site leader = site[onward > 0 ? max(k - 2, 0) : min(k + 2, last)];
    Site moved = bead == k ? first : mate == k ? second : leader;
    chain.trial[k] = (lowest <= k) & (highest >= k) ? moved : site[k];
  }
  return true;
}
