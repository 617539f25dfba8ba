"""The constants that the host and the kernels of every family agree on.

`make headers` copies every number with a name in capitals to kernels/shared/layout.cuh, and does
the same for each family's layout.py.
"""

from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import NDArray

# In CUDA a constant is an `int` or a `float`, unless it is annotated as one of these.
Long: TypeAlias = Annotated[int, "int64"]
Double: TypeAlias = Annotated[float, "double"]

# The most rungs of a ladder, which must fit into one CUDA block in order to swap.
MAX_RUNGS = 256

# The shares of the moves in a run are fractions with this many bits.
MOVE_SHARE_BITS = 24

# Lengths and energies are summed in fixed point, so that the order of a sum does not matter.
LENGTH_BITS = 16
LENGTH_SCALE = 1 << LENGTH_BITS
ENERGY_SCALE = 1 << 14

# Bits of a chain's history: it has been on the warmest rung, on the coldest one, and folded.
SEEN_TOP, SEEN_BOTTOM, FOLDED = 1, 2, 4

# A histogram over bins of energy opens with these columns. A family adds its own after them.
LEVEL_SUM_NAMES = ("samples", "energy")
LEVEL_SAMPLES, LEVEL_ENERGY = range(len(LEVEL_SUM_NAMES))

# The columns of a rung's tally. After the named ones, it has room for RUNG_MOVES kinds of move.
RUNG_TALLY_NAMES = ("samples", "energy", "offers", "swaps", "round_trips")
RUNG_SAMPLES, RUNG_ENERGY, RUNG_OFFERS, RUNG_SWAPS, RUNG_TRIPS = range(len(RUNG_TALLY_NAMES))
RUNG_MOVES = 3
RUNG_ACCEPTED = len(RUNG_TALLY_NAMES)
RUNG_TRIED = RUNG_ACCEPTED + RUNG_MOVES
RUNG_TALLIES = RUNG_TRIED + RUNG_MOVES

# On a GPU, a round of dynamics is two launches: one moves the chains, and one observes them.
MOVE_PART, OBSERVE_PART = range(2)

# Weights, costs and budgets are base-2 logarithms with this many fractional bits. A cost is -log2
# of a move's acceptance ratio, and a budget is -log2 of a uniform random number.
LOG_BITS = 20
LN_2: Double = 0.6931471805599453  # not from a library, whose last bit might differ
LOG_TABLE_BITS = 10
SLOPE_BITS = 11


def log_table() -> NDArray[np.int32]:
    """A piecewise linear table of -log2(m), for m from 1/2 to 1.

    An entry's high bits hold the value at its left edge, and its low SLOPE_BITS the drop across it.
    """
    edges = np.linspace(0.5, 1, (1 << LOG_TABLE_BITS) + 1)
    values = np.rint(-np.log2(edges) * (1 << LOG_BITS)).astype(np.int64)
    return np.asarray((values[:-1] << SLOPE_BITS) - np.diff(values), dtype=np.int32)
