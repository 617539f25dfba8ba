// The Wang-Landau kernel: in a round the walkers move under a fixed ln g, and then merge.
#include "lattice/attempt.cuh"
#include "lattice/measure.cuh"
#include "lattice/merge.cuh"

DEVICE void keep_best(const Chain& chain, const Model& model, const Chains& chains, const Records& records,
                      int index) {
  for (int bead = 0; bead < model.beads; bead++) records.best_site[bead * chains.chains + index] = chain.site[bead];
}

// Count a visit, and any descent from the likeliest energy to the lowest known that it ends.
DEVICE void record_visit(const Walkers& walkers, const Estimates& estimates, const Records& records, int index,
                         const Rule& rule) {
  Column<int64> state = {estimates.repeat_state + index / walkers.walkers, estimates.repeats};
  uint64* tally = records.tally + int64(walkers.slot[index]) * TALLIES;
  atomicAdd(estimates.table + VISITS * estimates.columns + rule.own_level, uint64(1));
  tally[TAKEN] += 1;
  if (rule.own_score <= state[HIGH_MARK]) {
    records.history[index] = SEEN_TOP;
  } else if (rule.own_score >= state[LOW_MARK] && records.history[index]) {
    records.history[index] = 0;
    tally[ROUND_TRIPS] += 1;
  }
}

// Enter a population's visit. An old chain counts (age / patience)^2 times in the burden.
DEVICE void record_age(const Walkers& walkers, const Estimates& estimates, int index, const Rule& rule) {
  Column<uint64> ledger = {estimates.ledger + rule.own_level, estimates.columns};
  int mark = estimates.repeat_state[HIGH_MARK * estimates.repeats + index / walkers.walkers];
  // Energies from 0 to the likeliest are open coils. Beyond them on either side a chain may stick.
  bool renewed = min(mark & -(1 << walkers.band_bits), 0) <= rule.own_score && rule.own_score <= max(mark, 0);
  int age = estimates.age[index] = renewed ? 0 : estimates.age[index] + 1;
  uint64 excess = int64(max(age, estimates.patience)) * AGE_STEPS / estimates.patience;
  atomicAdd(&ledger[FRESH], uint64(1));
  atomicAdd(&ledger[BURDEN], excess * excess);
  atomicAdd(&ledger[AGE_SUM], uint64(age));
}

DEVICE void record_joint(const Chains& chains, const Estimates& estimates, int index, int level, Lengths lengths) {
  int bins = estimates.length_bins;
  uint64* row = estimates.joint_histogram + (level + estimates.joint_origin[index]) * estimates.joint_width;
  if (bins) {
    atomicAdd(row + length_bin(lengths.gyration), uint64(1));
    atomicAdd(row + bins + length_bin(lengths.end_to_end), uint64(1));
  }
  for (int k = 0; estimates.count_bins && k < WEIGHTED; k++)
    atomicAdd(row + 2 * bins + k * estimates.count_bins + chains.count[k * chains.chains + index], uint64(1));
}

// Take one walker through a round, and sample it.
DEVICE void walk(const Model& model, const Chains& chains, const Walkers& walkers, const Estimates& estimates,
                 const Records& records, const Schedule& schedule, int index, int64 step, Site* workspace) {
  Chain chain = new_chain(model, chains, index, workspace);
  load_chain(chain, model, chains, index);
  Rule rule = {true};
  for (int k = 0; k < model.counts; k++) {
    rule.weight[k] = walkers.weight[k * chains.chains + index];
    rule.stride[k] = walkers.stride[k * chains.chains + index];
  }
  rule.band_bits = walkers.band_bits;
  Column<int> state = {walkers.walker_state + index, chains.chains};
  rule.own_level = state[LEVEL], rule.own_score = state[SCORE];
  rule.ln_g = estimates.table, rule.own_ln_g = rule.ln_g[rule.own_level] >> 32;
  rule.lowest = walkers.lowest[walkers.slot[index]], rule.highest = walkers.highest[walkers.slot[index]];

  int best = records.best_score[index];
  Tally tally = {records.tally + int64(index) * TALLIES};
  for (int k = 0; k < schedule.interval; k++) {
    attempt(chain, model, rule, schedule, step + k, tally);
    if (rule.own_score > best) keep_best(chain, model, chains, records, index), best = rule.own_score;
  }
  records.best_score[index] = best;
  close_tally(tally);

  store_chain(chain, model, chains, index);
  state[STAY] = rule.own_level == state[LEVEL] ? state[STAY] + 1 : 0;
  state[LONGEST_STAY] = max(state[LONGEST_STAY], state[STAY]);
  state[LEVEL] = rule.own_level, state[SCORE] = rule.own_score;
  state[AT_HOME] = in_window(rule, rule.own_score);
  if (estimates.measuring && state[AT_HOME]) {
    Lengths lengths = shape_lengths(model, measure_shape(chain, model.beads));
    record_level(model, chains, records, index, lengths, count_contacts(chain, model));
    record_visit(walkers, estimates, records, index, rule);
    if (estimates.ages) record_age(walkers, estimates, index, rule);
    record_joint(chains, estimates, index, rule.own_level, lengths);
  }
}

// Run these `parts` of each round. A barrier holds only within a block, so walkers that learn together from several
// blocks need a launch for each part of each round.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, BLOCKS_AT_ONCE) wang_landau(
    WANG_LANDAU_ARGUMENTS(PARAMETER) Site* workspace, int parts) {
  Models models = {MODELS(VALUE)};
  Chains batch = {CHAINS(VALUE)};
  Walkers team = {WALKERS(VALUE)};
  Estimates estimates = {ESTIMATES(VALUE)};
  Records records = {RECORDS(VALUE)};
  Schedule schedule = {SCHEDULE(VALUE)};

  int index = blockIdx.x * blockDim.x + threadIdx.x;
  if (index >= chains) parts = 0;  // such a thread must still reach every barrier
  for (int64 step = first_step; step < stop_step; step += interval) {
    int64 round_number = step / interval;
    if (parts & WALK)
      walk(model_of(models, batch, index), batch, team, estimates, records, schedule, index, step, workspace);
    __syncthreads();
    if (parts & MERGE) {
      deposit(batch, team, estimates, index);
      trade_windows(batch, team, records, index, round_number & 1);
    }
    __syncthreads();
    if (learning && (round_number + 1) % REVIEW_ROUNDS == 0) {
      if ((parts & REVIEW) && index % walkers == 0) review(team, estimates, index / walkers);
      __syncthreads();
    }
  }
}
