"""Take one sample of a chain: histogram, tallies, history and best conformation."""

import math
from typing import NamedTuple

from numba.cpython.unsafe.numbers import leading_zeros
from numpy import int64

from gpu_fold.backends.cpu.lanes import WIDTH, Lanes, device, lane, where, wide
from gpu_fold.backends.layout import FOLDED, LENGTH_BITS, LENGTH_SCALE, SEEN_BOTTOM, SEEN_TOP
from gpu_fold.backends.twins.memory import atomic_add
from gpu_fold.families.lattice.arguments import Chains, Ladders, Records, Series
from gpu_fold.families.lattice.layout import (
    BIN_BITS,
    CONTACT_SUM,
    COUNTS,
    END_SQUARED_SUM,
    END_TO_END_SUM,
    FIRST_TERM,
    FOLDINGS,
    GYRATION_SUM,
    NATIVE_SAMPLES,
    PAIRS,
    REPLICA_SHIFT,
    ROUND_TRIPS,
    SAMPLES,
    SPREAD_BITS,
    SPREAD_SUM,
    UNFOLDINGS,
    WHOLE_SPREAD_BITS,
)
from gpu_fold.families.lattice.twins.engine import Chain
from gpu_fold.families.lattice.twins.geometry import component, offset_of
from gpu_fold.families.lattice.twins.model import Model
from gpu_fold.families.lattice.twins.swap import log_weight


class Shape(NamedTuple):
    """Moments of the bead positions about the first bead."""

    sum_x: Lanes
    sum_y: Lanes
    sum_z: Lanes
    sum_squares: Lanes
    end_squared: Lanes


class Lengths(NamedTuple):
    """The radius of gyration and the end-to-end distance, in fixed point, and their squares.

    The squares are whole numbers, since `spread` is (beads x Rg)^2, less `dropped_spread_bits`.
    """

    gyration: int64
    end_to_end: int64
    spread: int64
    end_squared: int64


@device
def measure_shape(chain: Chain, beads: int) -> Shape:
    x = y = z = sum_x = sum_y = sum_z = sum_squares = squared = wide(0)
    for bead in range(1, beads):
        if WIDTH == 1:  # such sites never wrap around
            x, y, z = offset_of(chain.site[bead] - chain.site[0])
        else:
            bond = chain.site[bead] - chain.site[bead - 1]
            x += component(bond, chain.lattice.x)
            y += component(bond, chain.lattice.y)
            z += where(chain.lattice.z == chain.lattice.y, 0, component(bond, chain.lattice.z))
        squared = x * x + y * y + z * z
        sum_x, sum_y, sum_z, sum_squares = sum_x + x, sum_y + y, sum_z + z, sum_squares + squared
    return Shape(sum_x, sum_y, sum_z, sum_squares, squared)


@device
def fixed_length(squared: int64, divisor: int) -> int64:
    """IEEE 754 fixes each of these operations to the bit, on any device."""
    return int64(math.sqrt(squared) * LENGTH_SCALE / divisor + 0.5)


@device
def lengths_from(spread: int64, end_squared: int64, beads: int) -> Lengths:
    dropped = SPREAD_BITS * (64 - leading_zeros(int64(beads - 1) >> WHOLE_SPREAD_BITS))
    rounded = (spread + (1 << dropped >> 1)) >> dropped
    return Lengths(fixed_length(spread, beads), fixed_length(end_squared, 1), rounded, end_squared)


@device
def shape_lengths(model: Model, shape: Shape, at: int) -> Lengths:
    x, y, z = lane(shape.sum_x, at), lane(shape.sum_y, at), lane(shape.sum_z, at)
    spread = model.beads * lane(shape.sum_squares, at) - x * x - y * y - z * z
    return lengths_from(spread, lane(shape.end_squared, at), model.beads)


@device
def length_bin(length: int64) -> int64:
    """The logarithmic bin of a length in fixed point. No length is under 1/2."""
    top = 63 - leading_zeros(length)
    return int64(((top - LENGTH_BITS) << BIN_BITS) + (length >> (top - BIN_BITS)))


@device
def sum_column(count: int, sums: int) -> int:
    """The column of a count in a histogram with so many `sums`."""
    return count if count < FIRST_TERM else sums - COUNTS + count


@device
def record_level(
    model: Model, chains: Chains, records: Records, index: int, lengths: Lengths, contacts: int
) -> None:
    level = records.level_origin[index]
    for k in range(model.counts):
        level += chains.count[k, index] * records.level_stride[k, index]
    row = level * records.sums
    for k in range(model.counts):
        if chains.count[k, index]:
            atomic_add(records.histogram, row + sum_column(k, records.sums), chains.count[k, index])
    atomic_add(records.histogram, row + SAMPLES, 1)
    atomic_add(records.histogram, row + GYRATION_SUM, lengths.gyration)
    atomic_add(records.histogram, row + END_TO_END_SUM, lengths.end_to_end)
    atomic_add(records.histogram, row + CONTACT_SUM, contacts)
    atomic_add(records.histogram, row + SPREAD_SUM, lengths.spread)
    atomic_add(records.histogram, row + END_SQUARED_SUM, lengths.end_squared)
    if chains.count[PAIRS, index] == model.contacts:
        atomic_add(records.histogram, row + NATIVE_SAMPLES, 1)


@device
def record_series(
    model: Model,
    chains: Chains,
    records: Records,
    series: Series,
    index: int,
    slot: int,
    replica: int,
    round_number: int,
    lengths: Lengths,
) -> None:
    column, level = series.column[slot], 0
    if column < 0:
        return
    for k in range(model.counts):
        level += chains.count[k, index] * records.level_stride[k, index]
    series.recent[round_number % series.recent_rows, column] = level
    if (round_number + 1) % series.thinning == 0:
        series.series[round_number // series.thinning, 0, column] = level + (
            (replica + 1) << REPLICA_SHIFT
        )
        series.series[round_number // series.thinning, 1, column] = lengths.gyration


@device
def record_history(
    model: Model, chains: Chains, ladders: Ladders, records: Records, index: int
) -> None:
    """Count trips from the top rung to the bottom and back, and between Q = 1 and Q <= 1/4."""
    slot, history, pairs = ladders.slot[index], records.history[index], chains.count[PAIRS, index]
    rung = slot % ladders.rungs
    for k in range(model.counts):
        records.tally[slot, k] += chains.count[k, index]
    if rung == ladders.rungs - 1:
        records.tally[slot, ROUND_TRIPS] += (history & SEEN_BOTTOM) != 0
        history = (history | SEEN_TOP) & ~SEEN_BOTTOM
    elif rung == 0 and history & SEEN_TOP:
        history |= SEEN_BOTTOM
    if pairs == model.contacts and not history & FOLDED:
        records.tally[slot, FOLDINGS] += 1
        history |= FOLDED
    elif 4 * pairs <= model.contacts and history & FOLDED:
        records.tally[slot, UNFOLDINGS] += 1
        history &= ~FOLDED
    records.history[index] = history


@device
def record_best(
    model: Model, chains: Chains, ladders: Ladders, records: Records, index: int
) -> None:
    """Keep the conformation of lowest energy, as weighed on the coldest rung."""
    score = log_weight(model, chains, ladders, index, index - index % ladders.rungs)
    if score > records.best_score[index]:
        records.best_score[index] = score
        for bead in range(model.beads):
            records.best_site[bead, index] = chains.site[bead, index]
