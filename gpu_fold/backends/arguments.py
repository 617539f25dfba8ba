"""The arguments of the kernels, in launch order. kernels/shared/arguments.cuh has the same structs.

Each field states its type and each array its shape, in terms of the scalar fields. `checks.py`
holds every launch to them.
"""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np

from gpu_fold.backends.layout import RUNG_TALLIES

# A NumPy array on the CPU and a CuPy array on a GPU.
Array: TypeAlias = Any
# NumPy scalars of exactly these types: CuPy would widen a Python int to 64 bits.
Int32: TypeAlias = Annotated[Any, np.int32]
Int64: TypeAlias = Annotated[Any, np.int64]
Float32: TypeAlias = Annotated[Any, np.float32]
Uint64: TypeAlias = Annotated[Any, np.uint64]
# The type of a packed site: int16 or int32, the same throughout a launch.
SITE = "site"


class Schedule(NamedTuple):
    """The steps of one launch, in rounds of `interval`.

    The shares of the moves are running totals, out of 2^MOVE_SHARE_BITS.
    """

    seed: Uint64
    first_step: Int64
    stop_step: Int64
    interval: Int32
    moves: Int32
    move_shares: Annotated[Array, np.int32, "moves"]


class Rungs(NamedTuple):
    """Temperatures off the lattice, in slots as for `Ladders`. With `tempering` they share them.

    `coldness` is the cost of a unit of energy. `balance` is with the slot above.
    """

    rungs: Int32
    tempering: Int32
    slot: Annotated[Array, np.int32, "chains"]
    occupant: Annotated[Array, np.int32, "chains"]
    coldness: Annotated[Array, np.int32, "chains"]
    balance: Annotated[Array, np.int32, "chains"]
    swap_budget: Annotated[Array, np.int32, "chains"]


class Spectrum(NamedTuple):
    """Measurements off the lattice, in equal bins of energy from `floor` up."""

    levels: Int32
    sums: Int32
    floor: Annotated[Array, np.int32, "chains"]
    level_width: Annotated[Array, np.int32, "chains"]
    first_level: Annotated[Array, np.int32, "chains"]
    top_level: Annotated[Array, np.int32, "chains"]
    histogram: Annotated[Array, np.int64, "levels", "sums"]
    tally: Annotated[Array, np.int64, "chains", RUNG_TALLIES]
