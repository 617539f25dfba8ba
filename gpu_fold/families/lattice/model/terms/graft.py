"""A grafted end: the first or the last bead stays on the lowest layer, along which it may slide."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.protein import Protein
from gpu_fold.families.lattice.model.terms.term import Term
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.keys.walls import GraftKeys


@dataclass(frozen=True)
class Graft(Term):
    keys, sections = GraftKeys, ("surface", "slit")

    end: str

    @classmethod
    def from_keys(cls, keys: Any, protein: Protein, walls: Walls | None) -> Self | None:
        return None if keys.graft is None else cls(Fraction(0), keys.graft)

    @property
    def layout(self) -> str:
        return f"graft {self.end}"

    def _bead(self, protein: Protein) -> int:
        return 0 if self.end == "first" else protein.beads - 1

    def words(self, protein: Protein, packing: Any) -> list[int]:
        return [self._bead(protein), (1 << packing.field_bits) - 1]

    def bars(self, protein: Protein, beads: NDArray[Any], sites: NDArray[Any]) -> NDArray[np.bool_]:
        return np.asarray(sites[..., protein.dimension - 1] > abs(beads - self._bead(protein)))
