"""What the samplers of a complex hand to the analysis, and what is stored."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gpu_fold.samples import SteppedSamples, move_columns

BODY_MOVE_NAMES = ("nudge", "jump", "crowder")
# The weights that undo the tether are summed over the samples of a level: alone, and times what is
# observed. Each sum is stored in the dataset beside its name.
OBSERVABLES = {"weight": "cell_weight", "q": "cell_q", "kinetic_ratio": "cell_kinetic"}


@dataclass(frozen=True)
class BindingSamples(SteppedSamples):
    """Of a complex, whose first `receptor` beads are one partner. Energies are between the two."""

    observables = OBSERVABLES
    columns = move_columns(BODY_MOVE_NAMES)

    system: str
    proteins: str  # what points must share to compare
    chains: str  # parted by tabs
    chain_of: NDArray[np.int64]  # [bead]
    receptor: int
    sequence: str
    labels: str  # parted by spaces
    native: NDArray[np.float64]  # [bead, 3]
    known: NDArray[np.bool_]
    radii: NDArray[np.float64]
    torsions: str  # empty for rigid bodies

    size: float
    species: NDArray[np.float64]  # [kind, 3]: radius, fraction and attraction
    crowders: NDArray[np.int64]  # [kind]

    best_positions: NDArray[np.float32]  # [conformation, bead, 3], lowest first
    best_energies: NDArray[np.float64]

    cell_drms: NDArray[np.float64]  # [entry, bin]: the weights of the bound samples

    event: NDArray[np.int32]  # [entry, 4]: pool, block, binding or unbinding, and depth in kT
    event_count: NDArray[np.int64]
