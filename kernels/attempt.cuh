// One step: all chains try the same kind of move.
#pragma once
#include "kink_jump.cuh"
#include "pivot.cuh"
#include "pull.cuh"
#include "rebridge.cuh"

// Kink jumps are quick, and count in registers. The other moves count in the chain's row of the tally.
struct Tally {
  uint64* row;
  int kinks_accepted, kinks_tried;
};

// Fill the trial. `place` (24 bits) and `variant` (16) are shared draws.
DEVICE bool propose(Chain& chain, const Model& model, int move, int64 place, int variant) {
  if (move == PULL) return propose_pull(chain, model, draw_below(chain.stream, pull_choices(model)));
  if (move == TRANSLATE) return shift_trial(chain, model, chain.site, draw_shift(chain, model));
  if (move == PIVOT || move == TURN) {
    int bead = 1 + (place * (model.beads - 2) >> 24);
    int choice = draw_below(chain.stream, symmetry_choices(model));
    return move == PIVOT ? propose_pivot(chain, model, bead, choice) : propose_turn(chain, model, bead, choice);
  }
  if (variant & 2) {
    int end = (variant & 1) * (model.beads - 1);
    return propose_end_rebridging(chain, model, end, draw_below(chain.stream, model.directions));
  }
  unsigned word = next_word(chain.stream);
  return propose_rebridging(chain, model, word, next_word(chain.stream));
}

DEVICE bool settle_trial(Chain& chain, const Model& model, Rule& rule, bool allowed) {
  unsigned coin = next_word(chain.stream);
  if (!allowed) return false;
  bool accepted = metropolis(chain, model, rule, coin, trial_gain(chain, model), allowed);
  if (accepted)
    for (int bead = 0; bead < model.beads; bead++) chain.site[bead] = chain.trial[bead];
  return accepted;
}

DEVICE void attempt(Chain& chain, const Model& model, Rule& rule, const Schedule& schedule, int64 step,
                    Tally& tally) {
  uint64 draw = shared_draw(schedule.seed, step);
  int kind = draw & ((1 << MOVE_SHARE_BITS) - 1), variant = draw >> 24 & 0xFFFF;
  int64 place = draw >> 40;
  if (kind < schedule.move_shares[KINK_JUMP]) {
    int turn = variant * (model.directions - 3) >> 16;
    tally.kinks_accepted += kink_jump(chain, model, rule, place * model.beads >> 24, turn);
    tally.kinks_tried += 1;
    return;
  }
  int move = PULL;
  while (kind >= schedule.move_shares[move]) move++;
  tally.row[ACCEPTED + move] += settle_trial(chain, model, rule, propose(chain, model, move, place, variant));
  tally.row[TRIED + move] += 1;
}

DEVICE void close_tally(const Tally& tally) {
  tally.row[ACCEPTED + int(KINK_JUMP)] += tally.kinks_accepted;
  tally.row[TRIED + KINK_JUMP] += tally.kinks_tried;
}
