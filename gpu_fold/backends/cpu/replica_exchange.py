"""The replica-exchange kernel: rounds of moves, each closed by a measurement and a swap."""

from typing import Any

from numpy import int64

from gpu_fold.backends.arguments import Chains, Ladders, Model, Records, Schedule
from gpu_fold.backends.cpu.chain import Chain, load_chain, store_chain
from gpu_fold.backends.cpu.compiler import kernel
from gpu_fold.backends.cpu.kink_jump import kink_jump
from gpu_fold.backends.cpu.lanes import (
    WIDTH,
    Column,
    device,
    lane,
    lane_numbers,
    short,
    where,
    wide,
)
from gpu_fold.backends.cpu.lattice import Lattice
from gpu_fold.backends.cpu.measure import measure_shape, record_best, record_history, record_level
from gpu_fold.backends.cpu.memory import column, gather, load, store
from gpu_fold.backends.cpu.pull import propose_pull, pull_choices
from gpu_fold.backends.cpu.random import budget_from, draw_below, next_word, shared_draw
from gpu_fold.backends.cpu.swap import swap_upward
from gpu_fold.backends.cpu.translate import draw_shift, propose_translation
from gpu_fold.backends.cpu.trial import settle_trial
from gpu_fold.backends.layout import (
    ACCEPTED,
    COUNTS,
    KINK_JUMP,
    MOVE_SHARE_BITS,
    MOVES,
    PULL,
    TRANSLATE,
    TRIED,
)
from gpu_fold.models.lattice import MAX_BEADS

MAX_WORDS = (MAX_BEADS + 15) // 16
# The most steps that short lanes can count.
MAX_STRETCH = (1 << 15) - 1


@device
def attempt(
    chain: Chain, model: Model, schedule: Schedule, step: int, accepted: Column, tried: Column
) -> None:
    draw: Any = int64(shared_draw(schedule.seed, step))  # Numba mixes no unsigned with signed
    kind = draw & ((1 << MOVE_SHARE_BITS) - 1)
    if kind < schedule.kink_jump_share:
        bead = (draw >> 40 & 0xFFFFFF) * model.beads >> 24
        turn = (draw >> 24 & 0xFFFF) * 3 >> 16
        accepted[KINK_JUMP] += where(kink_jump(chain, model, bead, turn), 1, 0)
        tried[KINK_JUMP] += 1
        return
    if kind < schedule.pull_share:
        allowed = propose_pull(chain, model, draw_below(chain.stream, pull_choices(model.beads)))
    else:
        allowed = propose_translation(chain, model, draw_shift(chain))
    moved = where(settle_trial(chain, model, allowed), 1, 0)
    if kind < schedule.pull_share:
        accepted[PULL] += moved
        tried[PULL] += 1
    else:
        accepted[TRANSLATE] += moved
        tried[TRANSLATE] += 1


@device
def advance(
    model: Model,
    chains: Chains,
    ladders: Ladders,
    records: Records,
    schedule: Schedule,
    group: range,
    steps: range,
) -> None:
    """Take up to WIDTH chains through `steps`, and sample them if that ends a round."""
    active = lane_numbers() < len(group)
    far_corner = load(chains.far_corner, group.start, active)
    origin = far_corner & 0  # as wide as a site
    chain = Chain(
        site=column(MAX_BEADS, origin),
        trial=column(MAX_BEADS, origin),
        hydrophobic=column(MAX_WORDS, short(0)),
        count=column(COUNTS, short(0)),
        stream=column(4, wide(0)),
        weight=column(COUNTS, wide(0)),
        coarseness=gather(ladders.coarseness, load(ladders.slot, group.start, active)),
        far_corner=far_corner,
        span=load(chains.span, group.start, active),
        lattice=Lattice(origin + 1, origin + model.unit_y, origin + model.unit_z),
    )
    load_chain(chain, model, chains, ladders, group.start, active)
    accepted, tried = column(MOVES, short(0)), column(MOVES, short(0))
    for move in range(MOVES):
        accepted[move] = tried[move] = 0
    for step in steps:
        attempt(chain, model, schedule, step, accepted, tried)
    for at in range(len(group)):
        slot = ladders.slot[group.start + at]
        for move in range(MOVES):
            records.tally[slot, ACCEPTED + move] += lane(accepted[move], at)
            records.tally[slot, TRIED + move] += lane(tried[move], at)

    round_ends = steps.stop % schedule.swap_interval == 0
    if round_ends:
        budget = budget_from(next_word(chain.stream), model.log_table)
        store(ladders.swap_budget, group.start, budget, active)
    store_chain(chain, model, chains, group.start, active)
    if round_ends:
        shape = measure_shape(chain, model.beads)
        for at in range(len(group)):
            record_level(model, chains, records, group.start + at, shape, at)
            record_history(model, chains, ladders, records, group.start + at)
            record_best(model, chains, ladders, records, group.start + at)


@kernel
def replica_exchange(
    model: Model,
    chains: Chains,
    ladders: Ladders,
    records: Records,
    schedule: Schedule,
    first_chain: int,
    stop_chain: int,
) -> None:
    """Run whole ladders, as one CUDA block does."""
    step = schedule.first_step
    while step < schedule.stop_step:
        round_number = step // schedule.swap_interval
        round_end = (round_number + 1) * schedule.swap_interval
        stop = min(round_end, schedule.stop_step, step + MAX_STRETCH)
        for first in range(first_chain, stop_chain, WIDTH):
            group = range(first, min(first + WIDTH, stop_chain))
            advance(model, chains, ladders, records, schedule, group, range(step, stop))
        if stop == round_end:
            for slot in range(first_chain, stop_chain):
                swap_upward(chains, ladders, records, slot, round_number & 1)
        step = stop
