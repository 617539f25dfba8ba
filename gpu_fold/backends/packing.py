"""A lattice site as one integer: x + unit_y * y + unit_z * z, modulo 2^16 or 2^32.

A packing serves a chain if no two sites that it compares share an integer. The narrowest one that
does is used, since it doubles the lanes of a CPU register. Results do not depend on the choice.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.models.lattice import Coordinates
from gpu_fold.models.system import System


@dataclass(frozen=True)
class Packing:
    dtype: type[np.signedinteger[Any]]
    y: int
    z: int

    def pack(self, coordinates: Coordinates) -> NDArray[Any]:
        return np.asarray(coordinates @ np.array([1, self.y, self.z])).astype(self.dtype)

    def unpack(self, sites: NDArray[Any]) -> Coordinates:
        """One chain's coordinates: absolute in a box, and arbitrarily shifted in bulk."""
        bonds = np.diff(sites)[:, None]
        steps = np.sign(bonds) * (np.abs(bonds) == [1, self.y, self.z])
        first = int(sites[0]) % (1 << np.iinfo(self.dtype).bits)
        origin = [first % self.y, first % self.z // self.y, first // self.z]
        return np.cumsum(np.vstack([origin, steps]), axis=0, dtype=np.int64)


# Bit fields, in which x and y keep their top bit free for the wall test. In bulk they wrap around,
# which a chain of up to 1,021 beads cannot notice.
WIDE = Packing(np.int32, 1 << 11, 1 << 22)
SMALL_BOX = Packing(np.int16, 1 << 5, 1 << 10)
SMALL_BOX_SIZE = 16

# Found by search: sites with the same integer are at least 70 steps apart. A pull looks two steps
# past the end of a chain, and a contact test one more.
SHORT_CHAIN = Packing(np.int16, 72, 10289)
SHORT_CHAIN_BEADS = 67


def packing_for(system: System) -> Packing:
    if system.cage:
        return SMALL_BOX if system.cage.size <= SMALL_BOX_SIZE else WIDE
    return SHORT_CHAIN if system.beads <= SHORT_CHAIN_BEADS else WIDE
