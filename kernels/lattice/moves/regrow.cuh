// Regrowth of a fragment with Rosenbluth weights (Siepmann and Frenkel 1992).
//
// Each bead takes a vacant site from which the rest can still reach the far end of the gap. It prefers sites near that
// end, and at a fixed temperature sites with contacts. The Hastings factor is the chance to grow the old fragment over
// that to grow the new one, so any such preference is exact. The reverse regrows the same beads in the same order, so
// all chains may share that draw.
//
// Only the occupancy engine makes this move.
#pragma once
#include "lattice/acceptance.cuh"

#if OCCUPANCY_TABLE
// A site's weight is 2^(q / 4), roughly, for a whole q within this many quarters of 0.
constexpr int QUARTERS = 48;

// So many beads grow from `first` on in steps of `way`, towards an `anchor` unless it is -1.
struct Fragment {
  int first, length, way, anchor;
};

// The beads that were placed, and -log2 of the chance to place them so, in fixed point.
struct Growth {
  int placed, surprise;
};

// `place` has 24 bits, and `variant` 16. A fragment at an end grows outward.
DEVICE Fragment draw_fragment(int beads, int64 place, int variant) {
  int length = 2 + ((variant >> 1) * (min(MOST_REGROWN, beads - 1) - 1) >> 15);
  int low = place * (beads - length + 1) >> 24, high = low + length - 1;
  if (low > 0 && (variant & 1 || high == beads - 1)) return {low, length, 1, high < beads - 1 ? high + 1 : -1};
  return {high, length, -1, low - 1};
}

// The weight of a site beside `parent` for bead `k` of the fragment, or 0 if it is closed.
DEVICE int site_weight(const Chain& chain, const Model& model, const Rule& rule, Fragment fragment, int k, Site parent,
                       Site site) {
  int64 quarters = 0;
  int bonds_left = fragment.length - k;
  if (fragment.anchor >= 0) {
    auto [x, y, z] = offset_of(chain.site[fragment.anchor] - site);
    if (abs(x) + abs(y) + abs(z) > bonds_left) return 0;
    auto [a, b, c] = offset_of(chain.site[fragment.anchor] - parent);
    // An ideal chain closes with a chance of exp(-d r^2 / 2n) in d dimensions.
    int nearer = a * a + b * b + c * c - x * x - y * y - z * z;
    quarters = nearer * model.directions * (370 / bonds_left) >> 8;
  }
  if (node_at(chain, site) != NO_NODE || (model.walls && !inside(model, chain.room, site))) return 0;
  if (!rule.flat) {
    int kind = model.kind[fragment.first + k * fragment.way];
    int own = binding_at(chain, model, site, kind) - model.kind_contact[kind * model.kinds + kind_at(chain, parent)];
    auto [pairs, weighted] = with_words({}, own);
    int64 gain = int64(pairs) * rule.weight[PAIRS] + (int64(weighted) * rule.weight[WEIGHTED] >> model.weighted_bits);
    quarters += gain >> max(LOG_BITS - 2 - rule.coarseness, 0);
  }
  int level = QUARTERS + min(max(quarters, int64(-QUARTERS)), int64(QUARTERS));
  return (4 + (level & 3)) << (level >> 2);
}

// Enter the beads in the table: on new sites as trial nodes, or else on their own again.
DEVICE Growth grow_fragment(Chain& chain, const Model& model, const Rule& rule, Fragment fragment, bool is_new) {
  int surprise = 0;
  Site parent = chain.site[fragment.first - fragment.way];
  for (int k = 0; k < fragment.length; k++) {
    int bead = fragment.first + k * fragment.way, total = 0, chosen = 0, own = 0;
    // The weights are found twice, since an array of them would lie on the stack.
    for (int way = 0; way < model.directions; way++)
      total += site_weight(chain, model, rule, fragment, k, parent, parent + model.neighbours[way]);
    if (total == 0) return {k, surprise};
    for (int below = is_new ? __umulhi(next_word(chain.stream), total) : 0;; chosen++) {
      Site site = parent + model.neighbours[chosen];
      if (!is_new && site != chain.site[bead]) continue;
      own = site_weight(chain, model, rule, fragment, k, parent, site);
      if ((below -= own) < 0) break;
    }
    surprise += log_of(total, model.log_table) - log_of(own, model.log_table);
    int node = bead + chain.spare * is_new;
    parent += model.neighbours[chosen];
    chain.site[node] = parent, chain.shown[node] = model.kind[bead];
    enter(chain, node);
  }
  return {fragment.length, surprise};
}

DEVICE Proposal propose_regrowth(Chain& chain, const Model& model, const Rule& rule, Fragment fragment) {
  int first = fragment.first, length = fragment.length, way = fragment.way, last = first + (length - 1) * way;
  bool moved = false;
  for (int k = 0; k < length; k++) remove(chain, first + k * way);
  Growth fresh = grow_fragment(chain, model, rule, fragment, true);
  for (int k = fresh.placed - 1; k >= 0; k--) {
    int bead = first + k * way;
    remove(chain, chain.spare + bead);
    chain.shown[chain.spare + bead] = 0;
    moved |= chain.trial[bead] != chain.site[bead];
  }
  if (fresh.placed < length || !moved) {
    for (int k = 0; k < length; k++) enter(chain, first + k * way);
    return {false, {true, 0}};
  }
  Growth old = grow_fragment(chain, model, rule, fragment, false);
  open_trial(chain, model, min(first, last), max(first, last));
  return {true, {true, fresh.surprise - old.surprise}};
}
#endif
