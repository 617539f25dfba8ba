// Loading the working copy of a chain, and storing it again.
#pragma once
#include "shared/random.cuh"
#include "lattice/engine.cuh"

DEVICE void load_chain(Chain& chain, const Model& model, const Chains& chains, int index) {
  for (int bead = 0; bead < model.beads; bead++) chain.site[bead] = chains.site[bead * chains.chains + index];
  for (int k = 0; k < model.counts; k++) chain.count[k] = chains.count[k * chains.chains + index];
  for (int k = 0; k < 4; k++) chain.stream[k] = chains.stream[k * chains.chains + index];
  enter_chain(chain, model);
}

DEVICE void store_chain(const Chain& chain, const Model& model, const Chains& chains, int index) {
  for (int bead = 0; bead < model.beads; bead++) chains.site[bead * chains.chains + index] = chain.site[bead];
  for (int k = 0; k < model.counts; k++) chains.count[k * chains.chains + index] = chain.count[k];
  for (int k = 0; k < 4; k++) chains.stream[k * chains.chains + index] = chain.stream[k];
}
