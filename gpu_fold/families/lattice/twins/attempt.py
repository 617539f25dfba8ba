"""One step: all chains try the same kind of move."""

from typing import Any, NamedTuple

from numpy import int64

from gpu_fold.backends.arguments import Schedule
from gpu_fold.backends.cpu.lanes import (
    WIDTH,
    Column,
    Mask,
    any_lane,
    count_up,
    device,
    short,
    where,
)
from gpu_fold.backends.layout import MOVE_SHARE_BITS
from gpu_fold.backends.twins.random import draw_below, next_word, shared_draw
from gpu_fold.families.lattice.layout import (
    BULK,
    HOP,
    KINK_JUMP,
    PIVOT,
    PULL,
    REGROW,
    ROUND,
    TRANSLATE,
    TURN,
)
from gpu_fold.families.lattice.twins.acceptance import Proposal, Rule, metropolis, symmetric
from gpu_fold.families.lattice.twins.engine import Chain, keep_trial, trial_gain
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.moves.kink_jump import kink_jump
from gpu_fold.families.lattice.twins.moves.pivot import (
    propose_pivot,
    propose_turn,
    symmetry_choices,
)
from gpu_fold.families.lattice.twins.moves.pull import propose_pull, pull_choices
from gpu_fold.families.lattice.twins.moves.rebridge import (
    propose_end_rebridging,
    propose_rebridging,
)
from gpu_fold.families.lattice.twins.moves.regrow import draw_fragment, propose_regrowth
from gpu_fold.families.lattice.twins.moves.translate import draw_shift, propose_hop, shift_trial


class Tally(NamedTuple):
    """The accepted and the tried attempts of each chain, with a row for each move."""

    accepted: Column
    tried: Column


class SharedDraw(NamedTuple):
    """The draws that all chains share in one step. `place` has 24 bits, and `variant` 16."""

    kind: int
    place: int
    variant: int


@device
def propose_symmetric(chain: Chain, model: Model, move: int, place: int, variant: int) -> Mask:
    """Fill the trial conformation by one symmetric move. All chains share `place` and `variant`."""
    stream = chain.stream
    if move == PULL:
        return propose_pull(chain, model, draw_below(stream, pull_choices(model)))
    if move == TRANSLATE:
        return shift_trial(chain, model, chain.site, draw_shift(chain, model))
    if move in (PIVOT, TURN):
        bead = 1 + (place * (model.beads - 2) >> 24)
        choice = draw_below(stream, symmetry_choices(model))
        if move == PIVOT:
            return propose_pivot(chain, model, bead, choice)
        return propose_turn(chain, model, bead, choice)
    if variant & 2:
        end = (variant & 1) * (model.beads - 1)
        return propose_end_rebridging(chain, model, end, draw_below(stream, model.directions))
    word = next_word(stream)
    return propose_rebridging(chain, model, word, next_word(stream))


@device
def propose(
    chain: Chain, model: Model, rule: Rule, move: int, place: int, variant: int
) -> Proposal:
    if WIDTH == 1 and move == REGROW:  # Numba drops this branch from the lockstep engine
        with_table: Any = chain
        return propose_regrowth(with_table, model, rule, draw_fragment(model.beads, place, variant))
    if move != HOP:
        return Proposal(propose_symmetric(chain, model, move, place, variant), symmetric())
    direction = draw_below(chain.stream, model.wall_directions)
    return propose_hop(chain, model, direction, next_word(chain.stream))


@device
def settle_trial(chain: Chain, model: Model, rule: Rule, proposal: Proposal) -> Mask:
    allowed, hastings = proposal
    coin = next_word(chain.stream)
    if not any_lane(allowed):
        return allowed
    accepted = metropolis(chain, model, rule, coin, trial_gain(chain, model), allowed, hastings)
    return keep_trial(chain, model, accepted)


@device
def draw_step(schedule: Schedule, step: int) -> SharedDraw:
    draw: Any = int64(shared_draw(schedule.seed, step))  # Numba mixes no unsigned with signed
    return SharedDraw(
        draw & ((1 << MOVE_SHARE_BITS) - 1), draw >> 40 & 0xFFFFFF, draw >> 24 & 0xFFFF
    )


@device
def try_kink_jump(chain: Chain, model: Model, rule: Rule, draw: SharedDraw) -> Mask:
    turn = draw.variant * (model.directions - 3) >> 16
    return kink_jump(chain, model, rule, draw.place * model.beads >> 24, turn)


@device
def attempt(
    chain: Chain, model: Model, rule: Rule, schedule: Schedule, step: int, tally: Tally
) -> None:
    draw = draw_step(schedule, step)
    move = KINK_JUMP
    while draw.kind >= schedule.move_shares[move]:
        move += 1
    if move == KINK_JUMP:
        moved = try_kink_jump(chain, model, rule, draw)
    else:
        moved = settle_trial(
            chain, model, rule, propose(chain, model, rule, move, draw.place, draw.variant)
        )
    tally.accepted[move] += where(moved, 1, 0)
    tally.tried[move] += 1


@device
def run_of_kink_jumps(
    chain: Chain, model: Model, rule: Rule, schedule: Schedule, steps: range, tally: Tally
) -> int:
    """Make kink jumps for as long as they are drawn, and return the first step of another move."""
    step, share, accepted = steps.start, schedule.move_shares[KINK_JUMP], short(0)
    while step < steps.stop:
        draw = draw_step(schedule, step)
        if draw.kind >= share:
            break
        accepted = count_up(accepted, try_kink_jump(chain, model, rule, draw))
        step += 1
    tally.accepted[KINK_JUMP] += accepted
    tally.tried[KINK_JUMP] += step - steps.start
    return step


@device
def attempts(
    chain: Chain, model: Model, rule: Rule, schedule: Schedule, steps: range, tally: Tally
) -> None:
    step = steps.start
    while step < steps.stop:
        # The two calls are the same, but each is compiled without the terms that its condition
        # rules out. The occupancy engine would gain nothing by them.
        if WIDTH > 1 and not model.weighted and model.walls == BULK:  # noqa: SIM114
            step = run_of_kink_jumps(chain, model, rule, schedule, range(step, steps.stop), tally)
        elif WIDTH > 1 and not model.weighted and model.walls != ROUND:
            step = run_of_kink_jumps(chain, model, rule, schedule, range(step, steps.stop), tally)
        if step < steps.stop:
            attempt(chain, model, rule, schedule, step, tally)
            step += 1
