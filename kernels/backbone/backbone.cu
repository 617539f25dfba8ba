// The backbone kernel: whole rounds of moves, each closed by a sample and a change of rungs.
//
// A thread is a chain and a block holds whole ladders, so a swap needs only a block's barrier.
#include "backbone/measure.cuh"
#include "shared/tempering.cuh"
#include "backbone/torsion_move.cuh"

// A round scores every pair afresh, so only the torsions pass from round to round.
DEVICE void play_round(const Force& force, const Backbones& backbones, const Rungs& rungs, const Spectrum& spectrum,
                       const Schedule& schedule, int index, int64 first_step, float* scratch) {
  int chains = backbones.chains, pairs = force.residues * (force.residues + 1) / 2;
  float* own = scratch + index;
  TorsionChain chain = {{backbones.kind + index, chains},    {backbones.torsion + index, chains}, {},
                    {own + 2 * pairs * chains, chains}, {own, chains}, {own + pairs * chains, chains}};
  for (int row = 0; row < 4; row++) chain.stream[row] = backbones.stream[row * chains + index];
  for (int row = 0; row < pairs; row++) chain.pair[row] = 0;
  rescore(chain, force, 0, force.residues - 1);
  keep_scores(chain, force, 0, force.residues - 1, true);

  int slot = rungs.slot[index], accepted[TORSION_MOVES] = {}, tried[TORSION_MOVES] = {};
  for (int64 step = first_step; step < first_step + schedule.interval; step++) {
    Twist twist = draw_twist(force, schedule, step);
    bool taken = try_twist(chain, force, twist, rungs.coldness[slot]);
    for (int move = 0; move < TORSION_MOVES; move++)
      accepted[move] += taken & (move == twist.move), tried[move] += move == twist.move;
  }

  Sample sample = take_sample(chain, force);
  backbones.energy[index] = sample.energy;
  rungs.swap_budget[index] = budget_from(next_word(chain.stream), force.log_table);
  for (int row = 0; row < 4; row++) backbones.stream[row * chains + index] = chain.stream[row];
  for (int move = 0; move < TORSION_MOVES; move++) {
    atomicAdd(spectrum.tally + slot * RUNG_TALLIES + RUNG_ACCEPTED + move, uint64(accepted[move]));
    atomicAdd(spectrum.tally + slot * RUNG_TALLIES + RUNG_TRIED + move, uint64(tried[move]));
  }
  record_sample(spectrum, index, slot, sample);
  record_trip(backbones.history, rungs, spectrum, index);
  record_lowest(backbones, index);
}

// `scratch` has a column for each chain: its pair energies, those of a trial, and its atoms.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 1) backbone(
    BACKBONE_ARGUMENTS(PARAMETER) float* scratch) {
  Force force = {FORCE(VALUE)};
  Backbones backbones = {BACKBONES(VALUE)};
  Rungs ladders = {RUNGS(VALUE)};
  Spectrum spectrum = {SPECTRUM(VALUE)};
  Schedule schedule = {SCHEDULE(VALUE)};

  int index = blockIdx.x * blockDim.x + threadIdx.x;
  bool active = index < chains;  // the others must still reach every barrier
  for (int64 step = first_step; step < stop_step; step += interval) {
    if (active) play_round(force, backbones, ladders, spectrum, schedule, index, step, scratch);
    __syncthreads();
    int parity = step / interval & 1;
    if (active && tempering) hop(backbones.energy, ladders, spectrum, index, parity);
    if (active && !tempering) trade(backbones.energy, ladders, spectrum, index, parity);
    __syncthreads();
  }
}
