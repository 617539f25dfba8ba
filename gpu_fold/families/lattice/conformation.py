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

_STAND_INS = [
    *dict.fromkeys(("LEU", "SER", "LYS", "GLU", *RESIDUE_NAMES.values())),
    *(f"X{n:02}" for n in range(80)),
]
_ELEMENTS = [
    "C",
    "O",
    "N",
    "S",
    "P",
    "F",
    "B",
    "H",
    "Si",
    "Cl",
    "Na",
    "Mg",
    "Al",
    "K",
    "Ca",
    "Fe",
    "Co",
    "Ni",
    "Cu",
    "Zn",
    "Br",
    "I",
    "Ar",
    "Ne",
    "Li",
    "Be",
    "Ti",
    "V",
    "Cr",
    "Mn",
    "Ga",
    "Ge",
    "As",
    "Se",
    "Kr",
    "Rb",
]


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
    blocked_sites: NDArray[np.int64] = field(
        default_factory=lambda: np.zeros((0, 3), np.int64), repr=False
    )

    @property
    def _letters(self) -> list[str]:
        """The letters that need telling apart, which H and P alone do not."""
        return sorted(set(self.sequence)) if set(self.sequence) - set("HP") else []

    def _picture(self) -> str:
        return draw_chain(self)

    def _facts(self) -> Iterator[tuple[str, str]]:
        yield "Energy", show(self.energy)
        if len(self.native_contacts):
            first, second = self.coordinates[self.native_contacts.T]
            formed = np.abs(first - second).sum(axis=1) == 1
            yield "Native contacts", f"{formed.sum()} of {len(formed)}"

    def _in_study(self) -> str:
        """The text that stands for it in the key `conformations`."""
        return " ".join([self.steps, *map(str, self.coordinates[0].tolist())])

    def _caption(self) -> str:
        return f"Steps: {self.steps}"

    def _model(self) -> Model:
        """H is written as leucine and P as serine, which viewers colour as such.

        The letters of any other alphabet take the names of amino acids in turn. In an XYZ file each
        letter has an element of its own.
        """
        if self.amino_acids:
            residues = [RESIDUE_NAMES.get(letter, "UNK") for letter in self.sequence]
        elif self._letters:
            residues = [_STAND_INS[self._letters.index(letter)] for letter in self.sequence]
        else:
            residues = ["LEU" if is_h else "SER" for is_h in self.hydrophobic.tolist()]
        atoms = bead_atoms(residues, self.coordinates * CA_DISTANCE, self.hydrophobic)
        if self._letters:
            kinds = (_ELEMENTS[self._letters.index(letter)] for letter in self.sequence)
            atoms = [atom._replace(species=kind) for atom, kind in zip(atoms, kinds, strict=True)]
        return Model("LATTICE", self.energy, atoms, *_labels_and_bonds(len(atoms)))
