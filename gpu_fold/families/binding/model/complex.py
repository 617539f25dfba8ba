"""Two partners that bind, each of one or more chains, as one row of beads in ångströms."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gpu_fold.structure.native import Native, Pairs, Points, distances
from gpu_fold.structure.residues import DIAMETERS, kinds_of

# Two C-alpha atoms of different partners are in the interface if they lie within this distance in
# the native. The dRMS is taken over those pairs.
INTERFACE = 10.0


@dataclass(frozen=True, eq=False)
class Complex:
    """The first `receptor` beads are the larger partner, and the others are the ligand."""

    chains: tuple[Native, ...]
    receptor: int

    @staticmethod
    def of(*partners: tuple[Native, ...]) -> "Complex":
        larger, smaller = sorted(partners, key=lambda own: -sum(chain.beads for chain in own))
        return Complex(larger + smaller, sum(chain.beads for chain in larger))

    @cached_property
    def points(self) -> Points:
        return np.vstack([chain.points for chain in self.chains])

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        return np.concatenate([chain.known for chain in self.chains])

    @cached_property
    def chain_of(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.chains)), [chain.beads for chain in self.chains])

    @property
    def beads(self) -> int:
        return len(self.points)

    @cached_property
    def sequence(self) -> str:
        return "".join(chain.sequence for chain in self.chains)

    @cached_property
    def radii(self) -> NDArray[np.float64]:
        return np.asarray(DIAMETERS[kinds_of(self.sequence)] / 2)

    @cached_property
    def lengths(self) -> NDArray[np.float64]:
        return distances(self.points, self.points)

    @cached_property
    def extent(self) -> float:
        return float(self.lengths.max() + 2 * self.radii.max())

    @cached_property
    def interface(self) -> Pairs:
        """The pairs of beads in the interface. There are none if the partners are apart."""
        facing = (self.lengths < INTERFACE) & self.known & self.known[:, None]
        facing[self.receptor :] = facing[:, : self.receptor] = False
        return np.argwhere(facing)

    @cached_property
    def anchors(self) -> tuple[int, int]:
        """The pair of beads nearest the middle of the interface, which the tether joins."""
        ends = self.points[self.interface]
        misses = ((ends - ends.mean(axis=(0, 1))) ** 2).sum(axis=(1, 2)).round(6)
        first, second = self.interface[misses.argmin()].tolist()
        return first, second

    @cached_property
    def digest(self) -> str:
        text = f"{[chain.digest for chain in self.chains]} {self.receptor}"
        return hashlib.sha256(text.encode()).hexdigest()[:20]
