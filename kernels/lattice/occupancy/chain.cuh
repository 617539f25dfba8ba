// The working copy of a chain, with a hash table of the sites that it occupies.
//
// The table's nodes are numbered. Node b is the site of bead b, and node `spare` + b is its trial site, which is
// entered only while a trial is scored. Node NO_NODE stands for a vacant site. A slot holds the first node whose site
// hashes to it, and `later` gives the next such node.
#pragma once
#include "lattice/walls.cuh"

constexpr int NO_NODE = -1;
// The shapes of a trial. In a slide the first one or two beads take vacant sites, and each other one the site of the
// bead two ahead. Its shape is the step from its first bead to the next.
constexpr int SLIDE_DOWN = -1, ANY_SHAPE = 0, SLIDE_UP = 1, RIGID = 2;

// The fields up to `lattice` are those of the lockstep engine. The trial moves the beads from `first` to `last`.
// `shown` is the kind of bead that each node's site holds, and `reused` marks the nodes whose sites the trial fills
// again.
struct Chain {
  Column<Site> site, trial;
  Column<const short> hydrophobic;
  int count[COUNTS];
  unsigned stream[4];
  Room room;
  int reach;
  Lattice lattice;
  int first, last, shape;
  int spare, slot_shift;
  Column<int> slot, later, shown, reused;
};

DEVICE Chain new_chain(const Model& model, const Chains& chains, int index, Site* workspace) {
  Chain chain;
  int rows = model.most_beads + 2, stride = chains.chains;
  Column<int> words = {reinterpret_cast<int*>(workspace) + index, stride};
  chain.site = {workspace + stride + index, stride};
  chain.trial = {&chain.site[rows], stride};
  chain.hydrophobic = {chains.hydrophobic + index, stride};
  chain.room = {chains.far_corner[index], chains.inner_corner[index]};
  chain.reach = chains.reach[index];
  chain.lattice = {1, Site(model.unit_y), Site(model.unit_z)};
  chain.spare = rows, chain.slot_shift = 64 - model.slot_bits;
  chain.slot = {&words[10 * rows], stride};
  chain.later = {&words[4 * rows + 1], stride};
  chain.shown = {&words[6 * rows + 1], stride};
  chain.reused = {&words[8 * rows], stride};
  return chain;
}

DEVICE int slot_of(const Chain& chain, Site site) { return site * SITE_HASH >> chain.slot_shift; }

// The node on a site, or NO_NODE.
DEVICE int candidate(const Chain& chain, Site site) {
  int node = chain.slot[slot_of(chain, site)];
  while (node != NO_NODE && chain.site[node] != site) node = chain.later[node];
  return node;
}

DEVICE int node_at(const Chain& chain, Site site) { return candidate(chain, site); }

DEVICE int kind_at(const Chain& chain, Site site) { return chain.shown[candidate(chain, site)]; }

DEVICE void enter(const Chain& chain, int node) {
  int slot = slot_of(chain, chain.site[node]);
  chain.later[node] = chain.slot[slot];
  chain.slot[slot] = node;
}

DEVICE void remove(const Chain& chain, int node) {
  int* link = &chain.slot[slot_of(chain, chain.site[node])];
  while (*link != node) link = &chain.later[*link];
  *link = chain.later[node];
}

DEVICE void enter_chain(const Chain& chain, const Model& model) {
  for (int slot = 0; slot < 1 << model.slot_bits; slot++) chain.slot[slot] = NO_NODE;
  chain.shown[NO_NODE] = 0;
  for (int bead = 0; bead < model.beads; bead++) {
    enter(chain, bead);
    chain.shown[bead] = model.kind[bead];
    chain.shown[chain.spare + bead] = chain.reused[bead] = 0;
  }
}
