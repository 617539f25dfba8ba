"""A cubic cage whose walls attract H and P beads."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from gpu_fold.models.lattice import Coordinates

MAX_SIZE = 1000


@dataclass(frozen=True)
class Cage:
    """Beads take the sites 0 to `size` - 1 along each edge."""

    size: int
    attract_h: Fraction
    attract_p: Fraction

    def at_wall(self, coordinates: Coordinates) -> NDArray[np.bool_]:
        return np.asarray(((coordinates == 0) | (coordinates == self.size - 1)).any(axis=1))
