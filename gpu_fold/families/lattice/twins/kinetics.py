"""The kinetics kernel: kink jumps until a chain reaches its goal. Chains share no draw."""

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import (
    Column,
    Lanes,
    Mask,
    any_lane,
    device,
    lane,
    lane_numbers,
    multiply_high,
    short,
    where,
    wide,
)
from gpu_fold.backends.twins.memory import atomic_add, column, load, store
from gpu_fold.backends.twins.random import draw_below, next_word
from gpu_fold.compiling import kernel
from gpu_fold.families.lattice.arguments import Chains, Models, Runs
from gpu_fold.families.lattice.layout import (
    COUNTS,
    FIRST_TERM,
    MAX_STRETCH,
    NATIVE_SAMPLES,
    PAIRS,
    SAMPLES,
    TRACES,
    WALL_H,
    WALL_P,
)
from gpu_fold.families.lattice.twins.acceptance import Rule, metropolis, symmetric, weigh
from gpu_fold.families.lattice.twins.chain import load_chain, store_chain
from gpu_fold.families.lattice.twins.energy import Counts, wall_contact
from gpu_fold.families.lattice.twins.engine import (
    Chain,
    count_gains,
    fill_jump,
    four_sites,
    keep_trial,
    new_chain,
    own_hydrophobic,
    vacant,
)
from gpu_fold.families.lattice.twins.model import CompiledTerms, Model, lane_group, model_of
from gpu_fold.families.lattice.twins.moves.kink_jump import turn_crank, turn_end
from gpu_fold.families.lattice.twins.walls import inside


@device
def own_jump(chain: Chain, model: Model, rule: Rule, running: Mask) -> Mask:
    """The move of `kink_jump`, at a bead that each chain draws for itself."""
    site, lattice, last = chain.site, chain.lattice, model.beads - 1
    bead, word = draw_below(chain.stream, model.beads), next_word(chain.stream)
    way = short(multiply_high(word, model.directions - 1))
    turn = short(multiply_high(word, model.directions - 3))
    before, here, ahead, after = four_sites(site, model.beads, bead - 1)
    at_end, anchor = (bead == 0) | (bead == last), where(bead == 0, ahead, before)
    corner, arm = before + ahead - here, turn_crank(lattice, here - before, ahead - here, turn)
    crank = (corner == after) & (bead > 0) & (bead < last - 1)
    own = where(crank, before + arm, corner)
    own = where(at_end, anchor + turn_end(lattice, here - anchor, way), own)
    other, second = where(crank, after + arm, own), where(crank, bead + 1, bead)
    coin, allowed = next_word(chain.stream), running & vacant(chain, model.beads, bead, own, other)
    wall = wall_h = short(0)
    if model.walls:
        allowed &= inside(model, chain.room, own) & inside(model, chain.room, other)
        wall = wall_contact(model, chain.room, own) - wall_contact(model, chain.room, here)
        more = where(
            crank,
            wall_contact(model, chain.room, other) - wall_contact(model, chain.room, ahead),
            0,
        )
        wall_h = wall * own_hydrophobic(chain, model, bead)
        wall_h += more * own_hydrophobic(chain, model, second)
        wall += more
    if not any_lane(allowed):
        return allowed
    fill_jump(chain, model, bead, own, second, other)
    gain = count_gains(chain, model, wall_h, wall - wall_h)
    return keep_trial(
        chain, model, metropolis(chain, model, rule, coin, gain, allowed, symmetric())
    )


@device
def short_of_goal(
    chain: Chain, model: Model, goal_weight: Column, floor: Lanes, goal: Lanes
) -> Mask:
    count = chain.count
    counts = Counts(count[PAIRS], count[WALL_H], count[WALL_P], chain.weighted[0], count)
    progress = weigh(model, counts, goal_weight, 0)
    return (floor < progress) & (progress < goal)


@device
def record_stage(model: Model, chains: Chains, runs: Runs, index: int, stage: int) -> None:
    row = (runs.pool[index] * runs.stages + stage) * TRACES
    for k in range(FIRST_TERM):
        atomic_add(runs.trace, row + k, chains.count[k, index])
    atomic_add(runs.trace, row + SAMPLES, 1)
    atomic_add(runs.trace, row + NATIVE_SAMPLES, chains.count[PAIRS, index] == model.contacts)


@device
def run_stretch(
    model: Model, chains: Chains, runs: Runs, group: range, steps: range, workspace: Array
) -> None:
    """Take up to WIDTH chains through steps that lie within the warm-up, or within one stage."""
    first, active = group.start, lane_numbers() < len(group)
    started = active & (load(runs.running, first, active) != 0)
    if not any_lane(started):
        return
    chain = new_chain(model, chains, first, active, workspace)
    load_chain(chain, model, chains, first, active)
    clock = steps.start - runs.warm_up
    stage = max(clock, 0) // runs.stage_length % runs.stages
    weight, goal_weight = column(COUNTS, wide(0)), column(COUNTS, wide(0))
    for k in range(model.counts):
        row = (stage * COUNTS + k) * chains.chains
        weight[k] = load(runs.weight, row + first, active) * (clock >= 0)
        goal_weight[k] = load(runs.goal_weight, k * chains.chains + first, active)
    coarseness = load(runs.coarseness, stage * chains.chains + first, active)
    floor, goal = load(runs.floor, first, active), load(runs.goal, first, active)
    rule = Rule(bool(0), weight, coarseness, weight, 0, weight, goal, goal, runs.trace)

    watched = clock >= 0 and runs.stages == 1
    running, taken, accepted = started, short(0), short(0)
    if watched:
        running &= short_of_goal(chain, model, goal_weight, floor, goal)
    for _ in steps:
        moved = own_jump(chain, model, rule, running)
        taken += where(running, 1, 0)
        accepted += where(moved, 1, 0)
        if watched:
            running &= short_of_goal(chain, model, goal_weight, floor, goal)
    stage_ends = clock >= 0 and (clock + len(steps)) % runs.stage_length == 0
    if stage_ends and stage == runs.stages - 1:
        running &= short_of_goal(chain, model, goal_weight, floor, goal)

    store_chain(chain, model, chains, first, started)
    store(runs.running, first, wide(where(running, 1, 0)), started)
    for at in range(len(group)):
        runs.taken[first + at] += lane(taken, at)
        runs.accepted[first + at] += lane(accepted, at)
        if stage_ends and lane(taken, at):
            record_stage(model, chains, runs, first + at, stage)


@kernel
def kinetics(
    models: Models,
    chains: Chains,
    runs: Runs,
    compiled: CompiledTerms,
    workspace: Array,
    first_chain: int,
    stop_chain: int,
) -> None:
    first = first_chain
    while first < stop_chain:
        model, group = (
            model_of(models, chains, first, compiled),
            lane_group(chains, first, stop_chain),
        )
        first, step = group.stop, runs.first_step
        while step < runs.stop_step:
            clock = step - runs.warm_up
            left = -clock if clock < 0 else runs.stage_length - clock % runs.stage_length
            stop = min(step + left, runs.stop_step, step + MAX_STRETCH)
            run_stretch(model, chains, runs, group, range(step, stop), workspace)
            step = stop
