"""One step: all chains try the same kind of move."""

from typing import Any

from numpy import int64

from gpu_fold.backends.arguments import Model, Schedule
from gpu_fold.backends.cpu.acceptance import Rule, metropolis
from gpu_fold.backends.cpu.chain import Chain
from gpu_fold.backends.cpu.energy import trial_gain
from gpu_fold.backends.cpu.kink_jump import kink_jump
from gpu_fold.backends.cpu.lanes import Column, Mask, any_lane, device, where
from gpu_fold.backends.cpu.pivot import propose_pivot, propose_turn, symmetry_choices
from gpu_fold.backends.cpu.pull import propose_pull, pull_choices
from gpu_fold.backends.cpu.random import draw_below, next_word, shared_draw
from gpu_fold.backends.cpu.rebridge import propose_end_rebridging, propose_rebridging
from gpu_fold.backends.cpu.translate import draw_shift, shift_trial
from gpu_fold.backends.layout import KINK_JUMP, MOVE_SHARE_BITS, PIVOT, PULL, TRANSLATE, TURN


@device
def propose(chain: Chain, model: Model, move: int, place: int, variant: int) -> Mask:
    """Fill the trial. `place` (24 bits) and `variant` (16) are shared draws."""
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
def settle_trial(chain: Chain, model: Model, rule: Rule, allowed: Mask) -> Mask:
    coin = next_word(chain.stream)
    if not any_lane(allowed):
        return allowed
    accepted = metropolis(chain, model, rule, coin, trial_gain(chain, model), allowed)
    if any_lane(accepted):
        for bead in range(model.beads):
            chain.site[bead] = where(accepted, chain.trial[bead], chain.site[bead])
    return accepted


@device
def attempt(
    chain: Chain,
    model: Model,
    rule: Rule,
    schedule: Schedule,
    step: int,
    accepted: Column,
    tried: Column,
) -> None:
    draw: Any = int64(shared_draw(schedule.seed, step))  # Numba mixes no unsigned with signed
    kind = draw & ((1 << MOVE_SHARE_BITS) - 1)
    place, variant = draw >> 40 & 0xFFFFFF, draw >> 24 & 0xFFFF
    if kind < schedule.move_shares[KINK_JUMP]:
        turn = variant * (model.directions - 3) >> 16
        moved = kink_jump(chain, model, rule, place * model.beads >> 24, turn)
        accepted[KINK_JUMP] += where(moved, 1, 0)
        tried[KINK_JUMP] += 1
        return
    move = PULL
    while kind >= schedule.move_shares[move]:
        move += 1
    moved = settle_trial(chain, model, rule, propose(chain, model, move, place, variant))
    accepted[move] += where(moved, 1, 0)
    tried[move] += 1
