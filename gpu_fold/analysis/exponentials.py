"""Sums of numbers that are known by their logarithms, and may differ by any factor."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.compiling import compiled, compiled_fused, compiled_sums, floats, require_fit

# Smaller results count as 0, since subnormal numbers are slow.
_LEAST_EXPONENT = -700.0
# The first part of ln 2 has few enough digits for its whole multiples to be exact.
_LN_2, _LN_2_REST = 0.693145751953125, 1.4286068203094173e-06
_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@compiled_fused
def exp(x: float) -> float:
    """e^x for x up to 700. Unlike the C library's, it lets a loop run in vector registers."""
    doublings = np.floor(x * (1 / math.log(2)) + 0.5)
    rest, series = (x - doublings * _LN_2) - doublings * _LN_2_REST, 0.0
    for coefficient in _SERIES:
        series = series * rest + coefficient
    # Adding 2^52 leaves an integer in the lowest bits, from where it moves into the exponent.
    bits: Any = np.float64(doublings + (2.0**52 + 1023)).view(np.int64) << 52
    return 0.0 if x < _LEAST_EXPONENT else series * np.int64(bits).view(np.float64)


@compiled_sums
def exponentiate(x: NDArray[np.float64]) -> tuple[float, float]:
    """Replace x by exp(x - top), where top is its largest value. Return top, and their sum."""
    top, total = -math.inf, 0.0
    for value in x:
        top = value if value > top else top
    for i in range(len(x)):
        x[i] = exp(x[i] - top)
        total += x[i]
    return top, total


@compiled
def _normalise_rows(x: NDArray[np.float64], ln_sum: NDArray[np.float64]) -> None:
    for row in range(len(x)):
        top, total = exponentiate(x[row])
        ln_sum[row] = top + np.log(total)
        for i in range(x.shape[1]):
            x[row, i] /= total


def normalise(ln_x: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """exp(ln_x) scaled to sum to 1 over the last axis, and the logarithm of that sum."""
    x, ln_sum = np.array(ln_x, np.float64, order="C"), np.empty(ln_x.shape[:-1])
    _normalise_rows(x.reshape(ln_sum.size, x.shape[-1]), ln_sum.reshape(-1))
    return x, ln_sum


@compiled_sums
def _sum_groups(
    order: NDArray[np.int64],
    edges: NDArray[np.int64],
    ln_x_rml: NDArray[np.float64],
    value_qrl: NDArray[np.float64],
    found: NDArray[np.float64],
) -> None:
    x, top = np.empty(len(order)), np.empty(len(edges) - 1)
    for r in range(ln_x_rml.shape[0]):
        for m in range(ln_x_rml.shape[1]):
            for group in range(len(top)):
                most = -math.inf
                for i in range(edges[group], edges[group + 1]):
                    x[i] = ln_x_rml[r, m, order[i]]
                    most = x[i] if x[i] > most else most
                top[group] = most = most if most > -math.inf else 0.0
                for i in range(edges[group], edges[group + 1]):
                    x[i] -= most
            for i in range(len(x)):
                x[i] = exp(x[i])
            for group in range(len(top)):
                total = 0.0
                for i in range(edges[group], edges[group + 1]):
                    total += x[i]
                found[0, r, m, group] = top[group] + (0.0 if total == 1 else np.log(total))
                for q in range(len(value_qrl)):
                    weighted = 0.0
                    for i in range(edges[group], edges[group + 1]):
                        weighted += x[i] * value_qrl[q, r, order[i]]
                    found[1 + q, r, m, group] = weighted / total if total != 0 else 0.0


class Groups:
    """The places that agree in some keys, in ascending order.

    `first` has a place of each group, and `keys` its value of the first key.
    """

    def __init__(self, keys: NDArray[Any], *more: NDArray[Any]) -> None:
        self._order, is_edge = np.lexsort([*more[::-1], keys]), np.zeros(len(keys) + 1, dtype=bool)
        is_edge[0] = is_edge[-1] = True
        for ordered in (each[self._order] for each in (keys, *more)):
            is_edge[1:-1] |= ordered[1:] != ordered[:-1]
        self._edges = is_edge.nonzero()[0]
        self.first = self._order[self._edges[:-1]]
        self.keys = keys[self.first]

    def means(self, ln_x: NDArray[np.float64], value_qrl: Any) -> NDArray[np.float64]:
        """ln sum exp(ln_x) over each group, and then the mean of each value under those weights.

        `ln_x` is `[r, ..., place]`, and the result `[1 + q, r, ..., group]`. A group without weight
        has means of 0.
        """
        rows, places = ln_x.shape[:-1], len(self._order)
        require_fit(places, ln_x.shape[-1])
        shape = len(ln_x), math.prod(rows[1:])
        values = floats(value_qrl).reshape(len(value_qrl), len(ln_x), places)
        found = np.empty((1 + len(values), *shape, len(self.keys)))
        _sum_groups(self._order, self._edges, floats(ln_x).reshape(*shape, places), values, found)
        return found.reshape(len(found), *rows, len(self.keys))

    def ln_sums(self, ln_x: NDArray[np.float64]) -> NDArray[np.float64]:
        """ln sum exp(ln_x) over each group, along the last axis."""
        if len(self.first) == len(self._order) == ln_x.shape[-1]:
            return ln_x.take(self._order, axis=-1)
        return np.asarray(self.means(ln_x[None], ())[0, 0])


def merge(
    ln_x: NDArray[np.float64], keys: NDArray[Any]
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """The distinct keys, and ln sum exp(ln_x) for each, along the last axis."""
    groups = Groups(keys)
    return groups.keys, groups.ln_sums(ln_x)
