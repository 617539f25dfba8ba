// The replica-exchange kernel: rounds of moves, each closed by a measurement and a swap.
//
// A thread is a chain and a block holds whole ladders, so a swap needs only a block's barrier.
#include "kink_jump.cuh"
#include "measure.cuh"
#include "pull.cuh"
#include "swap.cuh"
#include "translate.cuh"
#include "trial.cuh"

DEVICE void attempt(Chain& chain, const Model& model, const Schedule& schedule, int64 step,
                    int (&accepted)[MOVES], int (&tried)[MOVES]) {
  uint64 draw = shared_draw(schedule.seed, step);
  int kind = draw & ((1 << MOVE_SHARE_BITS) - 1);
  if (kind < schedule.kink_jump_share) {
    int bead = (draw >> 40) * model.beads >> 24;
    int turn = ((draw >> 24) & 0xFFFF) * 3 >> 16;
    accepted[KINK_JUMP] += kink_jump(chain, model, bead, turn);
    tried[KINK_JUMP] += 1;
    return;
  }
  bool pulling = kind < schedule.pull_share;
  bool allowed = pulling ? propose_pull(chain, model, draw_below(chain.stream, pull_choices(model.beads)))
                         : propose_translation(chain, model, draw_shift(chain));
  bool moved = settle_trial(chain, model, allowed);
  accepted[PULL] += pulling & moved, tried[PULL] += pulling;
  accepted[TRANSLATE] += !pulling & moved, tried[TRANSLATE] += !pulling;
}

// Take one chain from `first_step` to `stop_step`, and sample it if that ends a round.
DEVICE void advance(const Model& model, const Chains& chains, const Ladders& ladders, const Records& records,
                    const Schedule& schedule, int index, int64 first_step, int64 stop_step,
                    Column<Site> site, Column<Site> trial) {
  int slot = ladders.slot[index];
  Chain chain = {site, trial};
  chain.coarseness = ladders.coarseness[slot];
  chain.far_corner = chains.far_corner[index];
  chain.span = chains.span[index];
  chain.lattice = {1, Site(model.unit_y), Site(model.unit_z)};
  load_chain(chain, model, chains, ladders, index);
  int accepted[MOVES] = {}, tried[MOVES] = {};
  for (int64 step = first_step; step < stop_step; step++)
    attempt(chain, model, schedule, step, accepted, tried);
  for (int move = 0; move < MOVES; move++) {
    records.tally[int64(slot) * TALLIES + ACCEPTED + move] += accepted[move];
    records.tally[int64(slot) * TALLIES + TRIED + move] += tried[move];
  }

  bool round_ends = stop_step % schedule.swap_interval == 0;
  if (round_ends) ladders.swap_budget[index] = budget_from(next_word(chain.stream), model.log_table);
  store_chain(chain, model, chains, index);
  if (round_ends) {
    record_level(model, chains, records, index, measure_shape(chain, model.beads));
    record_history(model, chains, ladders, records, index);
    record_best(model, chains, ladders, records, index);
  }
}

extern __shared__ Site shared_columns[];

// The parameters are the fields of the five structs, and room for trials that shared memory lacks.
// Asking for two blocks at once allows 128 registers; left alone, the compiler stops at 64 and spills.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 2) replica_exchange(
    int beads, int contacts, int walls, int unit_y, int unit_z, const int* contact_beads, int links,
    const int* first_link, const int* link_bead, const int* link_partner, const int* log_table,
    int chains, int words, Site* site, short* count, unsigned* stream, const Site* far_corner,
    const short* span, const short* hydrophobic,
    int rungs, int* slot, int* occupant, const int* weight, const int* coarseness, int* swap_budget,
    int levels, const int* level_origin, const int* level_stride, uint64* histogram, uint64* tally,
    int* history, int* best_score, Site* best_site,
    uint64 seed, int64 first_step, int64 stop_step, int swap_interval, int kink_jump_share, int pull_share,
    Site* global_trial) {
  Model model = {beads, contacts,   walls,     unit_y,       unit_z,   contact_beads,
                 links, first_link, link_bead, link_partner, log_table};
  Chains batch = {chains, words, site, count, stream, far_corner, span, hydrophobic};
  Ladders ladders = {rungs, slot, occupant, weight, coarseness, swap_budget};
  Records records = {levels, level_origin, level_stride, histogram, tally, history, best_score, best_site};
  Schedule schedule = {seed, first_step, stop_step, swap_interval, kink_jump_share, pull_share};

  int threads = blockDim.x, index = blockIdx.x * threads + threadIdx.x;
  bool active = index < chains;  // the others must still reach every barrier
#if SHARED_COLUMNS
  Column<Site> own_site = {shared_columns + threadIdx.x, threads};
  Column<Site> own_trial = {own_site.top + beads * threads, threads};
#else
  Column<Site> own_site = {site + index, chains}, own_trial = {global_trial + index, chains};
#endif

  for (int64 step = first_step; step < stop_step;) {
    int64 round_number = step / swap_interval, round_end = (round_number + 1) * swap_interval;
    int64 stop = min(round_end, stop_step);
    if (active) advance(model, batch, ladders, records, schedule, index, step, stop, own_site, own_trial);
    __syncthreads();
    if (active && stop == round_end) swap_upward(batch, ladders, records, index, round_number & 1);
    __syncthreads();
    step = stop;
  }
}
