"""The rows of a histogram, as a linear function of the contact counts, with no binning error."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import COUNTS, PAIRS, WALL_H, WALL_P, WEIGHTED
from gpu_fold.errors import InputError
from gpu_fold.models.protein import common_unit
from gpu_fold.models.system import System

# Up to this many rows, counts are resolved beside the energy. Past it only the total energy is, if
# that takes fewer rows.
JOINT_LEVELS = 1 << 18
MAX_LEVELS = 1 << 20
MAX_SCORE = 1 << 29
CONTACTS_PER_ENERGY = 4


@dataclass(frozen=True)
class _Digit:
    """The integer `multiples . counts`, of which each unit binds by `unit`."""

    multiples: tuple[int, ...]
    unit: Fraction
    lowest: int
    size: int


def _digit(system: System, multiples: tuple[int, ...], unit: Fraction) -> _Digit:
    ends = np.sort(np.array(multiples, dtype=object)[:, None] * system.count_ranges).sum(axis=0)
    return _Digit(multiples, unit, int(ends[0]), int(ends[1] - ends[0]) + 1)


def _count(system: System, count: int) -> _Digit:
    """One count, even if it carries no energy."""
    return _digit(system, tuple(int(k == count) for k in range(COUNTS)), system.binding[count])


def _binding(system: System, *counts: int) -> _Digit:
    """The binding of some counts together, in their largest common unit."""
    strengths = [
        strength if k in counts and any(system.count_ranges[k]) else Fraction(0)
        for k, strength in enumerate(system.binding)
    ]
    unit = common_unit(strengths)
    return _digit(system, tuple(int(strength / unit) for strength in strengths), unit)


@dataclass(frozen=True)
class Levels:
    """A level is a mixed-radix number, least significant digit first."""

    digits: tuple[_Digit, ...]

    @property
    def size(self) -> int:
        return math.prod(digit.size for digit in self.digits)

    def linear_form(self) -> tuple[int, NDArray[np.int64]]:
        """The origin and strides of `level = origin + strides . counts`."""
        origin, strides, radix = 0, np.zeros(COUNTS, dtype=np.int64), 1
        for digit in self.digits:
            origin -= radix * digit.lowest
            strides += radix * np.array(digit.multiples)
            radix *= digit.size
        return origin, strides

    def _values(self, levels: NDArray[np.int64]) -> NDArray[np.int64]:
        """`[level, digit]`."""
        values = np.unravel_index(levels, [digit.size for digit in self.digits], order="F")
        lowest = [digit.lowest for digit in self.digits]
        return np.asarray(np.stack(values, axis=-1) + lowest, dtype=np.int64)

    def energy(self, levels: NDArray[np.int64]) -> NDArray[np.float64]:
        """Summed as exact integers, so that levels of equal energy get equal floats."""
        denominator = math.lcm(*(digit.unit.denominator for digit in self.digits))
        units = np.array([int(digit.unit * denominator) for digit in self.digits], dtype=object)
        numerators = -(self._values(levels).astype(object) @ units)
        return np.array([numerator / denominator for numerator in numerators], dtype=np.float64)

    def _digit_scores(self) -> NDArray[np.int64]:
        units = [digit.unit if digit.size > 1 else Fraction(0) for digit in self.digits]
        span = sum(abs(unit) * (d.size - 1) for unit, d in zip(units, self.digits, strict=True))
        step = max(common_unit(units), Fraction(span) / MAX_SCORE)
        return np.array([round(unit / step) for unit in units])

    def score(self, levels: NDArray[np.int64]) -> NDArray[np.int64]:
        """Minus the energy as an integer, rounded only if it would pass MAX_SCORE."""
        return self._values(levels) @ self._digit_scores()

    def score_weights(self) -> NDArray[np.int64]:
        """Of `score = weights . counts`."""
        return np.asarray(self._digit_scores() @ [digit.multiples for digit in self.digits])

    def resolved(self, system: System) -> NDArray[np.bool_]:
        """Whether each count has one value on a level."""
        free = np.array([any(ends) for ends in system.count_ranges])
        varying = np.array([digit.multiples for digit in self.digits], dtype=bool) & free
        return np.asarray(~free | varying[varying.sum(axis=1) == 1].any(axis=0))


def _smallest(*options: tuple[_Digit, ...]) -> Levels:
    return min(map(Levels, options), key=lambda levels: levels.size)


def _within_limit(levels: Levels) -> Levels:
    if levels.size > MAX_LEVELS:
        raise InputError(
            f"these strengths give this chain {levels.size:,} energy levels, and the limit is "
            f"{MAX_LEVELS:,}. Round them to fewer decimals."
        )
    return levels


def energy_levels(system: System) -> Levels:
    """One for each energy, unless it takes fewer to keep parts of the energy apart."""
    every = range(COUNTS)
    whole = (_binding(system, *every),)
    return _within_limit(_smallest(whole, contact_levels(system).digits))


def contact_levels(system: System) -> Levels:
    """The chain's own energy and that of the walls, each by itself."""
    own = _smallest(
        (_binding(system, PAIRS, WEIGHTED),), (_binding(system, PAIRS), _binding(system, WEIGHTED))
    )
    walls = _smallest(
        (_binding(system, WALL_H, WALL_P),), (_binding(system, WALL_H), _binding(system, WALL_P))
    )
    return Levels(own.digits + walls.digits)


def walking_levels(system: System, kind: str | None) -> Levels:
    """What a Wang-Landau walk is flat over: "energy", "contacts", or None for the likely better.

    Under weak walls one energy mixes a flat chain with a far commoner round one that has a contact
    more. That shuts the way into the flat ground states, unless the two are kept apart.
    """
    by_energy, by_contacts = energy_levels(system), contact_levels(system)
    affordable = by_contacts.size <= min(CONTACTS_PER_ENERGY * by_energy.size, MAX_LEVELS)
    return (
        _within_limit(by_contacts) if kind == "contacts" or (not kind and affordable) else by_energy
    )


def pair_levels(system: System) -> Levels:
    """The energy, and the pairs in contact beside it if they fit."""
    pairs, weighted = _count(system, PAIRS), _binding(system, WEIGHTED)
    levels = _smallest(
        (pairs, _binding(system, WALL_H, WALL_P), weighted),
        (pairs, _binding(system, WALL_H), _binding(system, WALL_P), weighted),
        (pairs, _binding(system, WALL_H, WALL_P, WEIGHTED)),
    )
    if levels.size > JOINT_LEVELS:
        levels = _smallest(levels.digits, energy_levels(system).digits)
    return _within_limit(levels)


def finest_levels(system: System, coarsest: Levels) -> Levels:
    """Every count by itself if that fits, or else `coarsest`."""
    every = Levels(tuple(_count(system, count) for count in range(COUNTS)))
    return every if every.size <= JOINT_LEVELS else coarsest
