"""A lattice conformation, as results return it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.picture import draw_chain
from gpu_fold.report.overview import show
from gpu_fold.storage.coarse_chains import CoarseChain, Model, bead_atoms, residue_ids
from gpu_fold.structure.native import CA_DISTANCE
from gpu_fold.structure.residues import RESIDUE_NAMES


@lru_cache(maxsize=16)
def _labels_and_bonds(beads: int) -> tuple[list[str], list[tuple[int, int]]]:
    return residue_ids(beads), [*pairwise(range(beads))]


@dataclass(frozen=True)
class Conformation(CoarseChain):
    """A chain's sites `[bead, 3]`. Along an axis with walls they run from 0 to `size` - 1."""

    energy: float
    steps: str
    coordinates: NDArray[np.int64] = field(repr=False)
    sequence: str = field(repr=False)
    amino_acids: bool = field(repr=False)
    hydrophobic: NDArray[np.bool_] = field(repr=False)
    native_contacts: NDArray[np.int64] = field(repr=False)
    dimension: int = field(repr=False)
    walls: str = field(repr=False)
    size: int = field(repr=False)

    def _picture(self) -> str:
        return draw_chain(self)

    def _facts(self) -> Iterator[tuple[str, str]]:
        yield "Energy", show(self.energy)
        if len(self.native_contacts):
            first, second = self.coordinates[self.native_contacts.T]
            formed = np.abs(first - second).sum(axis=1) == 1
            yield "Native contacts", f"{formed.sum()} of {len(formed)}"

    def _caption(self) -> str:
        return f"Steps: {self.steps}"

    def _model(self) -> Model:
        """H is written as leucine and P as serine, which viewers colour as such."""
        if self.amino_acids:
            residues = [RESIDUE_NAMES.get(letter, "UNK") for letter in self.sequence]
        else:
            residues = ["LEU" if is_h else "SER" for is_h in self.hydrophobic.tolist()]
        atoms = bead_atoms(residues, self.coordinates * CA_DISTANCE, self.hydrophobic)
        return Model("LATTICE", self.energy, atoms, *_labels_and_bonds(len(atoms)))
