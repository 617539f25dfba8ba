"""What the host does to one repeat between stages, in integers: unseen levels, and windows."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.layout import SHARE_BITS

OPEN = np.iinfo(np.int32)


def fill_gaps(ln_g: NDArray[np.int64], seen: NDArray[np.bool_]) -> NDArray[np.int64]:
    """ln g relative to one seen level. An unseen level takes the lower of its seen neighbours'."""
    known = np.flatnonzero(seen)
    if not len(known):
        return ln_g
    values = ln_g[known] - ln_g[known[len(known) // 2]]
    levels = np.arange(len(ln_g))
    before = (np.searchsorted(known, levels, side="right") - 1).clip(min=0)
    after = np.searchsorted(known, levels).clip(max=len(known) - 1)
    return np.asarray(np.minimum(values[before], values[after]))


def lay_windows(seen_scores: NDArray[np.int64], windows: int) -> NDArray[np.int64]:
    """The lowest and highest score of each window, as `[window, 2]`.

    Each window has equally many seen levels, and shares half of them with each neighbour. The outer
    ends are open. Until there are two energies to a window, every window is wholly open.
    """
    bounds = np.tile([OPEN.min, OPEN.max], (windows, 1)).astype(np.int64)
    if len(np.unique(seen_scores)) >= 2 * windows:
        ordered = np.sort(seen_scores)
        marks = ordered[np.arange(windows + 2) * (len(ordered) - 1) // (windows + 1)]
        bounds[1:, 0], bounds[:-1, 1] = marks[1:-2], marks[2:-1]
    return bounds


def deposit_shares(
    scores: NDArray[np.int64], seen: NDArray[np.bool_], bounds: NDArray[np.int64]
) -> NDArray[np.int64]:
    """A level in two windows is visited twice as often, so each visit must add half as much."""
    within = (bounds[:, :1] <= scores) & (scores <= bounds[:, 1:])
    crowding = (max(seen.sum(), 1) << 20) // (within & seen).sum(axis=1).clip(min=1)
    return np.asarray((len(bounds) << 20 + SHARE_BITS) // (crowding @ within))
