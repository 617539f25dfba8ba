"""The Wang-Landau kernel: in a round the walkers move under a fixed ln g, and then merge."""

from gpu_fold.backends.arguments import Array, Schedule
from gpu_fold.backends.cpu.lanes import (
    Lanes,
    Mask,
    any_lane,
    device,
    lane,
    lane_numbers,
    maximum,
    short,
    where,
    wide,
)
from gpu_fold.backends.layout import SEEN_TOP
from gpu_fold.backends.twins.memory import atomic_add, column, gather, gather_high, load, store
from gpu_fold.compiling import kernel
from gpu_fold.families.lattice.arguments import Chains, Estimates, Models, Records, Walkers
from gpu_fold.families.lattice.layout import (
    ACCEPTED,
    AGE_STEPS,
    AGE_SUM,
    AT_HOME,
    BURDEN,
    COUNTS,
    FRESH,
    HIGH_MARK,
    LEVEL,
    LONGEST_STAY,
    LOW_MARK,
    MOVES,
    REVIEW_ROUNDS,
    ROUND_TRIPS,
    SCORE,
    STAY,
    TAKEN,
    TRIED,
    VISITS,
    WALKER_FIELDS,
    WEIGHTED,
)
from gpu_fold.families.lattice.twins.acceptance import (
    OWN_LEVEL,
    OWN_LN_G,
    OWN_SCORE,
    Rule,
    in_window,
)
from gpu_fold.families.lattice.twins.attempt import Tally, attempt
from gpu_fold.families.lattice.twins.chain import load_chain, store_chain
from gpu_fold.families.lattice.twins.engine import Chain, count_contacts, new_chain
from gpu_fold.families.lattice.twins.measure import (
    Lengths,
    length_bin,
    measure_shape,
    record_level,
    shape_lengths,
)
from gpu_fold.families.lattice.twins.merge import deposit, review, trade_windows
from gpu_fold.families.lattice.twins.model import CompiledTerms, Model, lane_group, model_of


@device
def keep_best(
    chain: Chain, model: Model, chains: Chains, records: Records, first: int, better: Mask
) -> None:
    for bead in range(model.beads):
        store(records.best_site, bead * chains.chains + first, chain.site[bead], better)


@device
def record_visit(walkers: Walkers, estimates: Estimates, records: Records, index: int) -> None:
    """Count a visit, and any descent from the likeliest energy to the lowest known that it ends."""
    level, score = walkers.walker_state[LEVEL, index], walkers.walker_state[SCORE, index]
    slot, repeat = walkers.slot[index], index // walkers.walkers
    estimates.table[VISITS, level] += 1
    records.tally[slot, TAKEN] += 1
    if score <= estimates.repeat_state[HIGH_MARK, repeat]:
        records.history[index] = SEEN_TOP
    elif score >= estimates.repeat_state[LOW_MARK, repeat] and records.history[index]:
        records.history[index] = 0
        records.tally[slot, ROUND_TRIPS] += 1


@device
def record_age(walkers: Walkers, estimates: Estimates, index: int) -> None:
    """Enter a population's visit. An old chain counts (age / patience)^2 times in the burden."""
    level, score = walkers.walker_state[LEVEL, index], walkers.walker_state[SCORE, index]
    mark = estimates.repeat_state[HIGH_MARK, index // walkers.walkers]
    # Energies from 0 to the likeliest are open coils. Beyond them on either side a chain may stick.
    renewed = min(mark & -(1 << walkers.band_bits), 0) <= score <= max(mark, 0)
    age = estimates.age[index] = 0 if renewed else estimates.age[index] + 1
    excess = max(age, estimates.patience) * AGE_STEPS // estimates.patience
    estimates.ledger[FRESH, level] += 1
    estimates.ledger[BURDEN, level] += excess * excess
    estimates.ledger[AGE_SUM, level] += age


@device
def record_joint(
    chains: Chains, estimates: Estimates, index: int, level: int, lengths: Lengths
) -> None:
    histogram, bins = estimates.joint_histogram, estimates.length_bins
    row = (level + estimates.joint_origin[index]) * estimates.joint_width
    if bins:
        atomic_add(histogram, row + length_bin(lengths.gyration), 1)
        atomic_add(histogram, row + bins + length_bin(lengths.end_to_end), 1)
    for k in range(WEIGHTED if estimates.count_bins else 0):
        atomic_add(histogram, row + 2 * bins + k * estimates.count_bins + chains.count[k, index], 1)


@device
def walk(
    model: Model,
    chains: Chains,
    walkers: Walkers,
    estimates: Estimates,
    records: Records,
    schedule: Schedule,
    group: range,
    steps: range,
    workspace: Array,
) -> None:
    """Take up to WIDTH walkers through a round, and sample them."""
    first, active = group.start, lane_numbers() < len(group)
    chain = new_chain(model, chains, first, active, workspace)
    load_chain(chain, model, chains, first, active)
    weight, stride, place = column(COUNTS, wide(0)), column(COUNTS, wide(0)), column(3, wide(0))
    for k in range(model.counts):
        weight[k] = load(walkers.weight, k * chains.chains + first, active)
        stride[k] = load(walkers.stride, k * chains.chains + first, active)
    state = column(WALKER_FIELDS, wide(0))
    for k in range(WALKER_FIELDS):
        state[k] = load(walkers.walker_state, k * chains.chains + first, active)
    place[OWN_LEVEL], place[OWN_SCORE] = state[LEVEL], state[SCORE]
    place[OWN_LN_G] = gather_high(estimates.table, state[LEVEL])
    slots = load(walkers.slot, first, active)
    lowest, highest = gather(walkers.lowest, slots), gather(walkers.highest, slots)
    bits = walkers.band_bits
    rule = Rule(bool(1), weight, wide(0), stride, bits, place, lowest, highest, estimates.table)

    best: Lanes = load(records.best_score, first, active)
    accepted, tried = column(MOVES, short(0)), column(MOVES, short(0))
    for move in range(MOVES):
        accepted[move] = tried[move] = 0
    for step in steps:
        attempt(chain, model, rule, schedule, step, Tally(accepted, tried))
        if any_lane(place[OWN_SCORE] > best):
            keep_best(chain, model, chains, records, first, active & (place[OWN_SCORE] > best))
            best = maximum(best, place[OWN_SCORE])
    store(records.best_score, first, best, active)
    for move in range(MOVES):
        for at in range(len(group) if lane(tried[move], 0) else 0):
            records.tally[first + at, ACCEPTED + move] += lane(accepted[move], at)
            records.tally[first + at, TRIED + move] += lane(tried[move], 0)

    store_chain(chain, model, chains, first, active)
    state[STAY] = where(place[OWN_LEVEL] == state[LEVEL], state[STAY] + 1, 0)
    state[LONGEST_STAY] = maximum(state[LONGEST_STAY], state[STAY])
    state[LEVEL], state[SCORE] = place[OWN_LEVEL], place[OWN_SCORE]
    state[AT_HOME] = where(in_window(rule, place[OWN_SCORE]), 1, 0)
    for k in range(WALKER_FIELDS):
        store(walkers.walker_state, k * chains.chains + first, state[k], active)
    if estimates.measuring:
        shape, contacts = measure_shape(chain, model.beads), count_contacts(chain, model)
        for at in range(len(group)):
            if walkers.walker_state[AT_HOME, first + at]:
                lengths = shape_lengths(model, shape, at)
                record_level(model, chains, records, first + at, lengths, lane(contacts, at))
                record_visit(walkers, estimates, records, first + at)
                if estimates.ages:
                    record_age(walkers, estimates, first + at)
                record_joint(chains, estimates, first + at, lane(state[LEVEL], at), lengths)


@kernel
def wang_landau(
    models: Models,
    chains: Chains,
    walkers: Walkers,
    estimates: Estimates,
    records: Records,
    schedule: Schedule,
    compiled: CompiledTerms,
    workspace: Array,
    first_chain: int,
    stop_chain: int,
) -> None:
    """Run whole repeats for whole rounds."""
    for step in range(schedule.first_step, schedule.stop_step, schedule.interval):
        round_number, steps = step // schedule.interval, range(step, step + schedule.interval)
        first = first_chain
        while first < stop_chain:
            model, group = (
                model_of(models, chains, first, compiled),
                lane_group(chains, first, stop_chain),
            )
            walk(model, chains, walkers, estimates, records, schedule, group, steps, workspace)
            first = group.stop
        for index in range(first_chain, stop_chain):
            deposit(walkers, estimates, index)
            trade_windows(walkers, records, index, round_number & 1)
        if estimates.learning and (round_number + 1) % REVIEW_ROUNDS == 0:
            for repeat in range(first_chain // walkers.walkers, stop_chain // walkers.walkers):
                review(walkers, estimates, repeat)
