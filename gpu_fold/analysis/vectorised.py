"""Tools for working on all jackknife estimates and temperatures at once."""

from collections.abc import Iterable, Sized
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The most numbers in one intermediate array. It then stays in the processor's cache.
PIECE_SIZE = 1 << 16


def pieces(count: int, size: int) -> list[slice]:
    """Slices that cover `count` rows of `size` numbers each. There is always at least one."""
    rows = max(PIECE_SIZE // max(size, 1), 1)
    return [slice(first, first + rows) for first in range(0, max(count, 1), rows)]


def relabel(keys: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The distinct keys, and the place of each key among them. They are small whole numbers."""
    distinct = (places := np.bincount(keys)).nonzero()[0]
    places[distinct] = np.arange(len(distinct))
    return distinct, places[keys]


def split_like(rows: NDArray[Any], parts: Iterable[Sized]) -> list[NDArray[Any]]:
    """Undo the joining of `parts`, for an array that has a row for each of theirs."""
    return [rows[start:stop] for start, stop in pairwise(accumulate(map(len, parts), initial=0))]
