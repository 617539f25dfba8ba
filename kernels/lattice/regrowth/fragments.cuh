// The choice of the fragments that one step regrows.
//
// The first lies around a bead that gains too little where it is. The others touch it, so that strands can trade
// places, which regrowing one fragment in a dense core cannot do.
#pragma once
#include "lattice/regrowth/gains.cuh"
#include "shared/random.cuh"

// So many neighbours are looked at, at most, to find the further fragments.
constexpr int LOOKS = 24;

// Of a few random beads, the one that falls furthest short of its ideal gain.
DEVICE int worst_bead(Grid& grid, const Model& model, const Plan& plan, const Guide& guide) {
  int worst = 0, shortfall = -(1 << 30);
  for (int k = 0; k < guide.style[DRAWN_BEADS]; k++) {
    int bead = draw_below(grid.stream, model.beads);
    int gain = gain_at(grid, model, plan, guide, bead, grid.site[bead], grid.cell[bead]).gain;
    if (plan.ideal_gain[bead] - gain > shortfall) worst = bead, shortfall = plan.ideal_gain[bead] - gain;
  }
  return worst;
}

// Add a fragment around `bead` to the `grown` rows of the stack, and return the new number.
DEVICE int add_fragment(Grid& grid, const Model& model, const Guide& guide, const Stack& stack, int grown, int bead) {
  int shortest = guide.style[SHORTEST], longest = guide.style[LONGEST];
  int length = shortest + draw_below(grid.stream, longest - shortest + 1);
  int lowest = bead - draw_below(grid.stream, length), low = bead, high = bead;
  while (low > max(lowest, 0) && !grid.taken[low]) low--;
  while (high < min(lowest + length, model.beads) - 1 && !grid.taken[high + 2]) high++;
  for (int row = low; row < high + 3; row++) grid.taken[row] = 1;
  bool upward = draw_below(grid.stream, 2) == 1;
  int way = low > 0 && (upward || high == model.beads - 1) ? 1 : -1;
  int first = way > 0 ? low : high, last = way > 0 ? high : low;
  for (int k = 0; k <= high - low; k++) {
    stack.bead[grown + k] = first + k * way, stack.parent[grown + k] = first + (k - 1) * way;
    stack.anchor[grown + k] = last + way < model.beads ? last + way : -1;
    stack.reach[grown + k] = high - low - k;
  }
  return grown + high - low + 1;
}

// Fill the stack, and return the number of its beads.
DEVICE int choose_fragments(Grid& grid, const Model& model, const Plan& plan, const Guide& guide, const Stack& stack) {
  int grown = add_fragment(grid, model, guide, stack, 0, worst_bead(grid, model, plan, guide));
  int more = ((guide.style[FRAGMENTS] + draw_below(grid.stream, UNIT)) >> GUIDE_BITS) - 1;
  for (int look = 0; look < LOOKS && more; look++) {
    Site cell = grid.cell[stack.bead[draw_below(grid.stream, grown)]];
    cell += grid.cell_step[draw_below(grid.stream, model.directions)];
    if (draw_below(grid.stream, UNIT) < guide.style[FAR_SHARE])
      cell += grid.cell_step[draw_below(grid.stream, model.directions)];
    int met = content(grid, cell);
    if (met && !grid.taken[(met >> KIND_BITS) + 1])
      grown = add_fragment(grid, model, guide, stack, grown, met >> KIND_BITS), more--;
  }
  for (int row = 0; row < grown; row++) {
    int bead = stack.bead[row];
    grid.taken[bead] = grid.taken[bead + 1] = grid.taken[bead + 2] = 0;
  }
  return grown;
}
