"""A peptide's periodic box, with a slit, graphene or a nanotube in it. Lengths are in ångströms."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.peptide.model import carbon
from gpu_fold.families.peptide.model.atoms import CONTACT
from gpu_fold.structure.native import Points

# At the start, no heavy atom is nearer than this to a surface, nor a water oxygen to the peptide.
CLEARANCE = 2.6
# The number of waters is that which fills the box at bulk density, up to this distance from a wall
# or from carbon. docs/models/peptides.md gives the density that results far from them.
DRY_LAYER = 1.9
# The starting distance of a peptide from graphene, and the widths of water between a nanotube and
# its periodic images: sideways, and along its axis.
RESTING, BESIDE_TUBE, BEYOND_TUBE = 3.5, 14.0, 20.0
# The least distance of a peptide from its periodic images at the start.
LEAST_PADDING = 5
PROFILE_BIN = 0.25
_DIRECTIONS = 2000


def _frames() -> NDArray[np.float64]:
    """Rotations `[direction, 3, 3]` whose last rows cover a hemisphere, on Fibonacci's spiral."""
    z, turn = (np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS, 2.399963 * np.arange(_DIRECTIONS)
    first = np.stack([-np.sin(turn), np.cos(turn), 0 * z], axis=1)
    last = np.stack([np.cos(turn), np.sin(turn), 0 * z], axis=1) * np.sqrt(1 - z**2)[:, None]
    last[:, 2] = z
    return np.stack([first, np.cross(last, first), last], axis=1)


def _middle(points: Points) -> Points:
    return np.asarray((points.min(axis=-2, keepdims=True) + points.max(axis=-2, keepdims=True)) / 2)


@dataclass(frozen=True)
class Bulk:
    """A periodic box of water with a corner at the origin, and the base of the other surroundings.

    `edge` is the space for the peptide along each axis without walls.
    """

    kind: ClassVar[str] = "bulk"

    edge: float

    @property
    def identity(self) -> str:
        """This text keys random streams and checkpoints, so it never changes."""
        return f"Bulk(edge={self.edge!r})"

    @property
    def box(self) -> Points:
        return np.full(3, self.edge)

    @property
    def width(self) -> float:
        """The width of the slit or tube that confines the peptide, or 0 if there is none."""
        return 0.0

    @property
    def reach(self) -> float:
        """The distance of the peptide from its periodic image, along the way in which it lies."""
        return self.edge

    @property
    def attracts(self) -> bool:
        """Whether there is a plane that may hold the peptide for long."""
        return False

    def displaced(self, heavy: Points) -> Points:
        """The shift that takes a `placed` peptide to an attractive plane, or away from it."""
        return np.zeros(3)

    @cached_property
    def carbon(self) -> Points:
        return np.zeros((0, 3))

    @property
    def wet_heights(self) -> tuple[float, float]:
        return 0, float(self.box[2])

    @property
    def wet_volume(self) -> float:
        return float(self.box[:2].prod() * np.diff(self.wet_heights)[0])

    def depth(self, points: Points) -> NDArray[np.float64]:
        """How far points within the box are from a surface. Behind a wall it is negative."""
        return np.full(len(points), np.inf)

    def across(self, points: Points) -> NDArray[np.float64]:
        """The coordinate along the density profile, for those points that the profile covers."""
        return points[:, 2]

    def held(self, points: Points) -> float:
        """1 if any of the points touches a surface, and otherwise 0."""
        return float(self.depth(points).min() < CONTACT)

    @property
    def profile_volumes(self) -> NDArray[np.float64]:
        """The volume of each bin of the density profile."""
        return np.zeros(0)

    def placed(self, points: Points, heavy: NDArray[np.intp]) -> Points:
        """The peptide at its starting position, turned so that it needs the least room."""
        frames = _frames()
        turned = points[heavy] @ frames.transpose(0, 2, 1)
        best = self._bulk(turned - _middle(turned)).argmin()
        middle = _middle(turned[best])
        return np.asarray(points @ frames[best].T - middle + self._home(turned[best] - middle))

    def _bulk(self, centred: NDArray[np.float64]) -> NDArray[np.float64]:
        """The half-width that must fit between the walls, for each orientation `[..., atom, 3]`."""
        return np.asarray(centred[..., 2].max(axis=-1))

    def _home(self, centred: Points) -> Points:
        return self.box / 2

    def _layers(self, height: float) -> NDArray[np.float64]:
        return np.full(int(height / PROFILE_BIN), self.box[:2].prod() * PROFILE_BIN)


@dataclass(frozen=True)
class Slit(Bulk):
    """Walls at z = 0 and `gap`. A vacuum above them keeps the periodic slabs apart."""

    kind = "slit"

    gap: float
    attractive: bool

    @property
    def identity(self) -> str:
        return f"Slit(edge={self.edge!r}, gap={self.gap!r}, attractive={self.attractive})"

    @property
    def width(self) -> float:
        return self.gap

    @property
    def attracts(self) -> bool:
        return self.attractive

    def displaced(self, heavy: Points) -> Points:
        return np.array([0, 0, min(RESTING - heavy[:, 2].min(), 0)])

    @property
    def box(self) -> Points:
        return np.array([self.edge, self.edge, self.gap + max(2 * self.gap, self.edge)])

    @property
    def wet_heights(self) -> tuple[float, float]:
        return DRY_LAYER, self.gap - DRY_LAYER

    def depth(self, points: Points) -> NDArray[np.float64]:
        return np.asarray(np.minimum(points[:, 2], self.gap - points[:, 2]))

    @property
    def profile_volumes(self) -> NDArray[np.float64]:
        return self._layers(self.gap)

    def _home(self, centred: Points) -> Points:
        if (needed := 2 * (float(self._bulk(centred)) + CLEARANCE)) > self.gap:
            raise InputError(
                f"the peptide does not fit a slit of {self.gap:g} Å: laid flat, it needs "
                f"{math.ceil(needed)} Å."
            )
        return np.array([self.edge / 2, self.edge / 2, self.gap / 2])


@dataclass(frozen=True)
class Graphene(Bulk):
    """One endless sheet at z = 0, with water on both sides."""

    kind = "graphene"

    @property
    def identity(self) -> str:
        return f"Graphene(edge={self.edge!r})"

    @property
    def attracts(self) -> bool:
        return True

    def displaced(self, heavy: Points) -> Points:
        return np.array([0, 0, self.box[2] / 2 - _middle(heavy)[0, 2]])

    @property
    def _cells(self) -> NDArray[np.int64]:
        return np.asarray(np.ceil(self.edge / carbon.CELL).astype(np.int64))

    @property
    def box(self) -> Points:
        return np.append(self._cells * carbon.CELL, self.edge + 2 * DRY_LAYER)

    @cached_property
    def carbon(self) -> Points:
        return carbon.sheet(*self._cells)

    @property
    def wet_heights(self) -> tuple[float, float]:
        return DRY_LAYER, self.edge + DRY_LAYER

    def depth(self, points: Points) -> NDArray[np.float64]:
        return np.asarray(np.minimum(points[:, 2], self.box[2] - points[:, 2]))

    @property
    def profile_volumes(self) -> NDArray[np.float64]:
        return self._layers(self.box[2])

    def _home(self, centred: Points) -> Points:
        return np.append(self.box[:2] / 2, self._bulk(centred) + RESTING)


@dataclass(frozen=True)
class Nanotube(Bulk):
    """A carbon nanotube along z in the middle of the box, open at both ends."""

    kind = "nanotube"

    index: int
    length: float

    @property
    def identity(self) -> str:
        return f"Nanotube(edge={self.edge!r}, index={self.index}, length={self.length!r})"

    @property
    def radius(self) -> float:
        return carbon.tube_radius(self.index)

    @property
    def width(self) -> float:
        return 2 * self.radius

    @property
    def reach(self) -> float:
        return float(self.box[2])

    @property
    def box(self) -> Points:
        width = max(2 * self.radius + BESIDE_TUBE, self.edge)
        return np.array([width, width, max(self.length + BEYOND_TUBE, self.edge)])

    @cached_property
    def carbon(self) -> Points:
        return np.asarray(carbon.tube(self.index, self.length) + self.box / 2)

    @property
    def _half(self) -> float:
        """Half the tube's length, from its middle to its last ring of atoms."""
        return float(np.ptp(self.carbon[:, 2]) / 2)

    @property
    def wet_volume(self) -> float:
        """The volume of water: the box less the tube's wall and half a torus at each rim."""
        section = 4 * self._half * DRY_LAYER + math.pi * DRY_LAYER**2
        return super().wet_volume - 2 * math.pi * self.radius * section

    def _polar(self, points: Points) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        x, y, z = (points - self.box / 2).T
        return np.hypot(x, y), np.abs(z) - self._half

    def depth(self, points: Points) -> NDArray[np.float64]:
        radius, beyond = self._polar(points)
        return np.asarray(np.hypot(radius - self.radius, beyond.clip(min=0)))

    def across(self, points: Points) -> NDArray[np.float64]:
        radius, beyond = self._polar(points)
        return np.compress(beyond < 0, radius)

    def held(self, points: Points) -> float:
        """The fraction of the points that are inside the tube."""
        return float((self.across(points) < self.radius).sum() / len(points))

    @property
    def profile_volumes(self) -> NDArray[np.float64]:
        edges = PROFILE_BIN * np.arange(int(self.box[0] / 2 / PROFILE_BIN) + 1)
        return np.asarray(2 * self._half * math.pi * np.diff(edges**2))

    def _bulk(self, centred: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(np.hypot(centred[..., 0], centred[..., 1]).max(axis=-1))

    def _home(self, centred: Points) -> Points:
        name = f"the peptide does not fit a ({self.index}, {self.index}) tube"
        if (needed := float(self._bulk(centred)) + CLEARANCE) > self.radius:
            least = math.ceil(needed / carbon.tube_radius(1))
            raise InputError(
                f"{name}, which is {2 * self.radius:.1f} Å wide: it needs {2 * needed:.1f} Å, or "
                f"an index of {least}."
            )
        if (span := np.ptp(centred[:, 2])) > self.length:
            raise InputError(f"{name} of {self.length:g} Å: it is {span:.1f} Å long. Raise length.")
        return self.box / 2
