// The knot kernel: test each wanted chain, and count its verdict in its row of the histogram.
#include "lattice/topology/alexander.cuh"
#include "lattice/geometry.cuh"

DEVICE void unpack_chain(const Model& model, const Chains& chains, int index, int64* beads) {
  Column<Site> site = {chains.site + index, chains.chains};
  beads[0] = beads[1] = beads[2] = 0;
  for (int bead = 1; bead < model.beads; bead++) {
    Site bond = site[bead] - site[bead - 1];
    for (int axis = 0; axis < 3; axis++) {
      Site unit = axis == 0 ? 1 : axis == 1 ? model.unit_y : model.unit_z;
      beads[3 * bead + axis] = beads[3 * (bead - 1) + axis] + component(bond, unit);
    }
  }
}

DEVICE void record_verdict(const Chains& chains, const Verdicts& verdicts, int index) {
  int level = verdicts.level_origin[index];
  for (int k = 0; k < COUNTS; k++)
    level += chains.count[k * chains.chains + index] * verdicts.level_stride[k * chains.chains + index];
  atomicAdd(verdicts.histogram + int64(level) * verdicts.sums + SUMS + verdicts.verdict[index], uint64(1));
}

// `testers` is the number of threads that `scratch` has room for.
extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 1) knots(
    KNOT_ARGUMENTS(PARAMETER) int64* scratch, int testers) {
  Models models = {MODELS(VALUE)};
  Chains batch = {CHAINS(VALUE)};
  Closure closure = {CLOSURE(VALUE)};
  Verdicts verdicts = {VERDICTS(VALUE)};

  int tester = blockIdx.x * blockDim.x + threadIdx.x;
  if (tester >= testers) return;
  scratch += int64(tester) * scratch_words;
  for (int index = tester; index < chains; index += testers) {
    if (!wanted[index]) continue;
    unpack_chain(model_of(models, batch, index), batch, index, scratch);
    verdict[index] = knot_verdict(closure, scratch);
    if (levels) record_verdict(batch, verdicts, index);
  }
}
