// The search kernel: each chain cools again and again, in ever longer cycles.
#include "lattice/regrowth/growth.cuh"

// Move the core to the mean of the sticky beads, but at most `highest` above a surface.
DEVICE void centre_core(const Grid& grid, const Model& model, const Plan& plan, int highest, int64* state) {
  int total[3] = {}, count = 0, scale = 1 << CENTRE_BITS;
  for (int bead = 0; bead < model.beads; bead++) {
    if (!plan.sticky[bead]) continue;
    Offset offset = offset_of(grid.site[bead] - grid.site[0]);
    total[0] += offset.x, total[1] += offset.y, total[2] += offset.z, count++;
  }
  state[ORIGIN] = grid.site[0];
  for (int axis = 0; axis < 3; axis++) {
    // The shift keeps the sum positive, so that it is rounded as in the twin.
    int shifted = (total[axis] + count * model.beads) * scale + count / 2;
    state[CENTRE + axis] = shifted / max(count, 1) - model.beads * scale;
  }
  if (model.walls == PLANES) state[CENTRE] = min(state[CENTRE], highest - int64(grid.site[0] & model.bounded) * scale);
}

// The style in this `row` of all styles, when `phase` / UNIT of the cycle has passed.
DEVICE Guide guide_of(const Searches& searches, int row, int phase, const int64* state) {
  const int* style = searches.style + row * STYLE_FIELDS;
  int left = UNIT - (style[FADING] * phase >> GUIDE_BITS);
  return {style,
          searches.contact + row * searches.search_kinds * searches.search_kinds,
          style[HOT] + ((style[COLD] - style[HOT]) * phase >> GUIDE_BITS),
          style[DRAW_IN] * left >> GUIDE_BITS,
          style[DRAW_BACK] * left >> GUIDE_BITS,
          style[EXPEL] * left >> GUIDE_BITS,
          UNIT + (style[WALL_BOOST] * (UNIT - phase) >> GUIDE_BITS),
          Site(state[ORIGIN]),
          {int(state[CENTRE]), int(state[CENTRE + 1]), int(state[CENTRE + 2])}};
}

DEVICE void note_score(const Grid& grid, const Model& model, const Plan& plan, Column<Site> best_site, int64 step,
                       int64* state) {
  int64 score = true_score(grid, model, plan);
  if (score > state[BEST_SCORE]) {
    state[BEST_SCORE] = score, state[BEST_STEP] = step, state[FINDS] = 0, state[FOUND_IN] = -1;
    for (int bead = 0; bead < model.beads; bead++) best_site[bead] = grid.site[bead];
  }
  if (score == state[BEST_SCORE] && state[FOUND_IN] != state[CYCLE]) state[FINDS]++, state[FOUND_IN] = state[CYCLE];
}

extern "C" __global__ void __launch_bounds__(MAX_RUNGS, 1) search(SEARCH_ARGUMENTS(PARAMETER) Site* workspace) {
  Models models = {MODELS(VALUE)};
  Chains batch = {CHAINS(VALUE)};
  Searches searches = {SEARCHES(VALUE)};

  int index = blockIdx.x * blockDim.x + threadIdx.x;
  if (index >= chains) return;
  int number = searches.plan[index];
  Model model = model_of(models, batch, index);
  Grid grid = new_grid(model, batch, searches, index, workspace);
  Stack stack = new_stack(model, grid);
  Plan own = plan_of(model, searches, number);
  int64* state = search_state + index * SEARCH_FIELDS;
  for (int k = 0; k < 4; k++) grid.stream[k] = stream[k * chains + index];
  for (int bead = 0; bead < model.beads; bead++) grid.site[bead] = site[bead * chains + index];
  lay_chain(grid, model, own);
  for (int64 step = first_step; step < stop_step; step++) {
    if (step - state[CYCLE_START] == (state[CYCLE] + 1) * cycle_steps[number]) state[CYCLE]++, state[CYCLE_START] = step;
    int64 age = step - state[CYCLE_START];
    int turn = first_turn[index] + state[CYCLE], phase = age * UNIT / ((state[CYCLE] + 1) * cycle_steps[number]);
    int row = number * styles + turn % styles;
    if (age == 0) {
      const Site* chosen = start + (number * starts + turn / styles % starts) * most_beads;
      for (int bead = 0; bead < model.beads; bead++) grid.site[bead] = chosen[bead];
      lay_chain(grid, model, own);
    }
    if (age % CENTRING_STEPS == 0 && phase < UNIT / 2)
      centre_core(grid, model, own, style[row * STYLE_FIELDS + HIGHEST_CENTRE], state);
    if (age == 0 || regrow(grid, model, own, guide_of(searches, row, phase, state), stack)) {
      state[REGROWN]++;
      note_score(grid, model, own, {best_site + index, chains}, step + 1, state);
    }
    if ((step & (step + 1)) == 0) milestone[(63 - __clzll(step + 1)) * chains + index] = state[BEST_SCORE];
  }
  for (int k = 0; k < 4; k++) stream[k * chains + index] = grid.stream[k];
  for (int bead = 0; bead < model.beads; bead++) site[bead * chains + index] = grid.site[bead];
}
