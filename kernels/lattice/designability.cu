// The ground states of many HP sequences, from the score of each on every contact map.
//
// A thread takes one sequence. All threads read the same map at the same time.
#include "lattice/arguments.cuh"

// The score of one odd bead's contacts, if the even beads of `even_h` are H.
DEVICE int bead_score(const Folds& folds, int fold, int odd_bead, int even_h, bool is_h) {
  int partners = folds.partners[int64(fold) * folds.odd_beads + odd_bead];
  int with_h = folds.ones[partners & even_h], with_p = folds.ones[partners] - with_h;
  return is_h ? with_h * folds.score_hh + with_p * folds.score_hp : with_h * folds.score_hp + with_p * folds.score_pp;
}

DEVICE void find_grounds(const Folds& folds, const Grounds& grounds, int index) {
  int even_h = grounds.first_row + index / grounds.columns, odd_h = index % grounds.columns;
  int highest = grounds.highest[index], runner_up = grounds.runner_up[index];
  int degeneracy = grounds.degeneracy[index], first = grounds.fold[index];
  for (int fold = grounds.first_map; fold < grounds.stop_map; fold++) {
    int score = 0;
    for (int bead = 0; bead < folds.odd_beads; bead++) score += bead_score(folds, fold, bead, even_h, odd_h >> bead & 1);
    if (score > highest) {
      runner_up = highest, highest = score, degeneracy = folds.conformations[fold], first = fold;
    } else if (score == highest) {
      degeneracy += folds.conformations[fold];
    } else {
      runner_up = max(runner_up, score);
    }
  }
  grounds.highest[index] = highest, grounds.runner_up[index] = runner_up;
  grounds.degeneracy[index] = degeneracy, grounds.fold[index] = first;
}

extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 1) designability(
    DESIGNABILITY_ARGUMENTS(PARAMETER) int sequences) {
  Folds folds = {FOLDS(VALUE)};
  Grounds grounds = {GROUNDS(VALUE)};
  int index = blockIdx.x * blockDim.x + threadIdx.x;
  if (index < sequences) find_grounds(folds, grounds, index);
}
