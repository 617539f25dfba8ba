"""What replica exchange hands to the analysis, and what is stored: sums over blocks of time.

Repeat r adds to pool r mod MAX_POOLS. Pools are independent, so errors come from them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

MAX_POOLS = 32
MAX_BLOCKS = 32
MOVE_NAMES = ("kink-jump", "pull", "translate")


@dataclass(frozen=True)
class ExchangeSamples:
    """One point's samples. docs/results.md describes each field."""

    system: str
    temperatures: NDArray[np.float64]  # [rung]
    binding: NDArray[np.float64]  # [count]
    native_contacts: NDArray[np.int64]  # [contact, 2]
    hydrophobic: NDArray[np.bool_]  # [bead]
    box_size: int  # 0 in bulk
    swap_interval: int
    steps_wanted: int

    repeats: NDArray[np.int64]  # [pool]
    steps: NDArray[np.int64]  # [pool]
    rounds: NDArray[np.int64]  # [pool, block]: a round gives one sample on each rung of a repeat

    level_energy: NDArray[np.float64]  # [level]
    level_pairs: NDArray[np.int64]  # [level]; -1 where a level mixes several values

    # The histogram, over all rungs together: one entry for each cell that has samples.
    cell: NDArray[np.int32]  # [entry, 3]: pool, block, level
    cell_samples: NDArray[np.int64]
    cell_native: NDArray[np.int64]
    cell_pairs: NDArray[np.int64]
    cell_gyration: NDArray[np.float64]
    cell_end_to_end: NDArray[np.float64]

    count_sums: NDArray[np.int64]  # [pool, block, rung, count]
    swaps: NDArray[np.int64]  # [pool, block, rung]: accepted, with the rung above
    round_trips: NDArray[np.int64]  # [pool, block]
    foldings: NDArray[np.int64]  # [pool, block]
    unfoldings: NDArray[np.int64]  # [pool, block]
    accepted: NDArray[np.int64]  # [pool, block, rung, move]
    tried: NDArray[np.int64]  # [pool, block, rung, move]

    lowest_conformation: NDArray[np.int64]  # [bead, 3]; no rows before the first sample

    @property
    def attempts(self) -> int:
        return int(self.tried.sum())

    @property
    def complete(self) -> bool:
        return bool((self.steps == self.steps_wanted).all())
