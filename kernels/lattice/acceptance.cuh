// The Metropolis rule that every move ends with, for Boltzmann weights or for weights 1 / g.
#pragma once
#include "lattice/chain.cuh"

// The weights by which a chain's moves are accepted. Each kernel sets `flat` to a constant. With `flat` they are 1
// / g. Without it they are Boltzmann's, and only `weight` and `coarseness` are read.
struct Rule {
  bool flat;
  int weight[COUNTS], coarseness;
  int stride[COUNTS], band_bits;
  int own_level, own_score;
  unsigned own_ln_g;
  int lowest, highest;
  const uint64* ln_g;
};

// log2 of the chance to propose a move's reverse over that to propose the move, in fixed point. It is 0 unless the
// move is `uneven`, which all chains agree on.
struct Hastings {
  bool uneven;
  int log_factor;
};

// Whether the trial is a valid conformation, and the Hastings factor of the move that made it.
struct Proposal {
  bool allowed;
  Hastings hastings;
};

DEVICE Hastings symmetric() { return {false, 0}; }

// Whether the coin pays for a move. The Hastings factor joins the budget before the coarseness drops any bits, since
// it matters at any temperature.
DEVICE bool affords(const Rule& rule, const Model& model, unsigned coin, int cost, bool allowed, Hastings hastings) {
  if (!hastings.uneven) return covers(coin, cost, rule.coarseness, allowed, model.log_table);
  return allowed & (cost <= (budget_from(coin, model.log_table) + hastings.log_factor) >> rule.coarseness);
}

// The dot product of `gain` and `weight`. That of WEIGHTED has `bits` more fractional bits.
DEVICE int weigh(const Model& model, Counts gain, const int (&weight)[COUNTS], int bits) {
  // The sum is unsigned, so that it may overflow: a blocked move's gain can be anything.
  unsigned total = unsigned(gain.pairs) * weight[PAIRS];
  if (model.walls) total += unsigned(gain.wall_h) * weight[WALL_H] + unsigned(gain.wall_p) * weight[WALL_P];
  if (model.weighted) total += int64(gain.weighted) * weight[WEIGHTED] >> bits;
  for (int k = FIRST_TERM; k < model.counts; k++) total += unsigned(gain.terms[k]) * weight[k];
  return total;
}

DEVICE bool in_window(const Rule& rule, int score) { return (rule.lowest <= score) & (score <= rule.highest); }

// Accept with probability min(1, Hastings factor x g / g'). A walker that is in its window may not leave it.
DEVICE bool flat_step(Rule& rule, const Model& model, unsigned coin, Counts gain, bool allowed, Hastings hastings) {
  int score = rule.own_score + (allowed ? weigh(model, gain, rule.weight, model.weighted_bits) : 0);
  allowed &= in_window(rule, score) | !in_window(rule, rule.own_score);
  int shift = rule.band_bits ? (score >> rule.band_bits) - (rule.own_score >> rule.band_bits)
                             : weigh(model, gain, rule.stride, 0);
  int level = rule.own_level + (allowed ? shift : 0);
  unsigned ln_g = rule.ln_g[level] >> 32;
  bool accepted = affords(rule, model, coin, ln_g - rule.own_ln_g, allowed, hastings);
  if (accepted) rule.own_level = level, rule.own_score = score, rule.own_ln_g = ln_g;
  return accepted;
}

// Accept or refuse, and update the counts.
DEVICE bool metropolis(Chain& chain, const Model& model, Rule& rule, unsigned coin, Counts gain, bool allowed,
                       Hastings hastings) {
  for (int k = FIRST_TERM; k < model.counts; k++) allowed &= gain.terms[k] < BARRED / 2;
  bool accepted;
  if (rule.flat) {
    accepted = flat_step(rule, model, coin, gain, allowed, hastings);
  } else {
    int cost = -unsigned(weigh(model, gain, rule.weight, model.weighted_bits));
    accepted = affords(rule, model, coin, cost, allowed, hastings);
  }
  chain.count[PAIRS] += accepted ? gain.pairs : 0;
  if (model.walls) {
    chain.count[WALL_H] += accepted ? gain.wall_h : 0;
    chain.count[WALL_P] += accepted ? gain.wall_p : 0;
  }
  if (model.weighted) chain.count[WEIGHTED] += accepted ? gain.weighted : 0;
  for (int k = FIRST_TERM; k < model.counts; k++) chain.count[k] += accepted ? gain.terms[k] : 0;
  return accepted;
}
