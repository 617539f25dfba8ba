"""The replica-exchange kernel: rounds of moves, each closed by a measurement and a swap."""

from gpu_fold.backends.arguments import Array, Schedule
from gpu_fold.backends.cpu.lanes import device, lane, lane_numbers, short, wide
from gpu_fold.backends.twins.memory import column, gather, load, store
from gpu_fold.backends.twins.random import budget_from, next_word
from gpu_fold.compiling import kernel
from gpu_fold.families.lattice.arguments import Chains, Ladders, Models, Records, Series
from gpu_fold.families.lattice.layout import ACCEPTED, COUNTS, MAX_STRETCH, MOVES, TRIED
from gpu_fold.families.lattice.twins.acceptance import Rule
from gpu_fold.families.lattice.twins.attempt import Tally, attempts
from gpu_fold.families.lattice.twins.chain import load_chain, store_chain
from gpu_fold.families.lattice.twins.engine import count_contacts, new_chain
from gpu_fold.families.lattice.twins.measure import (
    measure_shape,
    record_best,
    record_history,
    record_level,
    record_series,
    shape_lengths,
)
from gpu_fold.families.lattice.twins.model import CompiledTerms, Model, lane_group, model_of
from gpu_fold.families.lattice.twins.swap import swap_upward


@device
def advance(
    model: Model,
    chains: Chains,
    ladders: Ladders,
    records: Records,
    series: Series,
    schedule: Schedule,
    group: range,
    steps: range,
    workspace: Array,
) -> None:
    """Take up to WIDTH chains through `steps`, and sample them if that ends a round."""
    active = lane_numbers() < len(group)
    chain = new_chain(model, chains, group.start, active, workspace)
    load_chain(chain, model, chains, group.start, active)
    slots, weight = load(ladders.slot, group.start, active), column(COUNTS, wide(0))
    for k in range(model.counts):
        weight[k] = gather(ladders.weight, k * chains.chains + slots)
    coarseness = gather(ladders.coarseness, slots)
    rule = Rule(bool(0), weight, coarseness, weight, 0, weight, slots, slots, records.histogram)
    accepted, tried = column(MOVES, short(0)), column(MOVES, short(0))
    for move in range(MOVES):
        accepted[move] = tried[move] = 0
    attempts(chain, model, rule, schedule, steps, Tally(accepted, tried))
    for move in range(MOVES):
        for at in range(len(group) if lane(tried[move], 0) else 0):
            slot = ladders.slot[group.start + at]
            records.tally[slot, ACCEPTED + move] += lane(accepted[move], at)
            records.tally[slot, TRIED + move] += lane(tried[move], 0)

    round_ends = steps.stop % schedule.interval == 0
    if round_ends:
        budget = budget_from(next_word(chain.stream), model.log_table)
        store(ladders.swap_budget, group.start, budget, active)
    store_chain(chain, model, chains, group.start, active)
    if round_ends:
        shape, contacts = measure_shape(chain, model.beads), count_contacts(chain, model)
        round_number = steps.start // schedule.interval
        for index in group:
            at, slot, replica = index - group.start, ladders.slot[index], index % ladders.rungs
            lengths = shape_lengths(model, shape, at)
            record_level(model, chains, records, index, lengths, lane(contacts, at))
            record_series(
                model, chains, records, series, index, slot, replica, round_number, lengths
            )
            record_history(model, chains, ladders, records, index)
            record_best(model, chains, ladders, records, index)


@kernel
def replica_exchange(
    models: Models,
    chains: Chains,
    ladders: Ladders,
    records: Records,
    series: Series,
    schedule: Schedule,
    compiled: CompiledTerms,
    workspace: Array,
    first_chain: int,
    stop_chain: int,
) -> None:
    """Run whole ladders, as one CUDA block does."""
    step = schedule.first_step
    while step < schedule.stop_step:
        round_number = step // schedule.interval
        round_end = (round_number + 1) * schedule.interval
        stop = min(round_end, schedule.stop_step, step + MAX_STRETCH)
        first = first_chain
        while first < stop_chain:
            model, group = (
                model_of(models, chains, first, compiled),
                lane_group(chains, first, stop_chain),
            )
            steps = range(step, stop)
            advance(model, chains, ladders, records, series, schedule, group, steps, workspace)
            first = group.stop
        if stop == round_end:
            for slot in range(first_chain, stop_chain):
                model = model_of(models, chains, slot, compiled)
                swap_upward(model, chains, ladders, records, slot, round_number & 1)
        step = stop
