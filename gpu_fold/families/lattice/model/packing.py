"""The packing of a lattice site into one integer, x + a y + b z modulo 2^16, 2^32 or 2^64.

A packing can be used for a chain if no two sites that the kernels compare get the same integer. The
lockstep engine uses the narrowest such packing, since 16 bits fit twice as many chains into a CPU
register as 32. The occupancy engine always has 64. Results do not depend on the choice.

The kernels order their axes x, y, z with the bounded ones (those with walls) first, each in its own
bit field. The free axes follow, and may carry into higher bits and wrap around.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS, Coordinates
from gpu_fold.families.lattice.model.system import System


@dataclass(frozen=True)
class Packing:
    """One way to pack sites, in which `y` and `z` are the multipliers of those coordinates.

    `axes` lists the user's axes in the kernels' order. The first `bounded` of them have walls. The
    chain's position matters along the first `located`, which are more only on a patterned surface.
    """

    dtype: type[np.signedinteger[Any]]
    y: int
    z: int
    field_bits: int = 0
    bounded: int = 0
    axes: tuple[int, ...] = (0, 1, 2)
    located: int = 0

    @property
    def has_table(self) -> bool:
        """Whether this is the packing of the occupancy engine."""
        return self.dtype is np.int64

    def pack(self, coordinates: Coordinates) -> NDArray[Any]:
        sites = coordinates[..., list(self.axes)] @ np.array([1, self.y, self.z])
        return np.asarray(sites).astype(self.dtype)

    def origins(self, sites: NDArray[Any]) -> Coordinates:
        """The coordinates of packed sites along the located axes, and 0 along the others."""
        rest = sites.astype(np.int64) % (1 << min(np.iinfo(self.dtype).bits, 62))
        found = np.zeros((*sites.shape, 3), dtype=np.int64)
        for axis in self.axes[: self.located]:
            rest, found[..., axis] = np.divmod(rest, 1 << self.field_bits)
        return found

    def unpack(self, sites: NDArray[Any]) -> Coordinates:
        """The coordinates of chains `[..., bead]`. Unless located, the first bead is at 0."""
        bonds = np.diff(sites)[..., None]
        units = [1, self.y, 0 if self.z == self.y else self.z]
        steps = np.sign(bonds) * (np.abs(bonds) == units)
        moves = [self.origins(sites[..., :1]), steps[..., np.argsort(self.axes)]]
        return np.concatenate(moves, axis=-2).cumsum(axis=-2, dtype=np.int64)


# In a box or tube, the bit fields of x and y keep their top bit free for the wall test. A free axis
# wraps around, with a period too long to affect a chain of up to 1,021 beads.
WIDE = Packing(np.int32, 1 << 11, 1 << 22, field_bits=11)
LONG = Packing(np.int64, 1 << 15, 1 << 30, field_bits=15)
SMALL_BOX = Packing(np.int16, 1 << 5, 1 << 10, field_bits=5)
SMALL_BOX_SIZE = 16
SMALL_TUBE_BEADS = 61

# The multipliers below were found by search. Two sites with the same integer are at least three
# steps farther apart than the chain has beads: a pull looks two steps past the end of the chain,
# and a contact test one more.
SHORT_CHAIN = Packing(np.int16, 72, 10289)
SHORT_CHAIN_BEADS = 67
FLAT_CHAIN = Packing(np.int16, 2930, 2930)
FLAT_CHAIN_BEADS = 358
THIN_SLAB = Packing(np.int16, 1 << 6, 90 << 6, field_bits=6)
THIN_SLAB_BEADS = 42
THIN_SLAB_SIZE = 48
# The longest shift that cannot wrap around the height field of a thin slab.
THIN_SLAB_SHIFT = (1 << THIN_SLAB.field_bits) - THIN_SLAB_SIZE
# In the WIDE packing z has ten bits.
_WIDE_Z_RANGE = 1024


def _narrowest(system: System) -> Packing:
    walls, beads, flat = system.walls, system.beads, system.protein.dimension == 2
    if walls is None:
        if flat:
            return FLAT_CHAIN if beads <= FLAT_CHAIN_BEADS else WIDE
        return SHORT_CHAIN if beads <= SHORT_CHAIN_BEADS else WIDE
    if len(walls.axes) == 1:
        fits = walls.size <= THIN_SLAB_SIZE and (flat or beads <= THIN_SLAB_BEADS)
        return THIN_SLAB if fits else WIDE
    fits = walls.size <= SMALL_BOX_SIZE and (walls.shape != "tube" or beads <= SMALL_TUBE_BEADS)
    return SMALL_BOX if fits else WIDE


def packing_for(system: System, chosen: Packing | None = None) -> Packing:
    """The `chosen` packing, or else the narrowest, with its axes as a system needs them.

    On the square lattice z gets the multiplier of y, so that the moves need no special case.
    """
    packing = chosen or (WIDE if system.period else _narrowest(system))
    bounded = system.walls.axes if system.walls else []
    return replace(
        packing,
        z=packing.y if system.protein.dimension == 2 else packing.z,
        bounded=len(bounded),
        axes=(*bounded, *(axis for axis in range(3) if axis not in bounded)),
        located=len(bounded) + len(system.period),
    )


def longest_shift(system: System) -> int:
    """The longest rigid translation that is proposed, in sites.

    It spans the space between the walls, unless so long a shift could wrap around in the packed
    integer and land inside the walls again.
    """
    if system.walls is None:
        return 0
    span = system.walls.size - 1
    if len(system.walls.axes) == 1 and span < THIN_SLAB_SIZE:
        return min(span, THIN_SLAB_SHIFT)
    return span if system.beads > LOCKSTEP_BEADS else min(span, _WIDE_Z_RANGE - 1 - span)
