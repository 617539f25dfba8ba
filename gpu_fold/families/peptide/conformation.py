"""A conformation of a peptide, as results return it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.peptide.pdb import atom_lines
from gpu_fold.families.peptide.picture import draw_atoms
from gpu_fold.results import Displayed


@dataclass(frozen=True)
class AtomConformation(Displayed):
    """All atoms `[atom, 3]` of a peptide in ångströms, and perhaps the `solvent` around it.

    The solvent lists the atoms of any carbon surface, then of water, sodium and chloride.
    `molecules` counts each of those four.
    """

    residues: Sequence[str]
    coordinates: NDArray[np.float64] = field(repr=False)
    labels: Sequence[str] = field(repr=False)
    names: Sequence[str] = field(repr=False)
    elements: Sequence[str] = field(repr=False)
    residue_of: NDArray[np.int64] = field(repr=False)
    box: NDArray[np.float64] = field(repr=False)
    solvent: NDArray[np.float64] = field(default_factory=lambda: np.zeros((0, 3)), repr=False)
    molecules: Sequence[int] = field(default=(0, 0, 0, 0), repr=False)
    walls: Sequence[float] = field(default=(), repr=False)
    energy: float = field(default=math.nan, repr=False)

    @property
    def sequence(self) -> str:
        return " ".join(self.residues)

    def _picture(self) -> str:
        return draw_atoms(self)

    def _facts(self) -> tuple[()]:
        return ()

    def _caption(self) -> str:
        return self.sequence

    @classmethod
    def _pdb_lines(cls, conformations: Sequence[Self]) -> Iterator[str]:
        return atom_lines(conformations)

    @classmethod
    def _other_files(cls, conformations: Sequence[Self]) -> Iterator[tuple[str, Iterator[str]]]:
        """Only the first conformation has its solvent."""
        yield "-box.pdb", atom_lines(conformations[:1], in_box=True)
