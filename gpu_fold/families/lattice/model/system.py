"""A lattice protein together with its walls, and the energy of a conformation."""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.geometry import Coordinates
from gpu_fold.families.lattice.model.protein import Protein
from gpu_fold.families.lattice.model.starts import against_wall, compact, placed, unfolded
from gpu_fold.families.lattice.model.walls import Walls


@dataclass(frozen=True)
class System:
    """A protein and its walls. Its energy is the dot product E = -strengths . counts.

    The four counts of a conformation are the protein's `pairs` in contact, the H beads at a wall,
    the P beads at a wall, and the weighted contacts (the sum of its `multiples` over all contacts).
    """

    protein: Protein
    walls: Walls | None

    @property
    def beads(self) -> int:
        return self.protein.beads

    @property
    def rounded_length(self) -> int:
        """The number of beads, rounded up to a power of two."""
        return 1 << (self.beads - 1).bit_length()

    @property
    def strengths(self) -> tuple[Fraction, ...]:
        protein, walls = self.protein, self.walls
        attract = (walls.attract_h, walls.attract_p) if walls else (Fraction(0), Fraction(0))
        return protein.contact, *attract, protein.unit

    @cached_property
    def count_ranges(self) -> tuple[tuple[int, int], ...]:
        """Bounds on each count, which need not be reached."""
        protein, hydrophobic = self.protein, int(self.protein.hydrophobic.sum())
        wall_h, wall_p = (hydrophobic, self.beads - hydrophobic) if self.walls else (0, 0)
        return (0, protein.most_pairs), (0, wall_h), (0, wall_p), protein.weighted_range

    @property
    def identity(self) -> str:
        """The physical parameters as text. Its form is fixed, since it keys the random streams."""
        walls = self.walls
        room = f"{walls.shape} {walls.size}".removeprefix("box ") if walls else "bulk"
        strengths = self.strengths[: 3 if self.protein.multiples is None else 4]
        return " ".join(map(str, (self.protein.identity, room, *strengths)))

    def counts(self, coordinates: Coordinates) -> NDArray[np.int64]:
        outer = self.walls.at_wall(coordinates) if self.walls else np.zeros(self.beads, dtype=bool)
        wall_h = np.count_nonzero(outer & self.protein.hydrophobic)
        pairs, weighted = self.protein.contacts(coordinates)
        return np.array([pairs, wall_h, np.count_nonzero(outer) - wall_h, weighted])

    def energy(self, coordinates: Coordinates) -> float:
        """It is summed in integers, so equal energies get equal floats."""
        terms = [*zip(self.strengths, self.counts(coordinates).tolist(), strict=True)]
        denominator = math.lcm(*(strength.denominator for strength, _ in terms))
        return float(
            -sum(s.numerator * denominator // s.denominator * n for s, n in terms) / denominator
        )

    def start(self, folded: bool = False) -> Coordinates:
        """The native structure or an extended chain, midway between the walls."""
        if folded and self.protein.native is not None:
            return placed(self.protein.native, self.walls)
        return unfolded(self.beads, self.protein.dimension, self.walls)

    @property
    def native_fits(self) -> bool:
        with suppress(InputError):
            return self.protein.native is not None and len(self.start(folded=True)) > 0
        return False

    def extreme(self, folded: bool, at_wall: bool) -> Coordinates:
        """A start that is open or compact, and midway between the walls or against one.

        The compact one is the native, or else a cube. A room that holds neither has no such start.
        """
        chain, native = self.start(), self.protein.native
        with suppress(InputError):
            if folded:
                shape = compact(self.beads, self.protein.dimension) if native is None else native
                chain = placed(shape, self.walls)
        return against_wall(chain, self.walls) if at_wall and self.walls else chain
