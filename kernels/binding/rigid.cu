// Monte Carlo of two rigid proteins among crowders, in rounds that end with a sample and a swap.
//
// On a GPU a block is a replica, whose threads share out the particles that a move meets. On a CPU a
// lane is a replica.
#include "binding/measure.cuh"
#include "binding/rigid_moves.cuh"
#include "shared/tempering.cuh"

extern __shared__ __align__(8) Site shared_columns[];

// The ligand and the crowders move in a fixed order.
DEVICE void play_round(const Cell& cell, const Replicas& chains, const Bodies& bodies, const Rungs& rungs,
                       const Spectrum& spectrum, int64 first_step, int steps, float* work, int index) {
  Sum of_binding = {(uint64*)work, 0}, of_crowd = {(uint64*)work + 1, 0};
  float *place = work + 4, *trial = place + 3 * cell.particles;
  float *position = chains.position + 3 * index * cell.particles, *stored = bodies.pose + index * POSE_FIELDS;
  int slot = rungs.slot[index], crowders = cell.particles - cell.residues, period = crowders ? LIGAND_PERIOD : 1;
  int accepted[BODY_MOVES] = {}, tried[BODY_MOVES] = {};
  unsigned stream[4];
  for (int row = 0; row < 4; row++) stream[row] = bodies.stream[4 * index + row];
  Pose pose = {vector_at(stored, 0), vector_at(stored, 1), stored[6]};
  FOR_OWN(sum, 2) of_binding.total[sum] = 0;
  FOR_OWN(row, 3 * cell.particles) place[row] = position[row];
  __syncthreads();
  of_binding.add(binding_energy(cell, bodies, place, place));
  __syncthreads();
  int energy = of_binding.take();

  for (int64 step = first_step; step < first_step + steps; step++) {
    int move = CROWDER_MOVE;
    bool taken;
    if (step % period == 0) {
      int stride = step / period % bodies.strides;
      move = stride == bodies.strides - 1 ? LIGAND_JUMP : LIGAND_NUDGE;
      taken = try_ligand(cell, bodies, place, trial, stream, stride, chains.strength[slot], pose, energy, of_binding, of_crowd);
    } else {
      int64 turn = step - step / period - 1;
      taken = try_crowder(cell, place, stream, cell.residues + turn % crowders, turn / crowders % 2, of_crowd);
    }
    for (int kind = 0; kind < BODY_MOVES; kind++) accepted[kind] += taken & (kind == move), tried[kind] += kind == move;
  }

  FOR_OWN(row, 3 * cell.particles) position[row] = place[row];
  if (threadIdx.x) return;
  put_vector(stored, 0, pose.centre), put_vector(stored, 1, pose.axis), stored[6] = pose.cosine;
  chains.energy[index] = energy, rungs.swap_budget[index] = int(swap_budget(stream));
  for (int row = 0; row < 4; row++) bodies.stream[4 * index + row] = stream[row];
  for (int move = 0; move < BODY_MOVES; move++) {
    spectrum.tally[slot * RUNG_TALLIES + RUNG_ACCEPTED + move] += accepted[move];
    spectrum.tally[slot * RUNG_TALLIES + RUNG_TRIED + move] += tried[move];
  }
}

// Run one `part` of the round `first_round`. In OBSERVE_PART a thread is a replica, and a block holds whole
// ladders.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 2) rigid(
    RIGID_ARGUMENTS(PARAMETER) float* scratch, int part) {
  Cell cell = {CELL(VALUE)};
  Replicas replicas = {REPLICAS(VALUE)};
  Rungs ladders = {RUNGS(VALUE)};
  Spectrum spectrum = {SPECTRUM(VALUE)};
  if (part == MOVE_PART) {
    int64 rows = (5 + 3 * (particles + residues)) / 2 * 2;
    float* work = SHARED_COLUMNS ? (float*)shared_columns : scratch + blockIdx.x * rows;
    play_round(cell, replicas, {BODIES(VALUE)}, ladders, spectrum, int64(first_round) * steps, steps, work, blockIdx.x);
    return;
  }
  int index = blockIdx.x * blockDim.x + threadIdx.x;
  if (index < chains) sample_binding(cell, replicas, {INTERFACE(VALUE)}, ladders, spectrum, index);
  __syncthreads();
  if (index < chains) trade(energy, ladders, spectrum, index, first_round & 1);
}
