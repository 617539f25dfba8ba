// The working copy of a chain, and the Metropolis rule that every move ends with.
#pragma once
#include "arguments.cuh"
#include "lattice.cuh"
#include "random.cuh"

struct Chain {
  Column<Site> site, trial;
  Column<const short> hydrophobic;
  int count[COUNTS];
  unsigned stream[4];
  int weight[COUNTS];
  int coarseness;
  Site far_corner;
  int span;
  Lattice lattice;
};

struct Counts {
  int pairs, wall_h, wall_p;
};

DEVICE void load_chain(Chain& chain, const Model& model, const Chains& chains, const Ladders& ladders,
                       int index) {
  int slot = ladders.slot[index];
  for (int bead = 0; bead < model.beads; bead++) chain.site[bead] = chains.site[bead * chains.chains + index];
  chain.hydrophobic = {chains.hydrophobic + index, chains.chains};
  for (int k = 0; k < COUNTS; k++) {
    chain.count[k] = chains.count[k * chains.chains + index];
    chain.weight[k] = ladders.weight[k * chains.chains + slot];
  }
  for (int k = 0; k < 4; k++) chain.stream[k] = chains.stream[k * chains.chains + index];
}

DEVICE void store_chain(const Chain& chain, const Model& model, const Chains& chains, int index) {
  for (int bead = 0; bead < model.beads; bead++) chains.site[bead * chains.chains + index] = chain.site[bead];
  for (int k = 0; k < COUNTS; k++) chains.count[k * chains.chains + index] = chain.count[k];
  for (int k = 0; k < 4; k++) chains.stream[k * chains.chains + index] = chain.stream[k];
}

// Accept with probability min(1, exp(-dE / T)), and update the counts if so.
DEVICE bool metropolis(Chain& chain, const Model& model, unsigned coin, Counts gain, bool allowed) {
  int cost = -gain.pairs * chain.weight[PAIRS];
  if (model.walls) cost -= gain.wall_h * chain.weight[WALL_H] + gain.wall_p * chain.weight[WALL_P];
  bool accepted = covers(coin, cost, chain.coarseness, allowed, model.log_table);
  chain.count[PAIRS] += accepted ? gain.pairs : 0;
  if (model.walls) {
    chain.count[WALL_H] += accepted ? gain.wall_h : 0;
    chain.count[WALL_P] += accepted ? gain.wall_p : 0;
  }
  return accepted;
}
