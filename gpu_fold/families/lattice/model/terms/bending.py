"""Bending stiffness: the energy `bending` for each bead at which the chain turns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.protein import Protein, simplest
from gpu_fold.families.lattice.model.terms.term import Term
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.keys.fields import Section, Strength


class _Keys(Section):
    bending: Strength | None = None


@dataclass(frozen=True)
class Bending(Term):
    keys = _Keys
    strength_key, sign, label = "bending", -1, "Bends"

    @classmethod
    def from_keys(cls, keys: Any, protein: Protein, walls: Walls | None) -> Self | None:
        return None if keys.bending is None else cls(-simplest(keys.bending))

    def count_range(self, protein: Protein, terms: Sequence[Term]) -> tuple[int, int]:
        return 0, protein.beads - 2

    def count(self, protein: Protein, chains: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.diff(chains, 2, axis=-2).any(axis=-1).sum(axis=-1))
