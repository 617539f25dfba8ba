"""A test of whether a 16-bit number is one of a few, in three vector instructions.

The number is multiplied by a constant, each byte of the product's upper half is looked up in a
table of 16 bytes, and the result is compared with the number. cpu/lane_sets.py does so.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

# The rows of a set, each of which fills the lanes of a CPU. OFFSET is first added to the number.
OFFSET, MULTIPLIER, BYTES = range(3)
SET_SHAPE = 3, 32
_NUMBERS, _TABLE = 1 << 16, 16


def _bytes_of(words: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.concatenate([words & 255, words >> 8], axis=-1)


def _members(multiplier: int, table: NDArray[np.int64]) -> NDArray[np.int64]:
    """As in x86's `pshufb`, a byte of 128 or more gives 0, and any other counts modulo 16."""
    found, numbers = np.append(np.tile(table, 8), np.zeros(128, np.int64)), np.arange(_NUMBERS)
    index = numbers * multiplier >> 16
    return np.flatnonzero(found[index & 255] + (found[index >> 8] << 8) == numbers)


@cache
def number_set(members: tuple[int, ...]) -> NDArray[np.int16]:
    """Constants are tried until they pass for all 2^16 numbers. Six members take about 10,000."""
    random = np.random.default_rng(0)
    for _ in range(4096):
        offset, multiplier = random.integers(_NUMBERS, size=(2, 4096, 1))
        shifted = (offset + members) % _NUMBERS
        index = _bytes_of(shifted * multiplier >> 16)
        for row in np.flatnonzero((index < 128).all(axis=1)):
            table, wanted = np.zeros(_TABLE, np.int64), _bytes_of(shifted[row])
            table[index[row] % _TABLE] = wanted
            if (table[index[row] % _TABLE] == wanted).all() and np.array_equal(
                _members(multiplier[row, 0], table), np.unique(shifted[row])
            ):
                rows = offset[row], multiplier[row], table[::2] + (table[1::2] << 8)
                return np.array([np.resize(words, SET_SHAPE[1]) for words in rows]).astype(np.int16)
    raise ValueError(f"no constants tell {members} from all other numbers")
