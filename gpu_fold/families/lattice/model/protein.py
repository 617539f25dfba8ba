"""The common form of all lattice models: which pairs of beads attract, and how strongly."""

import hashlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.geometry import Coordinates, contacts_of

# A contact energy is an integer multiple of a common unit. This limit on the multiple leaves the
# kernels room to multiply it by a fixed-point weight.
MAX_MULTIPLE = 1 << 18
# A bead has at most five contacts, five listed partners and two bonds. So this many beads of one
# kind and parity can stand for all, which is faster beyond _FEW_BEADS.
_ALIKE, _FEW_BEADS = 12, 128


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

    A row has the weights of a bead's possible partners. Each contact joins an even and an odd bead,
    and a bead has only 2d - 2 neighbouring sites that its bonds leave free (one more at an end).
    `contacts` limits the number of terms.
    """
    free = np.full(len(weights), 2 * dimension - 2)
    free[[0, -1]] += 1
    best_first = -np.sort(-weights.clip(min=0), axis=1)
    usable = best_first * (np.arange(weights.shape[1]) < free[:, None])
    sides = (usable[parity::2, : 2 * dimension].ravel() for parity in (0, 1))
    return int(min(np.sort(side)[::-1][:contacts].sum() for side in sides))


class Weights(NamedTuple):
    """A whole number for each two beads in contact, in memory that grows with the chain alone.

    It is `by_kind` of the beads' `kinds`, plus the `excess` of any pair that is `listed`. Only
    contacts of one conformation are listed.
    """

    kinds: NDArray[np.int64]  # [bead]
    by_kind: NDArray[np.int32]  # [kind, kind]
    listed: NDArray[np.int64] = np.zeros((0, 2), dtype=np.int64)  # [pair, 2], with i < j
    excess: NDArray[np.int32] = np.zeros(0, dtype=np.int32)  # [pair]

    @staticmethod
    def among(chosen: NDArray[np.bool_]) -> "Weights":
        """1 for any two of the `chosen` beads."""
        return Weights(chosen.astype(np.int64), np.array([[0, 0], [0, 1]], dtype=np.int32))

    @staticmethod
    def only(beads: int, listed: NDArray[np.int64]) -> "Weights":
        """1 for each of the `listed` pairs."""
        none = np.zeros(beads, dtype=np.int64), np.zeros((1, 1), dtype=np.int32)
        return Weights(*none, listed, np.ones(len(listed), dtype=np.int32))

    def between(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[np.int32]:
        """The weights of these beads, which broadcast. They are 0 for two that cannot touch."""
        gap = np.abs(first - second)
        weights = self.by_kind[self.kinds[first], self.kinds[second]] * ((gap & 1 == 1) & (gap > 1))
        if len(self.listed):
            keys, wanted = self.listed @ (len(self.kinds), 1), np.minimum(first, second)
            wanted, order = wanted * len(self.kinds) + np.maximum(first, second), keys.argsort()
            place = order[keys.searchsorted(wanted, sorter=order).clip(max=len(keys) - 1)]
            weights += self.excess[place] * (keys[place] == wanted)
        return np.asarray(weights)

    def matrix(self) -> NDArray[np.int32]:
        beads = np.arange(len(self.kinds))
        return self.between(beads[:, None], beads)

    def of_partners(self) -> NDArray[np.int32]:
        """For each bead, a row that has its largest and its smallest weights among others."""
        if len(self.kinds) <= _FEW_BEADS:
            return self.matrix()
        beads = np.arange(len(self.kinds))
        group = 2 * self.kinds + beads % 2
        alike = np.concatenate([beads[group == each][:_ALIKE] for each in np.unique(group)])
        links = np.vstack([self.listed, self.listed[:, ::-1]])
        bead, partner = links[np.lexsort(links.T[::-1])].T
        own = np.repeat(beads[:, None], _ALIKE, axis=1)
        own[bead, np.arange(len(bead)) - bead.searchsorted(bead)] = partner
        own = np.where(np.isin(own, alike), beads[:, None], own)
        return np.hstack([self.between(beads[:, None], others) for others in (alike, own)])

    def first(self, beads: int) -> "Weights":
        within = self.listed.max(axis=1) < beads
        return Weights(self.kinds[:beads], self.by_kind, self.listed[within], self.excess[within])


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

    Each of `pairs` has the energy -`contact` when it is in contact. These are the `listed` contacts
    of the `native` if there is one, and else all the contacts that two H beads can make. In
    addition, any two beads in contact have the energy -`unit` times their `weights`. Only in a Gō
    model does the native decide the energy.

    `pairs`, `paired` and `multiples` grow with the square of the length, and are only for chains
    that the lockstep engine could move.
    """

    identity: str
    dimension: int
    sequence: str
    hydrophobic: NDArray[np.bool_]
    contact: Fraction
    alphabet: Alphabet
    listed: NDArray[np.int64] | None = None  # [pair, 2]
    weights: Weights | None = None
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
    def pair_weights(self) -> Weights:
        """1 for each of the `pairs`."""
        if self.listed is None:
            return Weights.among(self.hydrophobic)
        return Weights.only(self.beads, self.listed)

    @cached_property
    def paired(self) -> NDArray[np.int32]:
        return self.pair_weights.matrix()

    @cached_property
    def pairs(self) -> NDArray[np.int64]:
        return np.argwhere(np.triu(self.paired)) if self.listed is None else self.listed

    @cached_property
    def pair_count(self) -> int:
        if self.listed is not None:
            return len(self.listed)
        is_h = self.hydrophobic
        return int(is_h[::2].sum() * is_h[1::2].sum() - (is_h[1:] & is_h[:-1]).sum())

    @property
    def native_contacts(self) -> NDArray[np.int64]:
        return self.pair_weights.listed

    def by_kinds(self) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int32]]:
        """Each bead's kind, and for two kinds whether they are a pair, and their weight.

        Beads are of one kind if they are alike in both. The listed contacts are left out.
        """
        pairs = self.pair_weights
        weights = self.weights or Weights.only(self.beads, pairs.listed[:0])
        (a, b), kind = np.unique(
            np.stack([pairs.kinds, weights.kinds]), axis=1, return_inverse=True
        )
        return kind, pairs.by_kind[np.ix_(a, a)], weights.by_kind[np.ix_(b, b)]

    @cached_property
    def multiples(self) -> NDArray[np.int32] | None:
        return None if self.weights is None else self.weights.matrix()

    @cached_property
    def interactions(self) -> bytes:
        """A digest of the pairs, weights and dimension, which is all that the kernels read."""
        arrays = [
            np.asarray(each).tobytes() for each in (*self.pair_weights, *(self.weights or ()))
        ]
        return hashlib.sha256(
            repr([*map(len, arrays), self.dimension]).encode() + b"".join(arrays)
        ).digest()

    @cached_property
    def most_pairs(self) -> int:
        return _largest_sum(self.pair_weights.of_partners(), self.dimension)

    @cached_property
    def weighted_range(self) -> tuple[int, int]:
        """Lower and upper bounds on the sum of `weights` over a conformation's contacts."""
        if self.weights is None:
            return 0, 0
        rows = self.weights.of_partners()
        limits = self.dimension, most_contacts(self.beads, self.dimension)
        return -_largest_sum(-rows, *limits), _largest_sum(rows, *limits)

    def first(self, beads: int) -> "Protein":
        """The part of the protein that a ribosome has made, with the pairs that lie within it."""
        return replace(
            self,
            sequence=self.sequence[:beads],
            hydrophobic=self.hydrophobic[:beads],
            listed=None if self.listed is None else self.pair_weights.first(beads).listed,
            weights=self.weights and self.weights.first(beads),
            native=None if self.native is None else self.native[:beads],
        )

    def contacts(self, coordinates: Coordinates) -> tuple[int, int]:
        """The number of `pairs` in contact, and the sum of `weights` over all contacts."""
        touching = contacts_of(coordinates).T
        weighted = self.weights.between(*touching).sum() if self.weights else 0
        return int(self.pair_weights.between(*touching).sum()), int(weighted)
