"""Random numbers: a stream for each chain, and draws that all chains share."""

from numpy import uint64

from gpu_fold.backends.arguments import Array
from gpu_fold.backends.cpu.lanes import (
    Column,
    Lanes,
    Mask,
    any_lane,
    device,
    float_bits,
    leading_zeros,
    maximum,
    minimum,
    multiply_high,
    multiply_shift,
    saturated,
    short,
    unsigned_minimum,
    where,
)
from gpu_fold.backends.layout import LOG_BITS, LOG_TABLE_BITS, SLOPE_BITS
from gpu_fold.backends.twins.memory import gather

# Lanes drop the bits beyond these by themselves, but the plain integers of one_lane.py do not.
WORD = (1 << 32) - 1
# `covers` estimates a budget with 8 fractional bits. The true one lies less than these many units
# above and below it, and the second bound holds up to LARGEST_ESTIMATE.
DROPPED_BITS, MOST_ABOVE, MOST_BELOW, LARGEST_ESTIMATE = LOG_BITS - 8, 4, 4, 19 << 8


@device
def shared_draw(seed: uint64, step: int) -> uint64:
    """Output number `step` of SplitMix64 (Steele, Lea and Flood 2014)."""
    z = seed + uint64(step + 1) * uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> uint64(27))) * uint64(0x94D049BB133111EB)
    return z ^ (z >> uint64(31))


@device
def next_word(stream: Column) -> Lanes:
    """xoshiro128++ (Blackman and Vigna 2021)."""
    a, b, d = stream[0], stream[1], stream[3]
    total, c, d = a + d & WORD, stream[2] ^ a, d ^ b
    stream[0] = a ^ d
    stream[1] = b ^ c
    stream[2] = c ^ (b << 9)
    stream[3] = (d << 11) | (d >> 21)
    return ((total << 7) | (total >> 25)) + a & WORD


@device
def draw_below(stream: Column, limit: Lanes) -> Lanes:
    return short(multiply_high(next_word(stream), limit))


@device
def budget_from(word: Lanes, log_table: Array) -> Lanes:
    """The budget -log2(u) of a uniform number u, in fixed point.

    A move whose cost c is within the budget is accepted, which happens with probability 2^-c.
    """
    zeros = leading_zeros(word | 1)
    mantissa = (word | 1) << zeros << 1 & WORD
    chord = gather(log_table, mantissa >> (32 - LOG_TABLE_BITS)) & WORD
    along = (mantissa << LOG_TABLE_BITS & WORD) >> 16
    drop = ((chord & ((1 << SLOPE_BITS) - 1)) * along + 0xFFFF) >> 16
    return (zeros << LOG_BITS) + (chord >> SLOPE_BITS) - drop


@device
def log_of(number: Lanes, log_table: Array) -> Lanes:
    """log2 of a positive number below 2^32, in fixed point."""
    zeros = leading_zeros(number | 1)
    return (32 - zeros << LOG_BITS) - budget_from(number << zeros, log_table)


@device
def covers(word: Lanes, cost: Lanes, coarseness: Lanes, allowed: Mask, log_table: Array) -> Mask:
    """`allowed & (cost <= budget_from(word) >> coarseness)`, mostly without reading the table.

    The bits of a float are a piecewise linear log2. A parabola over each piece, 3/8 f (1 - f) for
    the fraction f, makes an estimate so close that it decides nearly every move in short lanes.
    """
    linear = ((127 + 31) << 8) - short(float_bits(word >> 1) >> 15 & 0xFFFF)
    linear = unsigned_minimum(linear, 32 << 8)  # the float may be 0
    estimate = linear - ((linear & 255) * (~linear & 255) * 3 >> 11)
    largest = where(coarseness > DROPPED_BITS, 0, LARGEST_ESTIMATE)
    lowest = maximum(minimum(estimate - MOST_BELOW, largest), 0)
    units = ~saturated(multiply_shift(-cost, 1, maximum(DROPPED_BITS - coarseness, 0) & 31))
    possible = allowed & (units < estimate + MOST_ABOVE)
    if any_lane(possible & (units >= lowest)):
        return possible & (cost <= budget_from(word, log_table) >> coarseness)
    return possible
