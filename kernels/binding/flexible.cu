// Langevin dynamics of flexible chains among crowders, in rounds that end with a sample and a swap.
//
// On a GPU a block is a replica, with a thread for each particle. On a CPU a lane is a replica.
#include "calpha/baoab.cuh"
#include "calpha/bending.cuh"
#include "binding/measure.cuh"
#include "calpha/bond.cuh"
#include "calpha/bonded.cuh"
#include "binding/crowd_forces.cuh"
#include "binding/residue_pairs.cuh"
#include "shared/tempering.cuh"
#include "binding/tether.cuh"
#include "binding/torsion_series.cuh"

extern __shared__ Site shared_columns[];

// Wrap each chain into the box as a whole, by its last bead, and each crowder by itself.
DEVICE void load_replica(const Beads& chain, const Cell& cell, const Replicas& chains, const Strings& own, int index) {
  int first = 3 * index * cell.particles;
  FOR_OWN(row, 3 * cell.particles) {
    int leader = row < 3 * cell.residues ? row + 3 * own.span[row / 3] : row;
    chain.place[row] = fmaf(-boxes(cell, chains.position[first + leader]), cell.box, chains.position[first + row]);
    chain.velocity[row] = own.velocity[first + row];
  }
  FOR_OWN(bead, cell.residues) chain.bending[bead] = own.stiffness;
}

// A replica that has blown up is marked as lost, and keeps its last finite state.
DEVICE void store_replica(const Beads& chain, const Cell& cell, const Replicas& chains, const Strings& own, int index) {
  bool sound = true;
  FOR_OWN(particle, cell.particles) {
    Vector velocity = vector_at(chain.velocity, particle), force = vector_at(chain.force, particle);
    sound &= dot(velocity, velocity) < FASTEST && dot(force, force) < 1e30f;
  }
  if (__syncthreads_or(!sound)) {
    if (threadIdx.x == 0) chains.lost[index] = 1;
    return;
  }
  int first = 3 * index * cell.particles;
  FOR_OWN(row, 3 * cell.particles) {
    chains.position[first + row] = chain.place[row];
    own.velocity[first + row] = chain.velocity[row], own.force[first + row] = chain.force[row];
  }
  if (threadIdx.x) return;
  double energy = 0, kinetic = 0;
  for (int particle = 0; particle < cell.particles; particle++) {
    Vector velocity = vector_at(chain.velocity, particle);
    energy += chain.energy[particle], kinetic += dot(velocity, velocity);
  }
  chains.energy[index] = int(floor(fmin(energy, double(HIGHEST_BINDING)) * ENERGY_SCALE + 0.5));
  chains.kinetic[index] = kinetic / (3 * cell.particles);
}

// Find all forces except the crowders'. Bonded terms that would join two chains stay zero.
DEVICE void find_forces(const Beads& chain, const Cell& cell, const Interface& interface, const Field& field, const Strings& own,
                        float strength, bool scoring) {
  FOR_OWN(bond, field.beads) if (own.span[bond] > 0) stretch(chain, field, bond, false);
  __syncthreads();
  FOR_OWN(turn, field.beads) if (own.span[turn] > 1) bend(chain, field, turn, false);
  __syncthreads();
  FOR_OWN(torsion, field.beads) if (own.span[torsion] > 2) twist_by_series(chain, own, torsion);
  __syncthreads();
  FOR_OWN(bond, field.beads) pull_bond(chain, bond);
  __syncthreads();
  FOR_OWN(particle, cell.particles) {
    if (particle >= field.beads) {
      put_vector(chain.force, particle, {0, 0, 0});
      continue;
    }
    start_force(chain, particle);
    part_cores(chain, cell, field, own, particle, strength, scoring);
    pull_links(chain, cell, field, own, particle, strength, scoring);
    for (int end = 0; end < 2; end++)
      if (particle == interface.anchors[end]) tug(chain, cell, interface, end);
  }
}

// The energy is computed once, together with the forces after the last step.
DEVICE void play_round(const Cell& cell, const Replicas& chains, const Interface& interface, const Field& field,
                       const Strings& own, const Rungs& rungs, const Motion& motion, float* work, int index) {
  int particles = cell.particles;
  unsigned *streams = own.stream + 4 * index * particles, stream[4];
  Beads chain = beads_in(work, particles);
  int* lists = (int*)chain.near + (field.beads + 31) / 32 * field.beads;
  Cells cells = {lists, lists + particles, lists + 2 * particles};
  FOR_OWN(number, BEAD_ROWS * (particles + PADDING)) work[number] = 0;
  __syncthreads();
  load_replica(chain, cell, chains, own, index);

  bool strayed = true;
  for (int step = 0; step <= motion.steps; step++) {
    if (__syncthreads_or(strayed)) {
      list_crowd(chain, cell, own, cells);
      FOR_OWN(bead, field.beads) list_cores(chain, cell, field, own, bead);
    }
    find_forces(chain, cell, interface, field, own, chains.strength[rungs.slot[index]], step == motion.steps);
    FOR_OWN(particle, particles) shove(chain, cell, own.grid, cells, particle);
    __syncthreads();
    strayed = false;
    FOR_OWN(particle, step < motion.steps ? particles : 1) {
      for (int row = 0; row < 4; row++) stream[row] = streams[row * particles + particle];
      if (step < motion.steps) strayed |= field.slack_squared < advance(chain, motion, motion.jolt, stream, particle);
      else rungs.swap_budget[index] = int(swap_budget(stream));
      for (int row = 0; row < 4; row++) streams[row * particles + particle] = stream[row];
    }
  }
  store_replica(chain, cell, chains, own, index);
}

// Run one `part` of the round `first_round`. In OBSERVE_PART a thread is a replica, and a block holds whole
// ladders.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 2) flexible(
    FLEXIBLE_ARGUMENTS(PARAMETER) float* scratch, int part) {
  Cell cell = {CELL(VALUE)};
  Replicas replicas = {REPLICAS(VALUE)};
  Interface interface = {INTERFACE(VALUE)};
  Rungs ladders = {RUNGS(VALUE)};
  if (part == MOVE_PART) {
    int64 rows = BEAD_ROWS * (particles + PADDING) + (beads + 31) / 32 * beads + 2 * particles + grid * grid * grid;
    float* work = SHARED_COLUMNS ? (float*)shared_columns : scratch + blockIdx.x * rows;
    play_round(cell, replicas, interface, {FIELD(VALUE)}, {STRINGS(VALUE)}, ladders, {MOTION(VALUE)}, work, blockIdx.x);
    return;
  }
  Spectrum spectrum = {SPECTRUM(VALUE)};
  int index = blockIdx.x * blockDim.x + threadIdx.x;
  if (index < chains) sample_binding(cell, replicas, interface, ladders, spectrum, index);
  __syncthreads();
  if (index < chains) trade(energy, ladders, spectrum, index, first_round & 1);
}
