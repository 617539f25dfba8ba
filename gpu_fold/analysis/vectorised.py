"""Tools for working on all jackknife estimates and temperatures at once."""

from collections.abc import Callable, Iterable, Sized
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The most numbers in one intermediate array. It then stays in the processor's cache.
PIECE_SIZE = 1 << 16
MAX_ROOT_STEPS = 100
# Newton's method squares the error, so after a relative step this small only rounding is left.
LAST_STEP = 1e-8


def pieces(count: int, size: int) -> list[slice]:
    """Slices that cover `count` rows of `size` numbers each. There is always at least one."""
    rows = max(PIECE_SIZE // max(size, 1), 1)
    return [slice(first, first + rows) for first in range(0, max(count, 1), rows)]


def split_like(rows: NDArray[Any], parts: Iterable[Sized]) -> list[NDArray[Any]]:
    """Undo the joining of `parts`, for an array that has a row for each of theirs."""
    return [rows[start:stop] for start, stop in pairwise(accumulate(map(len, parts), initial=0))]


def falling_roots(
    value_and_slope: Callable[
        [NDArray[np.float64]], tuple[NDArray[np.float64], NDArray[np.float64]]
    ],
    low: NDArray[np.float64],
    high: NDArray[np.float64],
    start: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The roots of several functions that are positive at `low`, and not at `high`.

    It takes Newton's steps, and bisects where one would leave the bracket. SciPy's solver for
    arrays takes ten times as long on the few dozen roots of a point.
    """
    x = start
    for _ in range(MAX_ROOT_STEPS):
        value, slope = value_and_slope(x)
        low, high = np.where(value > 0, x, low), np.where(value > 0, high, x)
        with np.errstate(divide="ignore", invalid="ignore"):
            step = -value / slope
        last = np.abs(step) <= LAST_STEP * x
        x = np.where(last | ((low < x + step) & (x + step < high)), x + step, (low + high) / 2)
        if last.all():
            break
    return x
