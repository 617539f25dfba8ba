"""The centre-of-mass closure: each end of a chain goes on to infinity, away from the centre."""

import numpy as np
from numpy.typing import NDArray


def centre_weights(beads: int) -> NDArray[np.int64]:
    """Bead masses that differ by up to a thousandth, so that a ray seldom meets a bond exactly.

    The masses read the same from both ends, so a tie breaks the same way however the chain is
    turned, mirrored or reversed. Their size keeps the direction of a ray within 32 bits.
    """
    mass, bead = (1 << 32) // beads**2, np.arange(beads)
    scattered = (np.minimum(bead, bead[::-1]) + 1) ** 3 * 40503 % 65521
    return np.asarray(max(mass, 4096) + scattered * max(mass >> 10, 4) // 65521, dtype=np.int64)
