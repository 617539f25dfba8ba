// The Langevin kernel: rounds of steps, each closed by a sample and a change of rungs.
//
// On a GPU a block moves one trajectory, with a thread for each bead, so that 2,048 of them fill any
// device. On a CPU a lane is a trajectory.
#include "calpha/baoab.cuh"
#include "calpha/bending.cuh"
#include "calpha/bond.cuh"
#include "calpha/bonded.cuh"
#include "calpha/disulfide.cuh"
#include "calpha/confinement.cuh"
#include "calpha/measure.cuh"
#include "shared/tempering.cuh"
#include "calpha/torsion.cuh"

extern __shared__ Site shared_columns[];

// Along axes without walls the middle bead moves to the origin, where floats are finest.
DEVICE void load_chain(const Beads& chain, const Field& field, const Trajectories& chains, float heat, int index) {
  int first = index * field.beads, middle = first + field.beads / 2;
  FOR_OWN(row, 3 * field.beads) {
    float offset = field.wall_axes[row % 3] ? 0 : chains.position[3 * middle + row % 3];
    chain.place[row] = chains.position[3 * first + row] - offset;
    chain.velocity[row] = chains.velocity[3 * first + row] * heat;
  }
  FOR_OWN(bead, field.beads) chain.bending[bead] = chains.bending[first + bead], chain.torsion[bead] = chains.torsion[first + bead];
}

DEVICE void store_chain(const Beads& chain, const Field& field, const Trajectories& chains, float heat, int index) {
  int first = index * field.beads;
  FOR_OWN(bead, field.beads) chains.bead_energy[first + bead] = chain.energy[bead];
  FOR_OWN(row, 3 * field.beads) {
    chains.position[3 * first + row] = chain.place[row];
    chains.velocity[3 * first + row] = chain.velocity[row] / heat;
    chains.force[3 * first + row] = chain.force[row];
  }
}

// A thread writes only the rows of its own beads.
DEVICE void find_forces(const Beads& chain, const Field& field, const float* own, bool scoring) {
  FOR_OWN(bond, field.beads - 1) stretch(chain, field, bond, scoring);
  __syncthreads();
  FOR_OWN(turn, field.beads - 2) bend(chain, field, turn, scoring);
  __syncthreads();
  FOR_OWN(torsion, field.beads - 3) twist(chain, field, torsion, scoring);
  __syncthreads();
  FOR_OWN(bond, field.beads - 1) pull_bond(chain, bond);
  __syncthreads();
  FOR_OWN(bead, field.beads) {
    start_force(chain, bead);
    repel(chain, field, bead, scoring);
    if (!field.elastic) attract(chain, field, bead, scoring);
    if (field.partner[bead] >= 0) hold(chain, field, own[BRIDGE_DEPTH], bead, scoring);
    if (field.walls) confine(chain, field, own[RADIUS], own[field.hydrophobic[bead] ? ATTRACT_H : ATTRACT_P], bead, scoring);
  }
  __syncthreads();
}

// The energy is computed once, together with the forces after the last step.
DEVICE void play_round(const Field& field, const Trajectories& chains, const Rungs& rungs, const Motion& motion, float* work,
                       int index) {
  int beads = field.beads;
  float heat = chains.heat[rungs.slot[index]];
  unsigned *streams = chains.stream + 4 * index * beads, stream[4];
  Beads chain = beads_in(work, beads);
  FOR_OWN(cell, BEAD_ROWS * (beads + PADDING)) work[cell] = 0;
  __syncthreads();
  load_chain(chain, field, chains, heat, index);

  bool strayed = true;
  for (int step = 0; step <= motion.steps; step++) {
    if (__syncthreads_or(strayed)) FOR_OWN(bead, beads) list_pairs(chain, field, bead);
    find_forces(chain, field, chains.setting + index * SETTINGS, step == motion.steps);
    strayed = false;
    FOR_OWN(bead, step < motion.steps ? beads : 1) {
      for (int row = 0; row < 4; row++) stream[row] = streams[row * beads + bead];
      if (step < motion.steps) strayed |= field.slack_squared < advance(chain, motion, heat * motion.jolt, stream, bead);
      else rungs.swap_budget[index] = int(swap_budget(stream));
      for (int row = 0; row < 4; row++) streams[row * beads + bead] = stream[row];
    }
  }
  store_chain(chain, field, chains, heat, index);
}

// Run one `part` of the round `first_round`. In OBSERVE_PART a thread is a trajectory, and a block holds whole
// ladders.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 2) langevin(
    LANGEVIN_ARGUMENTS(PARAMETER) float* scratch, int part) {
  Field field = {FIELD(VALUE)};
  Trajectories trajectories = {TRAJECTORIES(VALUE)};
  Rungs ladders = {RUNGS(VALUE)};
  if (part == MOVE_PART) {
    int64 rows = BEAD_ROWS * (beads + PADDING) + (beads + 31) / 32 * beads;
    float* work = SHARED_COLUMNS ? (float*)shared_columns : scratch + blockIdx.x * rows;
    play_round(field, trajectories, ladders, {MOTION(VALUE)}, work, blockIdx.x);
    return;
  }
  Spectrum spectrum = {SPECTRUM(VALUE)};
  int index = blockIdx.x * blockDim.x + threadIdx.x;
  if (index < chains) observe(field, trajectories, {WATCH(VALUE)}, ladders, spectrum, index, first_round + 1);
  __syncthreads();
  if (index < chains) trade(energy, ladders, spectrum, index, first_round & 1);
}
