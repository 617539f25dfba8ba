"""The rows of a histogram, as a linear function of the contact counts, with no binning error."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.models.system import System

# Up to this many rows, native pairs and wall energy are resolved. Past it only the total energy
# is, if that takes fewer rows.
JOINT_LEVELS = 1 << 18
MAX_LEVELS = 1 << 20


@dataclass(frozen=True)
class _Digit:
    """The integer `multiples . counts`, of which each unit binds by `unit`."""

    multiples: tuple[int, ...]
    unit: Fraction
    lowest: int
    size: int


def _digit(system: System, *counts: int) -> _Digit:
    """The binding of some counts together, in their largest common unit."""
    largest = system.largest_counts
    strengths = [
        b if k in counts and largest[k] else Fraction(0) for k, b in enumerate(system.binding)
    ]
    numerator = math.gcd(*(strength.numerator for strength in strengths)) or 1
    unit = Fraction(numerator, math.lcm(*(strength.denominator for strength in strengths)))
    multiples = tuple(int(strength / unit) for strength in strengths)
    extremes = [multiple * count for multiple, count in zip(multiples, largest, strict=True)]
    return _Digit(multiples, unit, sum(min(0, e) for e in extremes), sum(map(abs, extremes)) + 1)


@dataclass(frozen=True)
class Levels:
    """A level is a mixed-radix number, least significant digit first."""

    digits: tuple[_Digit, ...]

    @property
    def size(self) -> int:
        return math.prod(digit.size for digit in self.digits)

    def linear_form(self) -> tuple[int, NDArray[np.int64]]:
        """The origin and strides of `level = origin + strides . counts`."""
        origin, strides, radix = 0, np.zeros(3, dtype=np.int64), 1
        for digit in self.digits:
            origin -= radix * digit.lowest
            strides += radix * np.array(digit.multiples)
            radix *= digit.size
        return origin, strides

    def energy(self, levels: NDArray[np.int64]) -> NDArray[np.float64]:
        """Summed as exact integers, so that levels of equal energy get equal floats."""
        denominator = math.lcm(*(digit.unit.denominator for digit in self.digits))
        numerators = np.zeros(len(levels), dtype=object)
        for digit in self.digits:
            levels, value = np.divmod(levels, digit.size)
            numerators -= (value + digit.lowest).astype(object) * int(digit.unit * denominator)
        return np.array([numerator / denominator for numerator in numerators], dtype=np.float64)

    def pairs(self, levels: NDArray[np.int64]) -> NDArray[np.int64]:
        return levels % self.digits[0].size if len(self.digits) > 1 else np.full_like(levels, -1)


def choose_levels(system: System) -> Levels:
    pairs = _Digit((1, 0, 0), system.binding[0], 0, system.largest_counts[0] + 1)
    options = [
        Levels((pairs, _digit(system, 1, 2))),
        Levels((pairs, _digit(system, 1), _digit(system, 2))),
    ]
    if all(option.size > JOINT_LEVELS for option in options):
        options.append(Levels((_digit(system, 0, 1, 2),)))
    smallest = min(options, key=lambda option: option.size)
    if smallest.size > MAX_LEVELS:
        raise InputError(
            f"these strengths give this chain {smallest.size:,} energy levels, and the limit is "
            f"{MAX_LEVELS:,}. Round them to fewer decimals."
        )
    return smallest
