// Exact enumeration. A thread takes a branch, which is the start of a walk, and grows it depth first.
//
// Walks that a symmetry of the system maps onto each other are built only once. The one that is built first uses the
// axes that are not fixed in order, and each in its positive direction.
#include "lattice/topology/alexander.cuh"
#include "lattice/measure.cuh"
#include "lattice/terms/dispatch.cuh"

// One thread's [field][bead] array.
struct Stack {
  int* top;
  int beads, stride;
  __device__ int& operator()(int field, int bead) const { return top[(field * beads + bead) * stride]; }
};

DEVICE int coordinate(int site, int axis) { return (site >> AXIS_BITS * axis & (1 << AXIS_BITS) - 1) - AXIS_CENTRE; }

// A bit for each direction that the symmetry allows next.
DEVICE int allowed_ways(const Tree& tree, int axes_used) { return (1 << min(tree.directions, 2 * axes_used + 1)) - 1; }

// Count the optional terms up to a new bead on this site of the room, unless one forbids it.
DEVICE bool add_terms(const Tree& tree, Stack stack, int bead, Site site) {
  Column<Site> in_room = {reinterpret_cast<Site*>(&stack(ROOM_SITE, 0)), stack.stride};
  in_room[bead] = site;
  bool allowed = true;
  for (int k = FIRST_TERM; k < COUNTS; k++) {
    if (!(tree.terms[0] >> k & 1)) continue;
    int added = term_count(k, tree.terms, in_room, bead, bead, bead + 1);
    stack(k, bead) += added, allowed &= added < BARRED / 2;
  }
  return allowed;
}

DEVICE void start_walk(const Tree& tree, Stack stack, int place) {
  for (int field = 0; field < STACK_FIELDS; field++) stack(field, 0) = 0;
  stack(WALK_SITE, 0) = FIRST_SITE, stack(PLACE, 0) = place;
  stack(COPIES, 0) = 1, stack(AXES_USED, 0) = tree.fixed;
  stack(OPEN_WAYS, 0) = allowed_ways(tree, tree.fixed);
  stack(tree.hydrophobic[0] ? WALL_H : WALL_P, 0) = tree.room[place] == AT_WALL;
}

// Add a bead, count its contacts, and note which of its next steps those neighbours block. Return whether the optional
// terms allow it there.
DEVICE bool place_bead(const Tree& tree, Stack stack, int bead, int way) {
  for (int field = 0; field < OPEN_WAYS; field++)
    if (field < tree.counts || field >= COUNTS) stack(field, bead) = stack(field, bead - 1);
  int site = stack(WALK_SITE, bead) += tree.site_step[way];
  stack(PLACE, bead) += tree.place_step[way];
  for (int axis = 0; axis < 3; axis++) {
    stack(SUM_X + axis, bead) += coordinate(site, axis);
    stack(SUM_SQUARES, bead) += coordinate(site, axis) * coordinate(site, axis);
  }
  if (way >> 1 == stack(AXES_USED, bead)) {
    stack(COPIES, bead) *= tree.directions - way;
    stack(AXES_USED, bead) += 1;
  }
  int touching = 0, pairs = 0, weighted = 0, blocked = 1 << (way ^ 1);
  for (int other = bead - 3; other >= 0; other -= 2) {
    int step = stack(WALK_SITE, other) - site, gap = abs(step);
    if ((gap == 1) | (gap == 1 << AXIS_BITS) | (gap == 1 << 2 * AXIS_BITS)) {
      blocked |= 1 << 2 * (31 - __clz(gap)) / AXIS_BITS + (step < 0);
      touching++, pairs += tree.paired[bead * tree.beads + other];
      weighted += tree.multiples[bead * tree.beads + other];
    }
  }
  stack(OPEN_WAYS, bead) = allowed_ways(tree, stack(AXES_USED, bead)) & ~blocked;
  stack(TOUCHING, bead) += touching, stack(PAIRS, bead) += pairs, stack(WEIGHTED, bead) += weighted;
  stack(tree.hydrophobic[bead] ? WALL_H : WALL_P, bead) += tree.room[stack(PLACE, bead)] == AT_WALL;
  return tree.counts == FIRST_TERM || add_terms(tree, stack, bead, Site(stack(ROOM_SITE, bead)) + tree.room_step[way]);
}

DEVICE int64 linear_form(const Tree& tree, Stack stack, int form) {
  const int64* weights = tree.forms + form * (COUNTS + 1);
  int64 total = weights[COUNTS];
  for (int k = 0; k < tree.counts; k++) total += weights[k] * stack(k, tree.beads - 1);
  return total;
}

DEVICE Lengths walk_lengths(const Tree& tree, Stack stack) {
  int last = tree.beads - 1, spread = tree.beads * stack(SUM_SQUARES, last);
  for (int axis = 0; axis < 3; axis++) spread -= stack(SUM_X + axis, last) * stack(SUM_X + axis, last);
  int end_squared = stack(SUM_SQUARES, last) - stack(SUM_SQUARES, last - 1);
  return lengths_from(spread, end_squared, tree.beads);
}

DEVICE void record_walk(const Tree& tree, const Census& census, Stack stack, int branch) {
  int last = tree.beads - 1, worker = branch % census.workers, part = worker % census.parts;
  int64 copies = stack(COPIES, last);
  Lengths lengths = walk_lengths(tree, stack);
  uint64* row = census.histogram + (int64(part) * census.levels + linear_form(tree, stack, LEVEL_FORM)) * census.sums;
  for (int k = 0; k < tree.counts; k++)
    if (stack(k, last)) atomicAdd(row + sum_column(k, census.sums), uint64(copies * stack(k, last)));
  atomicAdd(row + SAMPLES, uint64(copies));
  atomicAdd(row + GYRATION_SUM, uint64(copies * lengths.gyration));
  atomicAdd(row + END_TO_END_SUM, uint64(copies * lengths.end_to_end));
  atomicAdd(row + CONTACT_SUM, uint64(copies * stack(TOUCHING, last)));
  atomicAdd(row + SPREAD_SUM, uint64(copies * lengths.spread));
  atomicAdd(row + END_SQUARED_SUM, uint64(copies * lengths.end_squared));
  if (stack(PAIRS, last) == tree.contacts) atomicAdd(row + NATIVE_SAMPLES, uint64(copies));

  int64 own_class = linear_form(tree, stack, CLASS_FORM) >> tree.band_bits;
  row = census.joint_histogram + (int64(part) * census.joint_rows + own_class) * census.joint_width;
  if (census.length_bins) {
    atomicAdd(row + length_bin(lengths.gyration), uint64(copies));
    atomicAdd(row + census.length_bins + length_bin(lengths.end_to_end), uint64(copies));
  }
  for (int k = 0; census.count_bins && k < WEIGHTED; k++)
    atomicAdd(row + 2 * census.length_bins + k * census.count_bins + stack(k, last), uint64(copies));

  int score = linear_form(tree, stack, SCORE_FORM);
  if (score > census.best_score[worker]) {
    census.best_score[worker] = score, census.best_branch[worker] = branch;
    for (int bead = 0; bead <= last; bead++) census.best_walk[bead * census.workers + worker] = stack(WALK_SITE, bead);
  }
}

DEVICE void record_knot(const Tree& tree, const Census& census, const Closure& closure, Stack stack, int64* scratch,
                        int part) {
  for (int k = 0; k < 3 * tree.beads; k++) scratch[k] = coordinate(stack(WALK_SITE, k / 3), k % 3);
  uint64* row = census.histogram + (int64(part) * census.levels + linear_form(tree, stack, LEVEL_FORM)) * census.sums;
  atomicAdd(row + SUMS + knot_verdict(closure, scratch), uint64(stack(COPIES, tree.beads - 1)));
}

DEVICE void follow_branch(const Tree& tree, const Census& census, const Closure& closure, Stack stack,
                          int64* scratch, int branch) {
  start_walk(tree, stack, tree.start[branch]);
  add_terms(tree, stack, 0, tree.start_site[branch]);
  for (int bead = 1; bead <= tree.fork; bead++) place_bead(tree, stack, bead, tree.ways[(bead - 1) * tree.branches + branch]);
  int64 built = 0;
  for (int bead = tree.fork; bead >= tree.fork;) {
    int ways = stack(OPEN_WAYS, bead), way = 31 - __clz(ways & -ways);
    stack(OPEN_WAYS, bead) &= ways - 1;
    if (!ways) {
      bead--;
    } else if (tree.room[stack(PLACE, bead) + tree.place_step[way]] != OUTSIDE) {
      if (!place_bead(tree, stack, bead + 1, way)) continue;
      if (bead + 2 == tree.beads) {
        record_walk(tree, census, stack, branch), built++;
        if (closure.corners) record_knot(tree, census, closure, stack, scratch, branch % census.workers % census.parts);
      } else {
        bead++;
      }
    }
  }
  census.built[branch % census.workers] += built;
}

// A launch takes at most one branch for each worker. `stacks` and `scratch` are working memory for its threads.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 1) enumeration(
    ENUMERATION_ARGUMENTS(PARAMETER) int* stacks, int64* scratch) {
  Tree tree = {TREE(VALUE)};
  Census census = {CENSUS(VALUE)};
  Closure closure = {CLOSURE(VALUE)};

  int index = blockIdx.x * blockDim.x + threadIdx.x, threads = stop_branch - first_branch;
  if (index >= threads) return;
  scratch += int64(index) * scratch_words;
  follow_branch(tree, census, closure, {stacks + index, beads, threads}, scratch, first_branch + index);
}
