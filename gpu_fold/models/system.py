"""A chain in its environment. E = -binding . counts, over native pairs, wall H and wall P."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from gpu_fold.models.box import Cage
from gpu_fold.models.go import GoModel
from gpu_fold.models.lattice import Coordinates, serpentine


@dataclass(frozen=True)
class System:
    model: GoModel
    cage: Cage | None

    @property
    def beads(self) -> int:
        return self.model.native.beads

    @property
    def binding(self) -> tuple[Fraction, Fraction, Fraction]:
        if self.cage is None:
            return self.model.contact, Fraction(0), Fraction(0)
        return self.model.contact, self.cage.attract_h, self.cage.attract_p

    @property
    def largest_counts(self) -> tuple[int, int, int]:
        sequence = self.model.sequence if self.cage else ""
        return len(self.model.native.contacts), sequence.count("H"), sequence.count("P")

    @property
    def identity(self) -> str:
        """The physical parameters, in a fixed form: random streams are keyed by it."""
        size = self.cage.size if self.cage else "bulk"
        parts = ("go", self.model.native.steps, self.model.sequence, size, *self.binding)
        return " ".join(map(str, parts))

    def counts(self, coordinates: Coordinates) -> NDArray[np.int64]:
        outer = self.cage.at_wall(coordinates) if self.cage else np.zeros(self.beads, dtype=bool)
        wall_h = int((outer & self.model.hydrophobic).sum())
        return np.array([self.model.pairs(coordinates), wall_h, int(outer.sum()) - wall_h])

    def energy(self, coordinates: Coordinates) -> float:
        counts = self.counts(coordinates).tolist()
        return float(-sum(strength * n for strength, n in zip(self.binding, counts, strict=True)))

    def start(self, folded: bool) -> Coordinates:
        """The native structure or an extended chain, in the middle of the cage."""
        size = self.cage.size if self.cage else self.beads
        shape = self.model.native.coordinates if folded else serpentine(self.beads, size)
        margin = (size - 1 - np.ptp(shape, axis=0)) // 2
        return np.asarray(shape - shape.min(axis=0) + margin)
