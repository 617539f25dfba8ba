// Turn one torsion by any angle (pivot) or a small one (nudge), or tilt a peptide plane (crank).
//
// Each move is symmetric given its kind, place and size, so all chains may share those draws.
#pragma once
#include "backbone/energy.cuh"
#include "shared/random.cuh"

// A crank turns torsions `first` and `last` in opposite senses. The angle has `bits` bits.
struct Twist {
  int move, first, last, bits;
};

DEVICE Twist draw_twist(const Force& force, const Schedule& schedule, int64 step) {
  uint64 draw = shared_draw(schedule.seed, step);
  int share = draw & (1 << MOVE_SHARE_BITS) - 1, move = 0;
  while (share >= schedule.move_shares[move]) move++;
  int bits = move == TORSION_PIVOT ? 16 : SMALL_TURN_BITS + int(draw >> MOVE_SHARE_BITS & 3);
  if (move == CRANK) {
    int psi = 2 * __umulhi(draw >> 32, force.residues - 1) + 1;
    return {move, psi, psi + 1, bits};
  }
  int torsion = __umulhi(draw >> 32, 2 * force.residues);
  return {move, torsion, torsion, bits};
}

// The change in energy, if only residues `first` to `last` have new torsions.
DEVICE float rescore(const TorsionChain& chain, const Force& force, int first, int last) {
  build_atoms(chain, force);
  float change = 0;
  for (int j = first; j < force.residues; j++)
    for (int i = 0; i <= min(last, j); i++) {
      int row = j * (j + 1) / 2 + i;
      chain.trial[row] = pair_energy(chain, force, i, j);
      change += chain.trial[row] - chain.pair[row];
    }
  return change;
}

DEVICE void keep_scores(const TorsionChain& chain, const Force& force, int first, int last, bool accepted) {
  for (int j = first; accepted && j < force.residues; j++)
    for (int row = j * (j + 1) / 2; row <= j * (j + 1) / 2 + min(last, j); row++) chain.pair[row] = chain.trial[row];
}

// Angles are odd numbers, so they are symmetric about 0. An infinite or NaN cost is refused.
DEVICE bool try_twist(TorsionChain& chain, const Force& force, Twist twist, float coldness) {
  int angle = int(next_word(chain.stream) >> 32 - twist.bits | 1) - (1 << twist.bits - 1);
  short old_first = chain.torsion[twist.first], old_last = chain.torsion[twist.last];
  chain.torsion[twist.last] = old_last - angle;
  chain.torsion[twist.first] = old_first + angle;
  float cost = rescore(chain, force, twist.first / 2, twist.last / 2) * coldness;
  bool accepted = cost < float(budget_from(next_word(chain.stream), force.log_table));
  keep_scores(chain, force, twist.first / 2, twist.last / 2, accepted);
  if (!accepted) chain.torsion[twist.last] = old_last, chain.torsion[twist.first] = old_first;
  return accepted;
}
