"""The integers that the host and the kernels agree on. kernels/layout.cuh repeats the constants."""

import numpy as np
from numpy.typing import NDArray

# A ladder swaps within one CUDA block.
MAX_RUNGS = 256

# The counts that carry energy.
PAIRS, WALL_H, WALL_P = range(3)
COUNTS = 3

KINK_JUMP, PULL, TRANSLATE = range(3)
MOVES = 3
MOVE_SHARE_BITS = 24

# Columns of a slot's tally. It opens with the sums of the three counts.
SWAPS, ROUND_TRIPS, FOLDINGS, UNFOLDINGS, ACCEPTED = range(COUNTS, COUNTS + 5)
TRIED = ACCEPTED + MOVES
TALLIES = TRIED + MOVES

# Columns of the histogram: the samples on a level, and sums over them.
SAMPLES, NATIVE_SAMPLES, PAIR_SUM, GYRATION_SUM, END_TO_END_SUM = range(5)
SUMS = 5
LENGTH_SCALE = 1 << 16

# Bits of a chain's history.
SEEN_TOP, SEEN_BOTTOM, FOLDED = 1, 2, 4

# Weights, costs and budgets are base-2 logarithms with this many fractional bits.
LOG_BITS = 20
LOG_TABLE_BITS = 10
SLOPE_BITS = 11


def log_table() -> NDArray[np.int32]:
    """Chords of -log2(m) for m from 1/2 to 1: the value at the left above the drop to the right."""
    edges = np.linspace(0.5, 1, (1 << LOG_TABLE_BITS) + 1)
    values = np.rint(-np.log2(edges) * (1 << LOG_BITS)).astype(np.int64)
    return np.asarray((values[:-1] << SLOPE_BITS) - np.diff(values), dtype=np.int32)


def fixed_point_weights(
    binding: NDArray[np.float64],
    largest_counts: NDArray[np.int64],
    temperatures: NDArray[np.float64],
) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """log2 of the Boltzmann factor of one contact, as `weight[count, rung] << coarseness[rung]`.

    The coarseness drops just enough low bits that no cost can overflow 32 bits.
    """
    exact = np.outer(binding, (1 << LOG_BITS) / (np.log(2) * temperatures))
    _, exponent = np.frexp(np.maximum(largest_counts, 1) @ np.abs(exact))
    coarseness = np.maximum(exponent - 30, 0)
    return np.rint(np.ldexp(exact, -coarseness)).astype(np.int32), coarseness.astype(np.int32)
