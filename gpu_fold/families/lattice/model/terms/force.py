"""A pulling force: the energy -`force` times the height of the last bead above the first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.protein import Protein, simplest
from gpu_fold.families.lattice.model.terms.graft import Graft
from gpu_fold.families.lattice.model.terms.term import Term
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.keys.fields import Section, Strength


class _Keys(Section):
    force: Strength | None = None


@dataclass(frozen=True)
class Force(Term):
    keys = _Keys
    strength_key, label = "force", "Extension (bonds)"

    @classmethod
    def from_keys(cls, keys: Any, protein: Protein, walls: Walls | None) -> Self | None:
        return None if keys.force is None else cls(simplest(keys.force))

    def count_range(self, protein: Protein, terms: Sequence[Term]) -> tuple[int, int]:
        """A grafted end is never the higher one."""
        grafted, bonds = [t.end for t in terms if isinstance(t, Graft)], protein.beads - 1
        return -bonds * ("first" not in grafted), bonds * ("last" not in grafted)

    def count(self, protein: Protein, chains: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(
            chains[..., -1, protein.dimension - 1] - chains[..., 0, protein.dimension - 1]
        )

    def words(self, protein: Protein, packing: Any) -> list[int]:
        return [int(packing.pack(np.eye(3, dtype=np.int64)[protein.dimension - 1]))]

    def fixed_axes(self, protein: Protein) -> list[int]:
        return [protein.dimension - 1]
