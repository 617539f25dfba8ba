"""Walls that confine a chain, and attract its H and P beads."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.geometry import Coordinates, unit_steps

Shape: TypeAlias = Literal["box", "sphere", "tube", "slit", "surface"]


@dataclass(frozen=True)
class Walls:
    """Beads take the sites 0 to `size` - 1 along each bounded axis.

    A sphere or tube allows only the sites within `size` / 2 of its centre or axis. A bead that has
    a neighbouring site outside the walls makes one wall contact. The exception is a surface, whose
    upper wall only confines the chain and makes no contacts.
    """

    shape: Shape
    size: int
    dimension: int
    attract_h: Fraction
    attract_p: Fraction

    @staticmethod
    def neutral(shape: str, size: int, dimension: int) -> "Walls | None":
        """The walls that stored samples describe, without their strengths. In bulk `size` is 0."""
        return (
            Walls(cast(Shape, shape), size, dimension, Fraction(0), Fraction(0)) if size else None
        )

    @property
    def axes(self) -> list[int]:
        """The bounded axes. The last axis is the height above a surface, and a tube's length."""
        every = list(range(self.dimension))
        if self.shape in ("slit", "surface"):
            return every[-1:]
        return every[:-1] if self.shape == "tube" else every

    @property
    def round(self) -> bool:
        return self.shape in ("sphere", "tube") and len(self.axes) > 1

    def inside(self, coordinates: Coordinates) -> NDArray[np.bool_]:
        offsets = np.abs(2 * coordinates[..., self.axes] - (self.size - 1))
        if self.round:
            return np.asarray((offsets**2).sum(axis=-1) <= self.size**2)
        return np.asarray((offsets < self.size).all(axis=-1))

    def at_wall(self, coordinates: Coordinates) -> NDArray[np.bool_]:
        if self.shape == "surface":
            return np.asarray(coordinates[..., self.dimension - 1] == 0)
        if not self.round:
            bounded = coordinates[..., self.axes]
            return np.asarray(((bounded <= 0) | (bounded >= self.size - 1)).any(axis=-1))
        neighbours = coordinates[..., None, :] + unit_steps(self.dimension)
        return np.asarray(~self.inside(neighbours).all(axis=-1))

    def cross_section(self) -> Coordinates:
        """The sites between the walls that lie at 0 along each free axis."""
        sites = np.zeros((self.size ** len(self.axes), 3), dtype=np.int64)
        sites[:, self.axes] = np.indices([self.size] * len(self.axes)).reshape(len(self.axes), -1).T
        return np.asarray(sites[self.inside(sites)])

    def is_tight_for(self, beads: int, blocked: int = 0) -> bool:
        """Whether the chain fills half of a closed cavity, or can hardly turn around in a tube.

        So many of the cavity's sites are `blocked`.
        """
        if self.size ** len(self.axes) - blocked > 4 * beads:
            return False
        room, free_axes = len(self.cross_section()), self.dimension - len(self.axes)
        return room - blocked <= (2 * beads, 2 * self.dimension - 1, 0)[free_axes]

    def centred(self, coordinates: Coordinates) -> Coordinates:
        """The chain shifted to lie midway between the walls, and from 0 on along the free axes."""
        placed = coordinates - coordinates.min(axis=0)
        placed[:, self.axes] += (self.size - 1 - placed.max(axis=0)[self.axes]) // 2
        return np.asarray(placed)
