// The gain that guides a search, which is minus an energy, and the true score that it reports.
//
// The guide adds two biases to the model's own energy. Sticky beads are drawn to a core, from which the others are
// expelled. And a sticky bead dislikes any other beside it, which keeps the chain loose outside its core.
#pragma once
#include "lattice/energy.cuh"
#include "lattice/regrowth/grid.cuh"
#include "lattice/terms/dispatch.cuh"

constexpr int UNIT = 1 << GUIDE_BITS;
// The gain of what a term forbids.
constexpr int FORBIDDEN = -(1 << 28);
// The draw to the core stops growing so many sites away from it.
constexpr int FARTHEST = 60;

// A style, as it stands at one step. `wall_scale` multiplies the gains at a wall.
struct Guide {
  const int *style, *contact;
  int temperature, draw_in, draw_back, expel, wall_scale;
  Site origin;
  Offset centre;
};

// `bias` only changes the order in which sites are tried.
struct Gain {
  int gain, bias;
};

// (r^2 - R^2) / 2R for a core of radius R, which near its edge is the distance from that.
DEVICE int beyond_core(const Guide& guide, Site site) {
  Offset offset = offset_of(site - guide.origin);
  int scale = 1 << CENTRE_BITS;
  int64 x = offset.x * scale - guide.centre.x, y = offset.y * scale - guide.centre.y;
  int64 z = offset.z * scale - guide.centre.z;
  int64 squares = guide.style[ACROSS_WEIGHT] * x * x + guide.style[ALONG_WEIGHT] * (y * y + z * z);
  return min((squares >> (2 * CENTRE_BITS + 4)) - guide.style[CORE_EDGE], int64(FARTHEST * UNIT));
}

// The native contacts with those beads that are on the grid.
DEVICE int link_gain(const Grid& grid, const Model& model, const Plan& plan, int bead, Site site) {
  int64 total = 0;
  for (int link = model.first_link[bead]; model.link_bead[link] == bead; link++) {
    int partner = model.link_partner[link];
    bool placed = content(grid, grid.cell[partner]) == (partner << KIND_BITS | plan.kind[partner]);
    if (placed && !apart(grid.lattice, site, grid.site[partner]))
      total += plan.guide_weight[PAIRS] + model.link_multiple[link] * plan.guide_weight[WEIGHTED];
  }
  return total >> GUIDE_BITS;
}

// The sum of `weight` times the count, over the terms that have a bit in `terms`.
DEVICE int64 term_gain(const Model& model, const int64* weight, int terms, Column<Site> sites, int first, int last) {
  int64 total = 0;
  for (int k = FIRST_TERM; k < model.counts; k++) {
    if (!(uses(model, k) && terms >> k & 1)) continue;
    int count = term_count(k, model.term_table, sites, first, last, model.beads);
    if (count >= BARRED / 2) return int64(FORBIDDEN) * UNIT;
    total += weight[k] * count;
  }
  return total;
}

// What a bead gains on a site, with the beads that are on the grid. It writes the site.
DEVICE Gain gain_at(const Grid& grid, const Model& model, const Plan& plan, const Guide& guide, int bead, Site site,
                    Site cell) {
  const int* contact = guide.contact + plan.kind[bead] * plan.kinds;
  int total = 0;
  for (int way = 0; way < MAX_WAYS; way++)
    if (way < model.directions) total += contact[content(grid, cell + cell_step(way)) & ((1 << KIND_BITS) - 1)];
  int gain = (total + (1 << 15)) >> 16, bias = total - gain * (1 << 16), beyond = beyond_core(guide, site);
  int drawn = guide.draw_in * beyond + guide.draw_back * max(beyond, 0);
  int expelled = guide.expel * min(max(UNIT / 2 - beyond, 0), 2 * UNIT);
  gain -= (plan.sticky[bead] ? drawn : expelled) >> GUIDE_BITS;
  if (model.walls) {
    int at_wall = wall_contact(model, grid.room, site);
    gain += at_wall * plan.guide_weight[plan.wall_count[bead]] * guide.wall_scale >> 2 * GUIDE_BITS;
  }
  if (model.link_bead[0] < model.beads) gain += link_gain(grid, model, plan, bead, site);
  if (model.terms & plan.site_terms) {
    grid.site[bead] = site;
    gain += term_gain(model, plan.guide_weight, plan.site_terms, grid.site, bead, bead) >> GUIDE_BITS;
  }
  return {gain, bias};
}

// The gain from the terms that depend on several beads.
DEVICE int64 shape_gain(const Grid& grid, const Model& model, const Plan& plan) {
  return term_gain(model, plan.guide_weight, ~plan.site_terms, grid.site, 0, model.beads - 1) >> GUIDE_BITS;
}

// Minus the energy of the whole chain, in the integer units of the plan.
DEVICE int64 true_score(const Grid& grid, const Model& model, const Plan& plan) {
  int64 pairs = 0, weighted = 0, score = 0;
  for (int bead = 0; bead < model.beads; bead++) {
    Site site = grid.site[bead];
    int row = model.kind[bead] * model.kinds, total = 0;
    for (int way = 0; row && way < model.directions; way += 2) {
      int other = content(grid, grid.cell[bead] + cell_step(way)) >> KIND_BITS;
      if (grid.site[other] == site + model.neighbours[way] && abs(other - bead) > 1)
        total += model.kind_contact[row + model.kind[other]];
    }
    pairs += total & ((1 << PAIR_BITS) - 1), weighted += total >> PAIR_BITS;
    if (model.walls && wall_contact(model, grid.room, site)) score += plan.score_weight[plan.wall_count[bead]];
  }
  for (int link = 0; model.link_bead[link] < model.beads; link++) {
    int bead = model.link_bead[link], partner = model.link_partner[link];
    if (bead < partner && !apart(grid.lattice, grid.site[bead], grid.site[partner]))
      pairs += 1, weighted += model.link_multiple[link];
  }
  score += pairs * plan.score_weight[PAIRS] + weighted * plan.score_weight[WEIGHTED];
  return score + term_gain(model, plan.score_weight, -1, grid.site, 0, model.beads - 1);
}
