// The end of every move that builds a whole trial conformation.
#pragma once
#include "go_energy.cuh"

DEVICE bool settle_trial(Chain& chain, const Model& model, bool allowed) {
  unsigned coin = next_word(chain.stream);
  if (!allowed) return false;
  bool accepted = metropolis(chain, model, coin, trial_gain(chain, model), allowed);
  if (accepted)
    for (int bead = 0; bead < model.beads; bead++) chain.site[bead] = chain.trial[bead];
  return accepted;
}
