// One step of a search: fragments are lifted, and grown again depth first.
//
// This follows Zhang, Kou and Liu (2007), but the Metropolis threshold is drawn first. Growth then turns back as soon
// as the new beads fall behind what the old ones gained, and ends at the first new conformation that would be
// accepted. It keeps no detailed balance.
#pragma once
#include "lattice/regrowth/fragments.cuh"

constexpr int LN_2_UNITS = 177;
// A way is one word: its rank, its gain plus this offset, and in three bits its direction.
constexpr int GAIN_OFFSET = 1 << 28;

// A bit for each direction in which the site is vacant and the anchor stays within reach.
DEVICE int open_ways(const Grid& grid, const Model& model, const Stack& stack, int row) {
  int parent = stack.parent[row], anchor = stack.anchor[row], ways = 0;
  for (int way = 0; way < MAX_WAYS; way++) ways |= (content(grid, grid.cell[parent] + cell_step(way)) == 0) << way;
  ways &= (1 << model.directions) - 1;
  if (anchor >= 0) {
    auto [x, y, z] = offset_of(grid.site[anchor] - grid.site[parent]);
    int toward = (x > 0) + 2 * (x < 0) + 4 * (y > 0) + 8 * (y < 0) + 16 * (z > 0) + 32 * (z < 0);
    ways &= abs(x) + abs(y) + abs(z) > stack.reach[row] ? toward : -1;
  }
  return ways;
}

// Gumbel's noise on the gains ranks the ways as draws by their Boltzmann weights would.
DEVICE void list_ways(Grid& grid, const Model& model, const Plan& plan, const Guide& guide, const Stack& stack, int row,
                      bool retracing, bool is_last) {
  int bead = stack.bead[row], parent = stack.parent[row], count = 0;
  unsigned word = next_word(grid.stream);
  int64 spread = guide.temperature * guide.style[NOISE], lacking = stack.floor[row] - stack.won[row];
  for (int ways = open_ways(grid, model, stack, row); ways; ways &= ways - 1) {
    int way = __ffs(ways) - 1;
    Site site = grid.site[parent] + model.neighbours[way];
    if (model.walls && !inside(model, grid.room, site)) continue;
    auto [gain, bias] = gain_at(grid, model, plan, guide, bead, site, grid.cell[parent] + grid.cell_step[way]);
    bool is_old = retracing && site == grid.kept_site[bead];
    int64 noise = plan.noise[word & ((1 << NOISE_BITS) - 1)] * spread >> 2 * GUIDE_BITS;
    int64 rank = gain + bias + noise - (is_old ? UNIT / 2 : 0);
    word >>= NOISE_BITS;
    if (gain >= lacking && !(is_old && is_last))
      stack.way[row * MAX_WAYS + count++] = rank * (int64(1) << 32) + int64(gain + GAIN_OFFSET) * 8 + way;
  }
  stack.ways[row] = count;
}

DEVICE void take_best_way(const Grid& grid, const Model& model, const Plan& plan, const Stack& stack, int row) {
  int first = row * MAX_WAYS, bead = stack.bead[row], parent = stack.parent[row], left = --stack.ways[row];
  int64 best = stack.way[first + left];
  for (int k = first; k < first + left; k++) {
    int64 other = stack.way[k];
    stack.way[k] = min(other, best), best = max(other, best);
  }
  grid.site[bead] = grid.site[parent] + model.neighbours[best & 7];
  grid.cell[bead] = grid.cell[parent] + grid.cell_step[best & 7];
  put(grid, plan, bead);
  stack.won[row + 1] = stack.won[row] + (best >> 3 & ((1 << 29) - 1)) - GAIN_OFFSET;
}

// Whether all the beads found sites on which they gain what is `needed`. If not, none has.
DEVICE bool grow(Grid& grid, const Model& model, const Plan& plan, const Guide& guide, const Stack& stack, int grown,
                 int64 needed) {
  stack.won[0] = 0;
  for (int row = 0, retraced = 0, placings = guide.style[PLACINGS];; row++, placings--) {
    if (row < grown) list_ways(grid, model, plan, guide, stack, row, retraced == row, row == grown - 1);
    else if (stack.won[row] + shape_gain(grid, model, plan) >= needed) return true;
    else stack.ways[row] = 0;
    while (stack.ways[row] == 0 || placings == 0) {
      if (row == 0) return false;
      lift(grid, stack.bead[--row]);
    }
    take_best_way(grid, model, plan, stack, row);
    if (retraced >= row) retraced = row + (grid.site[stack.bead[row]] == grid.kept_site[stack.bead[row]]);
  }
}

// A random part of what `shape_gain` could add, once all the beads are placed.
DEVICE int64 leeway_for_shape(Grid& grid, const Model& model, const Plan& plan, int grown) {
  int64 most = 0;
  for (int k = FIRST_TERM; k < model.counts; k++)
    if (uses(model, k) && !(plan.site_terms >> k & 1))
      most += max(plan.guide_weight[k], -plan.guide_weight[k]) * grown >> GUIDE_BITS;
  return most ? most * draw_below(grid.stream, UNIT) >> GUIDE_BITS : 0;
}

// Whether the chain has a new conformation.
DEVICE bool regrow(Grid& grid, const Model& model, const Plan& plan, const Guide& guide, const Stack& stack) {
  int64 budget = budget_from(next_word(grid.stream), model.log_table), lost = 0;
  int64 allowance = budget * guide.temperature * LN_2_UNITS >> (LOG_BITS + GUIDE_BITS);
  int grown = choose_fragments(grid, model, plan, guide, stack);
  for (int row = grown - 1; row >= 0; row--) {
    int bead = stack.bead[row];
    stack.floor[row] = -lost;
    lift(grid, bead);
    lost += gain_at(grid, model, plan, guide, bead, grid.site[bead], grid.cell[bead]).gain;
  }
  int64 lowest = lost - allowance - leeway_for_shape(grid, model, plan, grown);
  for (int row = 0; row < grown; row++) stack.floor[row] += lowest - guide.style[SLACK] * (row < grown - 1);
  bool moved = grow(grid, model, plan, guide, stack, grown, lost - allowance + shape_gain(grid, model, plan));
  for (int row = 0; row < grown; row++) {
    int bead = stack.bead[row];
    if (moved) {
      grid.kept_site[bead] = grid.site[bead], grid.kept_cell[bead] = grid.cell[bead];
    } else {
      grid.site[bead] = grid.kept_site[bead], grid.cell[bead] = grid.kept_cell[bead];
      put(grid, plan, bead);
    }
  }
  return moved;
}
