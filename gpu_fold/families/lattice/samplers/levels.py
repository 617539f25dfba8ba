"""The rows of a histogram, as a linear function of the contact counts, with no binning error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.layout import COUNTS, FIRST_TERM, PAIRS, WALL_H, WALL_P, WEIGHTED
from gpu_fold.families.lattice.model.protein import common_unit
from gpu_fold.families.lattice.model.system import System

# Up to this many rows, a histogram resolves the counts as well as the energy. Beyond it, only the
# total energy is resolved, if that takes fewer rows.
JOINT_LEVELS = 1 << 18
MAX_LEVELS = 1 << 20
# The counts that a study has asked for, by a native or an optional term, are resolved up to this
# many rows. The time series have bits for no more.
ASKED_LEVELS = 1 << 21
# Up to this many classes, a Wang-Landau walk is flat in the counts of the optional terms too.
TERM_CLASSES = 2048
MAX_SCORE = 1 << 29
CONTACTS_PER_ENERGY = 4
# If weighted contacts give more than MANY_LEVELS_PER_BEAD energies for each bead, Wang-Landau walks
# over bands of energy instead, with about BANDS_PER_BEAD at most.
MANY_LEVELS_PER_BEAD, BANDS_PER_BEAD = 32, 4


@dataclass(frozen=True)
class _Digit:
    """One digit of a level: the integer `multiples . counts`, with an energy of -`unit` each."""

    multiples: tuple[int, ...]
    unit: Fraction
    lowest: int
    size: int


class _Counts(NamedTuple):
    """All that most levels depend on. The proteins of a screen have few different ones."""

    strengths: tuple[Fraction, ...]
    count_ranges: tuple[tuple[int, int], ...]


_Counted: TypeAlias = System | _Counts


def _digit(system: _Counted, multiples: tuple[int, ...], unit: Fraction) -> _Digit:
    ends = [(m * a, m * b) for m, (a, b) in zip(multiples, system.count_ranges, strict=True)]
    lowest, highest = sum(map(min, ends)), sum(map(max, ends))
    return _Digit(multiples, unit, lowest, highest - lowest + 1)


def _count(system: _Counted, count: int) -> _Digit:
    """The digit that resolves one count, even if that carries no energy."""
    return _digit(system, tuple(int(k == count) for k in range(COUNTS)), system.strengths[count])


def _energy_digit(system: _Counted, *counts: int) -> _Digit:
    """The digit that is minus the energy of these counts together, in their largest common unit."""
    strengths = [
        strength if k in counts and any(system.count_ranges[k]) else Fraction(0)
        for k, strength in enumerate(system.strengths)
    ]
    unit = common_unit(strengths)
    return _digit(system, tuple(int(strength / unit) for strength in strengths), unit)


@dataclass(frozen=True)
class Levels:
    """The rows of a histogram. A level is a mixed-radix number, least significant digit first."""

    digits: tuple[_Digit, ...]
    band_bits: ClassVar[int] = 0

    @property
    def forms(self) -> NDArray[np.int64]:
        """The multiples of each digit, as `[digit, count]`. A level fixes each `form . counts`."""
        return np.array([digit.multiples for digit in self.digits], dtype=np.int64)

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
        """The value of each digit on these levels, as `[level, digit]`."""
        values = np.unravel_index(levels, [digit.size for digit in self.digits], order="F")
        lowest = [digit.lowest for digit in self.digits]
        return np.asarray(np.stack(values, axis=-1) + lowest, dtype=np.int64)

    def energy(self, levels: NDArray[np.int64]) -> NDArray[np.float64]:
        """Each level's energy. It is summed in integers, so equal energies get equal floats."""
        denominator = math.lcm(*(digit.unit.denominator for digit in self.digits))
        terms = [(d.unit.numerator * denominator // d.unit.denominator, d) for d in self.digits]
        largest = sum(abs(unit) * (abs(digit.lowest) + digit.size) for unit, digit in terms)
        # Floats hold integers below 2^53 exactly, and then divide as Python's integers do.
        rest = levels.astype(np.int64 if max(largest, denominator) < 1 << 53 else object)
        numerators = np.full_like(rest, -sum(unit * digit.lowest for unit, digit in terms))
        for unit, digit in terms:
            if digit.size > 1:
                higher = rest // digit.size
                numerators -= unit * (rest - higher * digit.size)
                rest = higher
        return np.asarray(numerators / denominator, dtype=np.float64)

    @property
    def wall_part(self) -> "Levels":
        """The same rows, with only the energy of those digits that count nothing but the walls."""

        def part(digit: _Digit) -> _Digit:
            own = any(np.delete(digit.multiples, [WALL_H, WALL_P]))
            return replace(digit, unit=Fraction(0)) if own else digit

        return Levels(tuple(map(part, self.digits)))

    @property
    def _units(self) -> list[Fraction]:
        return [digit.unit if digit.size > 1 else Fraction(0) for digit in self.digits]

    @property
    def score_unit(self) -> Fraction:
        span = sum(abs(u) * (d.size - 1) for u, d in zip(self._units, self.digits, strict=True))
        return max(common_unit(self._units), Fraction(span) / MAX_SCORE)

    def _digit_scores(self) -> NDArray[np.int64]:
        return np.array([round(unit / self.score_unit) for unit in self._units])

    def score(self, levels: NDArray[np.int64]) -> NDArray[np.int64]:
        """Minus the energy as an integer, rounded only if it would pass MAX_SCORE."""
        return self._values(levels) @ self._digit_scores()

    def score_weights(self) -> NDArray[np.int64]:
        """The weights in `score = weights . counts`."""
        return np.asarray(self._digit_scores() @ self.forms)

    def resolved(self, system: System) -> NDArray[np.bool_]:
        """Whether each count has one value on a level."""
        free = {count for count, ends in enumerate(system.count_ranges) if any(ends)}
        varying = [{count for count in free if digit.multiples[count]} for digit in self.digits]
        return np.array([count not in free or {count} in varying for count in range(COUNTS)])


@dataclass(frozen=True)
class Bands:
    """Bands of 2^band_bits scores each, from the band `first` on. They act as `Levels` do."""

    levels: Levels
    band_bits: int
    first: int
    size: int

    def linear_form(self) -> tuple[int, NDArray[np.int64]]:
        """The origin and strides of `band = origin + strides . counts >> band_bits`."""
        return -self.first << self.band_bits, self.score_weights()

    def energy(self, bands: NDArray[np.int64]) -> NDArray[np.float64]:
        """The energy at the centre of each band."""
        unit, doubled = self.levels.score_unit, 2 * self.score(bands) + (1 << self.band_bits) - 1
        return np.array([float(-unit * score / 2) for score in doubled.tolist()], dtype=np.float64)

    def score(self, bands: NDArray[np.int64]) -> NDArray[np.int64]:
        """The lowest score of each band."""
        return (bands + self.first) << self.band_bits

    def score_weights(self) -> NDArray[np.int64]:
        return self.levels.score_weights()


# A class is a set of levels that share one weight in a Wang-Landau walk, and one row of g(E, Q).
Classes: TypeAlias = Levels | Bands


def _smallest(*options: tuple[_Digit, ...]) -> Levels:
    return min(map(Levels, options), key=lambda levels: levels.size)


def _within_limit(levels: Levels, cure: str = "Round them") -> Levels:
    if levels.size > MAX_LEVELS:
        raise InputError(
            f"these strengths give this chain {levels.size:,} energy levels, and the limit is "
            f"{MAX_LEVELS:,}. {cure} to fewer decimals."
        )
    return levels


def energy_levels(system: _Counted) -> Levels:
    """One level for each energy, unless resolving the parts of the energy takes fewer levels."""
    every = range(COUNTS)
    whole = (_energy_digit(system, *every),)
    return _within_limit(_smallest(whole, contact_levels(system).digits))


def _energy_of(system: _Counted, first: int, second: int) -> tuple[_Digit, ...]:
    apart = _energy_digit(system, first), _energy_digit(system, second)
    return _smallest((_energy_digit(system, first, second),), apart).digits


def _own_energy(system: _Counted) -> tuple[_Digit, ...]:
    return _energy_of(system, PAIRS, WEIGHTED)


def _wall_energy(system: _Counted) -> tuple[_Digit, ...]:
    return _energy_of(system, WALL_H, WALL_P)


def contact_levels(system: _Counted) -> Levels:
    """Levels that resolve the energy of the contacts, that of the walls, and each optional term."""
    terms = tuple(_count(system, count) for count in _term_counts(system))
    return Levels(_own_energy(system) + _wall_energy(system) + terms)


def _term_counts(system: _Counted) -> list[int]:
    return [count for count in range(FIRST_TERM, COUNTS) if any(system.count_ranges[count])]


def _resolving(system: System, levels: Levels, count: int, limit: int) -> Levels:
    """Finer levels in which this count has a digit of its own, unless they would be too many."""
    if levels.resolved(system)[count]:
        return levels

    def without_it(digit: _Digit) -> _Digit:
        others = (k for k, multiple in enumerate(digit.multiples) if multiple and k != count)
        return _energy_digit(system, *others) if digit.multiples[count] else digit

    finer = Levels((*map(without_it, levels.digits), _count(system, count)))
    return finer if finer.size <= limit else levels


def _asked_levels(system: System, coarsest: Callable[[], Levels]) -> Levels | None:
    """The levels of a model that has optional terms, or a native or strengths beside its matrix.

    They resolve Q, then each term, and then the other counts, for as long as they fit.
    """
    protein, has_native = system.protein, system.protein.native is not None
    if not (system.terms or protein.own_strengths or (has_native and not protein.is_go)):
        return None
    levels = coarsest()
    for count in [PAIRS] * has_native + _term_counts(system):
        levels = _resolving(system, levels, count, ASKED_LEVELS)
    for count in WALL_H, WALL_P, PAIRS:
        levels = _resolving(system, levels, count, JOINT_LEVELS)
    return levels


def energy_bands(system: System) -> Classes:
    """The narrowest bands of which there are few enough. They may be single energies."""
    levels = energy_levels(system)
    ends = np.sort(levels.score_weights()[:, None] * system.count_ranges).sum(axis=0).tolist()
    bits = ((ends[1] - ends[0]) // (BANDS_PER_BEAD * system.beads)).bit_length()
    first, last = (score >> bits for score in ends)
    return Bands(levels, bits, first, last - first + 1) if bits else levels


def walking_levels(system: System, kind: str | None) -> Classes:
    """What a Wang-Landau walk is flat over: "energy", "contacts", "bands", or None for the best.

    With weakly attractive walls, a flat chain can have the same energy as a far commoner round one
    with one more contact. Unless the two are kept apart, the walk seldom finds the flat ground
    states.
    """
    by_energy, by_contacts = energy_levels(system), contact_levels(system)
    own_energies = _energy_digit(system, WEIGHTED).size
    if kind == "bands" or (not kind and own_energies > MANY_LEVELS_PER_BEAD * system.beads):
        return energy_bands(system)
    most = max(CONTACTS_PER_ENERGY * by_energy.size, TERM_CLASSES * bool(system.terms))
    if kind == "contacts":
        return _within_limit(by_contacts, 'Leave out sampler.levels = "contacts", or round them')
    return by_contacts if not kind and by_contacts.size <= min(most, MAX_LEVELS) else by_energy


def pair_levels(system: System) -> Levels:
    """Levels that resolve the energy, and also the number of pairs in contact if that fits."""
    counts = _Counts(system.strengths, system.count_ranges)
    return _asked_levels(system, lambda: energy_levels(counts)) or _pair_levels(counts)


@lru_cache(maxsize=1024)
def _pair_levels(system: _Counts) -> Levels:
    pairs, weighted = _count(system, PAIRS), _energy_digit(system, WEIGHTED)
    levels = _smallest(
        (pairs, _energy_digit(system, WALL_H, WALL_P), weighted),
        (pairs, _energy_digit(system, WALL_H), _energy_digit(system, WALL_P), weighted),
        (pairs, _energy_digit(system, WALL_H, WALL_P, WEIGHTED)),
    )
    # Neutral walls are the first point of a scan over their strength, which needs this count.
    scannable = Levels((*levels.digits, _count(system, WALL_H)))
    if not system.strengths[WALL_H] and scannable.size <= JOINT_LEVELS:
        return scannable
    if levels.size > JOINT_LEVELS:
        levels = _smallest(levels.digits, energy_levels(system).digits)
    return _within_limit(levels)


def finest_levels(system: System, classes: Classes, searching: bool = False) -> Levels:
    """The finest levels that fit into a histogram.

    In order of preference they resolve every count, the wall counts, the walls' energy, or only the
    classes. A phase diagram needs the third, but a search has no use for one.
    """
    coarsest = classes.levels if isinstance(classes, Bands) else classes
    if asked := _asked_levels(system, lambda: coarsest):
        return coarsest if searching else asked
    counts = [_count(system, count) for count in range(FIRST_TERM)]
    own, walls = _own_energy(system), _wall_energy(system)
    if system.walls and not any(system.strengths[WALL_H : WALL_P + 1]):
        walls = (
            _digit(system, tuple(int(k in (WALL_H, WALL_P)) for k in range(COUNTS)), Fraction(0)),
        )
    options = [
        (Levels(tuple(counts)), JOINT_LEVELS),
        (Levels((*own, counts[WALL_H], counts[WALL_P])), JOINT_LEVELS),
        (Levels(own + walls), JOINT_LEVELS if searching else MAX_LEVELS),
    ]
    return next((levels for levels, limit in options if levels.size <= limit), coarsest)
