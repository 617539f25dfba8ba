// The replica-exchange kernel: rounds of moves, each closed by a measurement and a swap.
//
// A thread is a chain and a block holds whole ladders, so a swap needs only a block's barrier.
#include "lattice/attempt.cuh"
#include "lattice/measure.cuh"

// Take one chain from `first_step` to `stop_step`, and sample it if that ends a round.
DEVICE void advance(const Model& model, const Chains& chains, const Ladders& ladders, const Records& records,
                    const Series& series, const Schedule& schedule, int index, int64 first_step, int64 stop_step,
                    Site* workspace) {
  Chain chain = new_chain(model, chains, index, workspace);
  load_chain(chain, model, chains, index);
  int slot = ladders.slot[index];
  Rule rule = {false};
  for (int k = 0; k < model.counts; k++) rule.weight[k] = ladders.weight[k * chains.chains + slot];
  rule.coarseness = ladders.coarseness[slot];
  Tally tally = {records.tally + int64(slot) * TALLIES};
  attempts(chain, model, rule, schedule, first_step, stop_step, tally);
  close_tally(tally);

  bool round_ends = stop_step % schedule.interval == 0;
  if (round_ends) ladders.swap_budget[index] = budget_from(next_word(chain.stream), model.log_table);
  store_chain(chain, model, chains, index);
  if (round_ends) {
    Lengths lengths = shape_lengths(model, measure_shape(chain, model.beads));
    record_level(model, chains, records, index, lengths, count_contacts(chain, model));
    record_series(model, chains, records, series, index, slot, index % ladders.rungs, first_step / schedule.interval,
                  lengths);
    record_history(model, chains, ladders, records, index);
    record_best(model, chains, ladders, records, index);
  }
}

// `workspace` holds the working arrays that do not lie in shared memory.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, BLOCKS_AT_ONCE) replica_exchange(
    EXCHANGE_ARGUMENTS(PARAMETER) Site* workspace) {
  Models models = {MODELS(VALUE)};
  Chains batch = {CHAINS(VALUE)};
  Ladders ladders = {LADDERS(VALUE)};
  Records records = {RECORDS(VALUE)};
  Series traces = {SERIES(VALUE)};
  Schedule schedule = {SCHEDULE(VALUE)};

  int index = blockIdx.x * blockDim.x + threadIdx.x;
  bool active = index < chains;  // the others must still reach every barrier
  Model model = model_of(models, batch, active ? index : 0);
  for (int64 step = first_step; step < stop_step;) {
    int64 round_number = step / interval, round_end = (round_number + 1) * interval;
    int64 stop = min(round_end, stop_step);
    if (active) advance(model, batch, ladders, records, traces, schedule, index, step, stop, workspace);
    __syncthreads();
    if (active && stop == round_end) swap_upward(model, batch, ladders, records, index, round_number & 1);
    __syncthreads();
    step = stop;
  }
}
