// The working copy of a search: its chain on a grid of cells, its plan, and its stack.
//
// The grid wraps around, and is read without checking which site a cell stands for. So two beads that are far apart
// may block or attract each other. That can only mislead the search: beads on one site always share a cell, and a
// score is counted from the sites themselves.
#pragma once
#include "lattice/walls.cuh"

constexpr int CELLS = 1 << CELL_BITS;

// The twin explains the fields of these three.
struct Grid {
  Column<unsigned short> cells;
  Column<Site> site, cell, kept_site, kept_cell, taken;
  unsigned stream[4];
  const int* cell_step;
  Room room;
  Lattice lattice;
};

struct Plan {
  const int *kind, *sticky, *wall_count, *ideal_gain;
  const int64 *score_weight, *guide_weight;
  const int* noise;
  int kinds, site_terms;
};

struct Stack {
  Column<int64> bead, parent, anchor, reach, won, floor, ways, way;
};

DEVICE Grid new_grid(const Model& model, const Chains& chains, const Searches& searches, int index, Site* workspace) {
  int rows = model.most_beads + 2, stride = chains.chains;
  Column<Site> words = {workspace + int64(CELLS / 4) * stride + index, stride};
  // A chain's cells lie together, since no two threads read the same one.
  return {{reinterpret_cast<unsigned short*>(workspace) + int64(CELLS) * index, 1},
          words, {&words[rows], stride}, {&words[2 * rows], stride}, {&words[3 * rows], stride},
          {&words[4 * rows], stride}, {}, searches.cell_step, {chains.far_corner[index], chains.inner_corner[index]},
          {1, Site(model.unit_y), Site(model.unit_z)}};
}

DEVICE Stack new_stack(const Model& model, const Grid& grid) {
  int rows = MAX_GROWN + 1, stride = grid.site.stride;
  Column<int64> words = {reinterpret_cast<int64*>(&grid.site[5 * (model.most_beads + 2)]), stride};
  return {words, {&words[rows], stride}, {&words[2 * rows], stride}, {&words[3 * rows], stride},
          {&words[4 * rows], stride}, {&words[5 * rows], stride}, {&words[6 * rows], stride},
          {&words[7 * rows], stride}};
}

DEVICE Plan plan_of(const Model& model, const Searches& searches, int plan) {
  Column<const int> trait = {searches.trait + TRAITS * plan * model.most_beads, model.most_beads};
  const int64* weights = searches.count_weight + 2 * plan * COUNTS;
  return {&trait[BEAD_KIND], &trait[STICKY], &trait[WALL_COUNT], &trait[IDEAL_GAIN], weights + SCORE_WEIGHTS * COUNTS,
          weights + GUIDE_WEIGHTS * COUNTS, searches.noise, searches.search_kinds, searches.site_terms};
}

// `Grid.cell_step`, as a constant for a loop that is unrolled.
DEVICE int cell_step(int way) { return (way < 2 ? 1 : way < 4 ? CELL_Y : CELL_Z) * (1 - 2 * (way & 1)); }

// The bead and the kind in a cell, or 0 if it is vacant.
DEVICE int content(const Grid& grid, Site cell) { return grid.cells[cell & (CELLS - 1)]; }

DEVICE void put(const Grid& grid, const Plan& plan, int bead) {
  grid.cells[grid.cell[bead] & (CELLS - 1)] = bead << KIND_BITS | plan.kind[bead];
}

DEVICE void lift(const Grid& grid, int bead) { grid.cells[grid.cell[bead] & (CELLS - 1)] = 0; }

// Put the chain that is in `site` on an empty grid.
DEVICE void lay_chain(const Grid& grid, const Model& model, const Plan& plan) {
  for (int cell = 0; cell < CELLS; cell++) grid.cells[cell] = 0;
  grid.cell[0] = grid.taken[model.beads] = grid.taken[model.beads + 1] = 0;
  for (int bead = 0; bead < model.beads; bead++) {
    for (int way = 0; bead && way < model.directions; way++)
      if (grid.site[bead] == grid.site[bead - 1] + model.neighbours[way])
        grid.cell[bead] = grid.cell[bead - 1] + grid.cell_step[way];
    grid.kept_site[bead] = grid.site[bead], grid.kept_cell[bead] = grid.cell[bead];
    grid.taken[bead] = 0;
    put(grid, plan, bead);
  }
}
