"""A conformation of a peptide, as results return it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.conformation import Conformation

if TYPE_CHECKING:
    pass


@dataclass(frozen=True)
class AtomConformation:
    """All atoms `[atom, 3]` of a peptide in ångströms, and perhaps the `solvent` around it.

    That is the atoms of carbon, water, sodium and chloride, with so many `molecules` of each.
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

    _repr_html_ = Conformation._repr_html_
