"""The Metropolis rule that every move ends with, for Boltzmann weights or for weights 1 / g."""

from typing import NamedTuple

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import Column, Lanes, Mask, device, multiply_shift, where, wide
from gpu_fold.backends.twins.memory import gather_high
from gpu_fold.backends.twins.random import budget_from, covers
from gpu_fold.families.lattice.layout import (
    BARRED,
    PAIRS,
    WALL_H,
    WALL_P,
    WEIGHTED,
)
from gpu_fold.families.lattice.twins.energy import Counts
from gpu_fold.families.lattice.twins.engine import Chain
from gpu_fold.families.lattice.twins.model import Model, uses

# Rows of `Rule.place`.
OWN_LEVEL, OWN_SCORE, OWN_LN_G = range(3)


class Rule(NamedTuple):
    """The weights by which a chain's moves are accepted. Each kernel sets `flat` to a constant.

    With `flat` they are 1 / g. Without it they are Boltzmann's, and only `weight` and `coarseness`
    are read.
    """

    flat: bool
    weight: Column
    coarseness: Lanes
    stride: Column
    band_bits: int
    place: Column
    lowest: Lanes
    highest: Lanes
    ln_g: Array


class Hastings(NamedTuple):
    """log2 of the chance to propose a move's reverse over that to propose the move, in fixed point.

    It is 0 unless the move is `uneven`, which all chains agree on.
    """

    uneven: bool
    log_factor: Lanes


class Proposal(NamedTuple):
    """Whether the trial is a valid conformation, and the Hastings factor of its move."""

    allowed: Mask
    hastings: Hastings


@device
def symmetric() -> Hastings:
    return Hastings(bool(0), wide(0))


@device
def affords(
    rule: Rule, model: Model, coin: Lanes, cost: Lanes, allowed: Mask, hastings: Hastings
) -> Mask:
    """Whether the coin pays for a move.

    The Hastings factor joins the budget before the coarseness drops any bits, since it matters at
    any temperature.
    """
    if not hastings.uneven:
        return covers(coin, cost, rule.coarseness, allowed, model.log_table)
    budget = budget_from(coin, model.log_table) + hastings.log_factor
    return allowed & (cost <= multiply_shift(budget, 1, rule.coarseness))  # a signed shift


@device
def weigh(model: Model, gain: Counts, weight: Column, bits: int) -> Lanes:
    """The dot product of `gain` and `weight`. That of WEIGHTED has `bits` more fractional bits."""
    total = gain.pairs * weight[PAIRS]
    if model.walls:
        total += gain.wall_h * weight[WALL_H] + gain.wall_p * weight[WALL_P]
    if model.weighted:
        total += multiply_shift(gain.weighted, weight[WEIGHTED], bits)
    for k in range(model.first_term, model.counts):
        if uses(model, k):
            total += gain.terms[k] * weight[k]
    return total


@device
def in_window(rule: Rule, score: Lanes) -> Mask:
    return (rule.lowest <= score) & (score <= rule.highest)


@device
def flat_step(
    rule: Rule, model: Model, coin: Lanes, gain: Counts, allowed: Mask, hastings: Hastings
) -> Mask:
    """Accept with probability min(1, Hastings factor x g / g').

    A walker that is in its window may not leave it.
    """
    place = rule.place
    score = place[OWN_SCORE] + weigh(model, gain, rule.weight, model.weighted_bits)
    allowed &= in_window(rule, score) | ~in_window(rule, place[OWN_SCORE])
    if rule.band_bits:
        shift = multiply_shift(score, 1, rule.band_bits)  # a signed shift
        shift -= multiply_shift(place[OWN_SCORE], 1, rule.band_bits)
    else:
        shift = weigh(model, gain, rule.stride, 0)
    level = place[OWN_LEVEL] + where(allowed, shift, 0)
    ln_g = gather_high(rule.ln_g, level)
    accepted = affords(rule, model, coin, wide(ln_g - place[OWN_LN_G]), allowed, hastings)
    place[OWN_LEVEL] = where(accepted, level, place[OWN_LEVEL])
    place[OWN_SCORE] = where(accepted, score, place[OWN_SCORE])
    place[OWN_LN_G] = where(accepted, ln_g, place[OWN_LN_G])
    return accepted


@device
def metropolis(
    chain: Chain,
    model: Model,
    rule: Rule,
    coin: Lanes,
    gain: Counts,
    allowed: Mask,
    hastings: Hastings,
) -> Mask:
    """Accept or refuse, and update the counts."""
    for k in range(model.first_term, model.counts):
        if uses(model, k):
            allowed &= gain.terms[k] < BARRED // 2
    if rule.flat:
        accepted = flat_step(rule, model, coin, gain, allowed, hastings)
    else:
        cost = -weigh(model, gain, rule.weight, model.weighted_bits)
        accepted = affords(rule, model, coin, cost, allowed, hastings)
    chain.count[PAIRS] += where(accepted, gain.pairs, 0)
    if model.walls:
        chain.count[WALL_H] += where(accepted, gain.wall_h, 0)
        chain.count[WALL_P] += where(accepted, gain.wall_p, 0)
    if model.weighted:
        chain.weighted[0] += where(accepted, gain.weighted, 0)
    for k in range(model.first_term, model.counts):
        if uses(model, k):
            chain.count[k] += where(accepted, gain.terms[k], 0)
    return accepted
