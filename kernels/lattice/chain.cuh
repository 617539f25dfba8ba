// The working copy of a chain.
#pragma once
#include "shared/random.cuh"
#include "lattice/walls.cuh"

struct Chain {
  Column<Site> site, trial;
  Column<const short> hydrophobic;
  int count[COUNTS];
  unsigned stream[4];
  Room room;
  int reach;
  Lattice lattice;
};

// `terms` has a place for each count, which is 0 except for those of the terms in use.
struct Counts {
  int pairs, wall_h, wall_p, weighted, terms[COUNTS];
};

constexpr int WARP_THREADS = 32;
extern __shared__ Site shared_columns[];

// The chain's sites lie in shared memory if they fit, and else stay in global memory.
DEVICE Chain new_chain(const Model& model, const Chains& chains, int index, Site* global_trial) {
  Chain chain;
#if SHARED_COLUMNS
  // Each warp has its own rows. Their length is then a constant, which spares address arithmetic.
  int lane = threadIdx.x % WARP_THREADS;
  chain.site = {shared_columns + 2 * model.most_beads * (threadIdx.x - lane) + lane, WARP_THREADS};
  chain.trial = {chain.site.top + model.most_beads * WARP_THREADS, WARP_THREADS};
#else
  chain.site = {chains.site + index, chains.chains};
  chain.trial = {global_trial + index, chains.chains};
#endif
  chain.hydrophobic = {chains.hydrophobic + index, chains.chains};
  chain.room = {chains.far_corner[index], chains.inner_corner[index]};
  chain.reach = chains.reach[index];
  chain.lattice = {1, Site(model.unit_y), Site(model.unit_z)};
  return chain;
}

DEVICE void load_chain(Chain& chain, const Model& model, const Chains& chains, int index) {
  for (int bead = 0; bead < model.beads; bead++) chain.site[bead] = chains.site[bead * chains.chains + index];
  for (int k = 0; k < model.counts; k++) chain.count[k] = chains.count[k * chains.chains + index];
  for (int k = 0; k < 4; k++) chain.stream[k] = chains.stream[k * chains.chains + index];
}

DEVICE void store_chain(const Chain& chain, const Model& model, const Chains& chains, int index) {
  for (int bead = 0; bead < model.beads; bead++) chains.site[bead * chains.chains + index] = chain.site[bead];
  for (int k = 0; k < model.counts; k++) chains.count[k * chains.chains + index] = chain.count[k];
  for (int k = 0; k < 4; k++) chains.stream[k * chains.chains + index] = chain.stream[k];
}

DEVICE bool keep_trial(Chain& chain, const Model& model, bool accepted) {
  if (accepted)
    for (int bead = 0; bead < model.beads; bead++) chain.site[bead] = chain.trial[bead];
  return accepted;
}
