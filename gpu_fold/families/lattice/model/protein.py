"""The common form of all lattice models: which pairs of beads attract, and how strongly."""

import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.geometry import Coordinates, contacts_of

# A contact energy is an integer multiple of a common unit. This limit on the multiple leaves the
# kernels room to multiply it by a fixed-point weight.
MAX_MULTIPLE = 1 << 18


def meeting_pairs(chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """`[bead, bead]`: whether two beads are both `chosen` and can be in contact.

    On the lattice, two beads can touch only if their indices differ by an odd number of at least 3.
    """
    gap = np.abs(np.subtract.outer(*[np.arange(len(chosen))] * 2))
    return np.asarray(np.outer(chosen, chosen) & (gap % 2 == 1) & (gap > 1))


def simplest(strength: float) -> Fraction:
    """The simple fraction that a float stands for, so that 0.1 + 0.2 is 3/10."""
    return Fraction(strength).limit_denominator(10**9)


def common_unit(values: Sequence[Fraction]) -> Fraction:
    """The largest number of which all `values` are whole multiples, or 1 if they are all 0."""
    numerator = math.gcd(*(value.numerator for value in values)) or 1
    return Fraction(numerator, math.lcm(*(value.denominator for value in values)))


def most_contacts(beads: int, dimension: int) -> int:
    """An upper bound on the number of contacts of a chain, which excludes its bonds.

    In d dimensions, n sites have at most d (n - n^(1 - 1/d)) pairs of neighbours (Loomis and
    Whitney 1949).
    """
    power = dimension**dimension * beads ** (dimension - 1)
    lines = next(count for count in itertools.count() if count**dimension >= power)
    return dimension * beads - lines - (beads - 1)


def _largest_sum(weights: NDArray[np.int32], dimension: int, contacts: int | None = None) -> int:
    """An upper bound on the sum of `weights` over the contacts of any conformation.

    Each contact joins an even and an odd bead, and a bead has only 2d - 2 neighbouring sites that
    its bonds leave free (one more at an end). `contacts` limits the number of terms.
    """
    free = np.full(len(weights), 2 * dimension - 2)
    free[[0, -1]] += 1
    best_first = -np.sort(-weights.clip(min=0), axis=1)
    usable = best_first * (np.arange(len(weights)) < free[:, None])
    sides = (usable[parity::2, : 2 * dimension].ravel() for parity in (0, 1))
    return int(min(np.sort(side)[::-1][:contacts].sum() for side in sides))


class Alphabet(NamedTuple):
    """The rules that give a mutant sequence its energy.

    They are the allowed `letters`, those that count as H, and the `energy` of a non-native contact
    for each pair of letters.
    """

    letters: str
    hydrophobic: str
    energy: Sequence[Sequence[Fraction | int]]


@dataclass(frozen=True, eq=False)
class Protein:
    """A lattice protein, whose contact energy has two terms.

    Each of `pairs` has the energy -`contact` when it is in contact. These are the contacts of the
    `native` if there is one, and else all the contacts that two H beads can make. In addition, any
    beads i and j in contact have the energy -`unit` * `multiples[i, j]`. Only in a Gō model does
    the native decide the energy.
    """

    identity: str
    dimension: int
    sequence: str
    hydrophobic: NDArray[np.bool_]
    pairs: NDArray[np.int64]  # [pair, 2]
    contact: Fraction
    alphabet: Alphabet
    multiples: NDArray[np.int32] | None = None  # [bead, bead]
    unit: Fraction = Fraction(0)
    native: Coordinates | None = None
    amino_acids: bool = False
    is_go: bool = False
    # Whether single native contacts have strengths of their own, which `alphabet` does not give.
    own_strengths: bool = False
    # The energy that the default temperatures are multiples of, if `contact` is 0.
    usual_energy: Fraction = Fraction(1)

    @property
    def beads(self) -> int:
        return len(self.sequence)

    @property
    def energy_scale(self) -> float:
        return float(self.contact or self.usual_energy)

    @cached_property
    def paired(self) -> NDArray[np.int32]:
        paired = np.zeros((self.beads, self.beads), dtype=np.int32)
        first, second = self.pairs.T
        paired[first, second] = paired[second, first] = 1
        return paired

    @cached_property
    def interactions(self) -> bytes:
        """A digest of the pairs, multiples and dimension, which is all that the kernels read."""
        multiples = b"" if self.multiples is None else self.multiples.tobytes()
        return hashlib.sha256(self.paired.tobytes() + multiples + bytes(self.dimension)).digest()

    @cached_property
    def most_pairs(self) -> int:
        return _largest_sum(self.paired, self.dimension)

    @cached_property
    def weighted_range(self) -> tuple[int, int]:
        """Lower and upper bounds on the sum of `multiples` over a conformation's contacts."""
        if self.multiples is None:
            return 0, 0
        limits = self.dimension, most_contacts(self.beads, self.dimension)
        return -_largest_sum(-self.multiples, *limits), _largest_sum(self.multiples, *limits)

    def first(self, beads: int) -> "Protein":
        """The part of the protein that a ribosome has made, with the pairs that lie within it."""
        return replace(
            self,
            sequence=self.sequence[:beads],
            hydrophobic=self.hydrophobic[:beads],
            pairs=self.pairs[self.pairs.max(axis=1) < beads],
            multiples=None if self.multiples is None else self.multiples[:beads, :beads].copy(),
            native=None if self.native is None else self.native[:beads],
        )

    def contacts(self, coordinates: Coordinates) -> tuple[int, int]:
        """The number of `pairs` in contact, and the sum of `multiples` over all contacts."""
        if self.multiples is None:
            first, second = coordinates.take(self.pairs.T, axis=0)
            return int(np.count_nonzero(np.vecdot(apart := first - second, apart) == 1)), 0
        touching = tuple(contacts_of(coordinates).T)
        return int(self.paired[touching].sum()), int(self.multiples[touching].sum())
