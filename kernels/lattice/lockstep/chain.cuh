// The working copy of a chain, in columns of shared or global memory.
#pragma once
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

constexpr int WARP_THREADS = 32;
extern __shared__ Site shared_columns[];

// The chain's sites lie in shared memory if they fit, and else stay in global memory.
DEVICE Chain new_chain(const Model& model, const Chains& chains, int index, Site* workspace) {
  Chain chain;
#if SHARED_COLUMNS
  // Each warp has its own rows. Their length is then a constant, which spares address arithmetic.
  int lane = threadIdx.x % WARP_THREADS;
  chain.site = {shared_columns + 2 * model.most_beads * (threadIdx.x - lane) + lane, WARP_THREADS};
  chain.trial = {chain.site.top + model.most_beads * WARP_THREADS, WARP_THREADS};
#else
  chain.site = {chains.site + index, chains.chains};
  chain.trial = {workspace + index, chains.chains};
#endif
  chain.hydrophobic = {chains.hydrophobic + index, chains.chains};
  chain.room = {chains.far_corner[index], chains.inner_corner[index]};
  chain.reach = chains.reach[index];
  chain.lattice = {1, Site(model.unit_y), Site(model.unit_z)};
  return chain;
}

// This engine keeps no table of the sites.
DEVICE void enter_chain(const Chain& chain, const Model& model) {}
