"""The types of the kernels' arguments, and the groups of arguments that several families share.

A group is a named tuple, whose fields are in launch order. Each field states its dtype, and each
array its shape in terms of earlier scalar fields. `checks.py` holds every launch to them, and
`make headers` turns each group into a CUDA struct.
"""

from enum import Enum, auto
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np

from gpu_fold.backends.layout import RUNG_TALLIES


class Qualifier(Enum):
    """What the C type of an array needs beyond its dtype."""

    CONST = auto()
    UNSIGNED = auto()


# A NumPy array on the CPU and a CuPy array on a GPU.
Array: TypeAlias = Any
# An array that the kernels only read.
ConstArray: TypeAlias = Annotated[Any, Qualifier.CONST]
# An array of signed integers that CUDA takes as unsigned, to wrap around or to add atomically.
UnsignedArray: TypeAlias = Annotated[Any, Qualifier.UNSIGNED]
# A scalar must have exactly its NumPy type, since CuPy would widen a Python int to 64 bits.
Int32: TypeAlias = Annotated[Any, np.int32]
Int64: TypeAlias = Annotated[Any, np.int64]
Float32: TypeAlias = Annotated[Any, np.float32]
Uint64: TypeAlias = Annotated[Any, np.uint64]
# This stands for the dtype of a packed site, which is int16, int32 or int64 throughout a launch.
SITE = "site"


class Schedule(NamedTuple):
    """The steps of one launch, in rounds of `interval` steps.

    `move_shares` are the cumulative probabilities of the moves, out of 2^MOVE_SHARE_BITS.
    """

    seed: Uint64
    first_step: Int64
    stop_step: Int64
    interval: Int32
    moves: Int32
    move_shares: Annotated[ConstArray, np.int32, "moves"]


class Rungs(NamedTuple):
    """The temperatures of a batch whose energies are continuous.

    Slot `ladder * rungs + rung` is one temperature of one ladder. `slot` gives each chain's slot,
    and `occupant` each slot's chain. With `tempering`, several chains may be in one slot.
    `coldness` is 1 / (kT ln 2) in fixed point. `balance` is the energy at which a slot and the one
    above it have equal weights. `swap_budget` is each chain's random number for its next swap.
    """

    rungs: Int32
    tempering: Int32
    slot: Annotated[Array, np.int32, "chains"]
    occupant: Annotated[Array, np.int32, "chains"]
    coldness: Annotated[ConstArray, np.int32, "chains"]
    balance: Annotated[ConstArray, np.int32, "chains"]
    swap_budget: Annotated[Array, np.int32, "chains"]


class Spectrum(NamedTuple):
    """The sums over the samples of a batch whose energies are continuous.

    A row of `histogram` is a level: a bin of energy, `level_width` wide and counted from `floor`. A
    chain's pool has the rows from `first_level` on. `tally` has a row for each slot.
    """

    levels: Int32
    sums: Int32
    floor: Annotated[ConstArray, np.int32, "chains"]
    level_width: Annotated[ConstArray, np.int32, "chains"]
    first_level: Annotated[ConstArray, np.int32, "chains"]
    top_level: Annotated[ConstArray, np.int32, "chains"]
    histogram: Annotated[UnsignedArray, np.int64, "levels", "sums"]
    tally: Annotated[UnsignedArray, np.int64, "chains", RUNG_TALLIES]
