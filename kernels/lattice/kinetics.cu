// The kinetics kernel: kink jumps until a chain reaches its goal. Chains share no draw.
#include "lattice/moves/kink_jump.cuh"

// The move of `kink_jump`, at a bead that each chain draws for itself.
DEVICE bool own_jump(Chain& chain, const Model& model, Rule& rule, bool running) {
  Column<Site> site = chain.site;
  Lattice lattice = chain.lattice;
  int last = model.beads - 1, bead = draw_below(chain.stream, model.beads);
  unsigned word = next_word(chain.stream);
  int way = __umulhi(word, model.directions - 1), turn = __umulhi(word, model.directions - 3);
  auto [before, here, ahead, after] = four_sites(site, model.beads, bead - 1);
  bool at_end = (bead == 0) | (bead == last);
  Site anchor = bead == 0 ? ahead : before;
  Site corner = before + ahead - here, arm = turn_crank(lattice, here - before, ahead - here, turn);
  bool crank = (corner == after) & (bead > 0) & (bead < last - 1);
  Site own = crank ? before + arm : corner;
  own = at_end ? anchor + turn_end(lattice, here - anchor, way) : own;
  Site other = crank ? after + arm : own;
  int second = bead + crank;
  unsigned coin = next_word(chain.stream);
  bool allowed = running & vacant(chain, model.beads, bead, own, other);
  int wall = 0, wall_h = 0;
  if (model.walls) {
    allowed &= inside(model, chain.room, own) & inside(model, chain.room, other);
    wall = wall_contact(model, chain.room, own) - wall_contact(model, chain.room, here);
    int more = crank ? wall_contact(model, chain.room, other) - wall_contact(model, chain.room, ahead) : 0;
    wall_h = wall * own_hydrophobic(chain, bead) + more * own_hydrophobic(chain, second);
    wall += more;
  }
  if (!allowed) return false;
  fill_jump(chain, model, bead, own, second, other);
  Counts gain = count_gains(chain, model, wall_h, wall - wall_h);
  return keep_trial(chain, model, metropolis(chain, model, rule, coin, gain, allowed, symmetric()));
}

DEVICE bool short_of_goal(const Chain& chain, const Model& model, const int (&goal_weight)[COUNTS], int floor, int goal) {
  Counts counts = {chain.count[PAIRS], chain.count[WALL_H], chain.count[WALL_P], chain.count[WEIGHTED]};
  for (int k = FIRST_TERM; k < model.counts; k++) counts.terms[k] = chain.count[k];
  int progress = weigh(model, counts, goal_weight, 0);
  return (floor < progress) & (progress < goal);
}

DEVICE void record_stage(const Model& model, const Chains& chains, const Runs& runs, int index, int stage) {
  uint64* row = runs.trace + (runs.pool[index] * runs.stages + stage) * TRACES;
  for (int k = 0; k < FIRST_TERM; k++) atomicAdd(row + k, uint64(int64(chains.count[k * chains.chains + index])));
  atomicAdd(row + SAMPLES, uint64(1));
  atomicAdd(row + NATIVE_SAMPLES, uint64(chains.count[PAIRS * chains.chains + index] == model.contacts));
}

// Take one chain through `steps` that lie within the warm-up, or within one stage.
DEVICE void run_stretch(const Model& model, const Chains& chains, const Runs& runs, int index, int64 clock,
                        int steps, Site* workspace) {
  if (!runs.running[index]) return;
  Chain chain = new_chain(model, chains, index, workspace);
  load_chain(chain, model, chains, index);
  int stage = max(clock, int64(0)) / runs.stage_length % runs.stages, goal_weight[COUNTS];
  int floor = runs.floor[index], goal = runs.goal[index];
  Rule rule = {false};
  for (int k = 0; k < model.counts; k++) {
    rule.weight[k] = runs.weight[(stage * COUNTS + k) * chains.chains + index] * (clock >= 0);
    goal_weight[k] = runs.goal_weight[k * chains.chains + index];
  }
  rule.coarseness = runs.coarseness[stage * chains.chains + index];

  bool watched = clock >= 0 && runs.stages == 1;
  bool running = !watched || short_of_goal(chain, model, goal_weight, floor, goal);
  int taken = 0, accepted = 0;
  for (int k = 0; k < steps; k++) {
    accepted += own_jump(chain, model, rule, running);
    taken += running;
    if (watched) running &= short_of_goal(chain, model, goal_weight, floor, goal);
  }
  bool stage_ends = clock >= 0 && (clock + steps) % runs.stage_length == 0;
  if (stage_ends && stage == runs.stages - 1) running &= short_of_goal(chain, model, goal_weight, floor, goal);

  store_chain(chain, model, chains, index);
  runs.running[index] = running;
  runs.taken[index] += taken, runs.accepted[index] += accepted;
  if (stage_ends && taken) record_stage(model, chains, runs, index, stage);
}

extern "C" __global__ void __launch_bounds__(MAX_RUNGS, BLOCKS_AT_ONCE) kinetics(
    KINETICS_ARGUMENTS(PARAMETER) Site* workspace) {
  Models models = {MODELS(VALUE)};
  Chains batch = {CHAINS(VALUE)};
  Runs runs = {RUNS(VALUE)};

  int index = blockIdx.x * blockDim.x + threadIdx.x;
  if (index >= chains) return;
  Model model = model_of(models, batch, index);
  for (int64 step = first_step; step < stop_step;) {
    int64 clock = step - warm_up, left = clock < 0 ? -clock : stage_length - clock % stage_length;
    int64 stop = min(min(step + left, stop_step), step + MAX_STRETCH);
    run_stretch(model, batch, runs, index, clock, stop - step, workspace);
    step = stop;
  }
}
