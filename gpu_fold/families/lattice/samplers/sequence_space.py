"""The ground states of all HP sequences of one length, a block of sequences at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.base import Backend
from gpu_fold.families.lattice.arguments import DesignabilityArguments, Folds, Grounds
from gpu_fold.families.lattice.kernels import DESIGNABILITY
from gpu_fold.sampling.batch_arguments import transferred
from gpu_fold.sampling.job import Pool

if TYPE_CHECKING:
    from gpu_fold.families.lattice.model.contact_maps import ContactMaps

# This lies below the score of any fold.
NO_SCORE = -(1 << 15)
# A block has at most this many sequences, and a launch scores each on so many maps. That takes
# well under a second on a GPU.
BLOCK_SEQUENCES, LAUNCH_MAPS = 1 << 19, 1 << 14


@dataclass(frozen=True, eq=False)
class SequenceSpace:
    """`scores` are minus the energies of an H-H, an H-P and a P-P contact, as whole numbers."""

    maps: "ContactMaps"
    scores: tuple[int, int, int]

    @property
    def beads(self) -> int:
        return int(self.maps.shape.shape[1]) + 1

    @property
    def steps(self) -> int:
        """A step scores a block on one map."""
        return len(self.maps.shape)

    @property
    def pools(self) -> list[Pool]:
        return [Pool(self, range(1))]


class SequenceBatch:
    """Holds one block of sequences, at first the first."""

    def __init__(self, pools: Sequence[Pool], backend: Backend) -> None:
        space, self._backend = pools[0].job, backend
        self._beads, odd_beads = space.beads, space.beads // 2
        masks, self._columns = 1 << space.beads - odd_beads, 1 << odd_beads
        self._rows = min(masks, BLOCK_SEQUENCES // self._columns)
        self.blocks = masks // self._rows
        folds = Folds(
            np.int32(space.steps),
            np.int32(odd_beads),
            space.maps.partners,
            space.maps.conformations,
            np.int32(masks),
            np.bitwise_count(np.arange(masks)).astype(np.int8),
            *np.array(space.scores, dtype=np.int32),
        )
        self._folds = transferred(folds, backend.upload)
        self.begin(0)

    def begin(self, block: int) -> None:
        shape, self.step = (self._rows, self._columns), 0
        grounds = Grounds._make(
            [
                *np.array([0, 0, block * self._rows, *shape], dtype=np.int32),
                *np.full((2, *shape), NO_SCORE, dtype=np.int16),
                *np.zeros((2, *shape), dtype=np.int32),
            ]
        )
        grounds = transferred(grounds, self._backend.upload)
        self.arguments = DesignabilityArguments(self._folds, grounds)

    def compile(self) -> None:
        self.advance(self.step)

    def advance(self, stop: int) -> None:
        maps = {"first_map": np.int32(self.step), "stop_map": np.int32(stop)}
        grounds = self.arguments.grounds._replace(**maps)
        self._backend.launch(DESIGNABILITY, self.arguments._replace(grounds=grounds))
        self.step = stop

    def found(self) -> dict[str, NDArray[np.integer]]:
        """The block's arrays, with each `sequence` as a bit for each H, the first bead highest."""
        grounds, beads = self.arguments.grounds, self._beads
        even, odd = (
            (masks[:, None] >> np.arange(len(bits)) & 1) @ (1 << bits)
            for masks, bits in (
                (grounds.first_row + np.arange(self._rows), np.arange(beads - 1, -1, -2)),
                (np.arange(self._columns), np.arange(beads - 2, -1, -2)),
            )
        )
        names = "highest", "runner_up", "degeneracy", "fold"
        arrays = {name: self._backend.download(getattr(grounds, name)).flatten() for name in names}
        return {"sequence": np.add.outer(even, odd).ravel(), **arrays}
