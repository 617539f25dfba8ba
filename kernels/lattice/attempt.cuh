// One step: all chains try the same kind of move.
#pragma once
#include "lattice/moves/kink_jump.cuh"
#include "lattice/moves/pivot.cuh"
#include "lattice/moves/pull.cuh"
#include "lattice/moves/rebridge.cuh"
#include "lattice/moves/regrow.cuh"

// Kink jumps are so quick that they are counted in registers. Other moves are counted in the chain's `row`.
struct Tally {
  uint64* row;
  int kinks_accepted, kinks_tried;
};

// The draws that all chains share in one step. `place` has 24 bits, and `variant` 16.
struct SharedDraw {
  int kind;
  int64 place;
  int variant;
};

// Fill the trial conformation by one symmetric move. All chains share `place` and `variant`.
DEVICE bool propose_symmetric(Chain& chain, const Model& model, int move, int64 place, int variant) {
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

DEVICE Proposal propose(Chain& chain, const Model& model, const Rule& rule, int move, int64 place, int variant) {
#if OCCUPANCY_TABLE
  if (move == REGROW) return propose_regrowth(chain, model, rule, draw_fragment(model.beads, place, variant));
#endif
  if (move != HOP) return {propose_symmetric(chain, model, move, place, variant), symmetric()};
  int direction = draw_below(chain.stream, model.wall_directions);
  return propose_hop(chain, model, direction, next_word(chain.stream));
}

DEVICE bool settle_trial(Chain& chain, const Model& model, Rule& rule, Proposal proposal) {
  auto [allowed, hastings] = proposal;
  unsigned coin = next_word(chain.stream);
  if (!allowed) return false;
  return keep_trial(chain, model, metropolis(chain, model, rule, coin, trial_gain(chain, model), allowed, hastings));
}

DEVICE SharedDraw draw_step(const Schedule& schedule, int64 step) {
  uint64 draw = shared_draw(schedule.seed, step);
  return {int(draw & ((1 << MOVE_SHARE_BITS) - 1)), int64(draw >> 40), int(draw >> 24 & 0xFFFF)};
}

DEVICE bool try_kink_jump(Chain& chain, const Model& model, Rule& rule, SharedDraw draw) {
  int turn = draw.variant * (model.directions - 3) >> 16;
  return kink_jump(chain, model, rule, draw.place * model.beads >> 24, turn);
}

DEVICE void attempt(Chain& chain, const Model& model, Rule& rule, const Schedule& schedule, int64 step,
                    Tally& tally) {
  SharedDraw draw = draw_step(schedule, step);
  int move = KINK_JUMP;
  while (draw.kind >= schedule.move_shares[move]) move++;
  if (move == KINK_JUMP) {
    tally.kinks_accepted += try_kink_jump(chain, model, rule, draw);
    tally.kinks_tried += 1;
    return;
  }
  Proposal proposal = propose(chain, model, rule, move, draw.place, draw.variant);
  tally.row[ACCEPTED + move] += settle_trial(chain, model, rule, proposal);
  tally.row[TRIED + move] += 1;
}

// Make kink jumps for as long as they are drawn, and return the first step of another move.
DEVICE int64 run_of_kink_jumps(Chain& chain, const Model& model, Rule& rule, const Schedule& schedule, int64 step,
                               int64 stop, Tally& tally) {
  for (int share = schedule.move_shares[KINK_JUMP]; step < stop; step++) {
    SharedDraw draw = draw_step(schedule, step);
    if (draw.kind >= share) break;
    tally.kinks_accepted += try_kink_jump(chain, model, rule, draw);
    tally.kinks_tried += 1;
  }
  return step;
}

DEVICE void attempts(Chain& chain, const Model& model, Rule& rule, const Schedule& schedule, int64 step, int64 stop,
                     Tally& tally) {
  while (step < stop) {
    // The two calls are the same, but each is compiled without the terms that its condition rules out. The
    // occupancy engine would gain nothing by them.
    if (!OCCUPANCY_TABLE && !model.weighted && model.walls == BULK)
      step = run_of_kink_jumps(chain, model, rule, schedule, step, stop, tally);
    else if (!OCCUPANCY_TABLE && !model.weighted && model.walls != ROUND)
      step = run_of_kink_jumps(chain, model, rule, schedule, step, stop, tally);
    if (step < stop) attempt(chain, model, rule, schedule, step++, tally);
  }
}

DEVICE void close_tally(const Tally& tally) {
  tally.row[ACCEPTED + KINK_JUMP] += tally.kinks_accepted;
  tally.row[TRIED + KINK_JUMP] += tally.kinks_tried;
}
