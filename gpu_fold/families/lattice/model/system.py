"""A lattice protein with its walls and optional terms, and the energy of a conformation."""

import math
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.geometry import LOCKSTEP_BEADS, Coordinates
from gpu_fold.families.lattice.model.protein import Protein
from gpu_fold.families.lattice.model.starts import (
    against_wall,
    compact,
    fitted_copies,
    placed,
    threaded,
    unfolded,
)
from gpu_fold.families.lattice.model.terms.term import Term
from gpu_fold.families.lattice.model.walks import weighted_contacts
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.families.lattice.samples import CONTACT_COUNTS, COUNT_NAMES


@dataclass(frozen=True)
class System:
    """A protein and its walls. Its energy is the dot product E = -strengths . counts.

    The first four counts of a conformation are the protein's `pairs` in contact, the H beads at a
    wall, the P beads at a wall, and the weighted contacts (the sum of its `multiples` over all
    contacts). Each optional term has a further count, which is 0 unless it is among the `terms`.
    """

    protein: Protein
    walls: Walls | None
    terms: tuple[Term, ...] = ()

    def _by_count(
        self, first: Sequence[Any], of_term: Callable[[Term], Any], none: Any
    ) -> list[Any]:
        values = [*first, *[none] * (len(COUNT_NAMES) - len(first))]
        for term in self.terms:
            values[term.place] = of_term(term)
        return values

    @property
    def beads(self) -> int:
        return self.protein.beads

    @property
    def rounded_length(self) -> int:
        """The number of beads, rounded up to a power of two."""
        return 1 << (self.beads - 1).bit_length()

    @property
    def strengths(self) -> tuple[Fraction, ...]:
        protein, walls = self.protein, self.walls
        attract = (walls.attract_h, walls.attract_p) if walls else (Fraction(0), Fraction(0))
        own = protein.contact, *attract, protein.unit
        return tuple(self._by_count(own, lambda term: term.strength, Fraction(0)))

    @cached_property
    def count_ranges(self) -> tuple[tuple[int, int], ...]:
        """Bounds on each count, which need not be reached."""
        protein, hydrophobic = self.protein, int(self.protein.hydrophobic.sum())
        wall_h, wall_p = (hydrophobic, self.beads - hydrophobic) if self.walls else (0, 0)
        own = (0, protein.most_pairs), (0, wall_h), (0, wall_p), protein.weighted_range
        return tuple(self._by_count(own, lambda t: t.count_range(protein, self.terms), (0, 0)))

    @property
    def compiled_terms(self) -> range:
        """The counts of the optional terms that its kernels are compiled with.

        A lone term of the model, such as a force, is worth a faster variant of its own.
        """
        if len(self.terms) == 1 and "model" in self.terms[0].sections:
            return range(self.terms[0].place, self.terms[0].place + 1)
        return range(len(CONTACT_COUNTS), len(COUNT_NAMES if self.terms else CONTACT_COUNTS))

    @property
    def period(self) -> tuple[int, ...]:
        """The period of the energy along each axis without walls, if it depends on them."""
        return next((term.period for term in self.terms if term.period), ())

    @property
    def fixed_axes(self) -> list[int]:
        """The axes that no symmetry of the system mirrors or exchanges, those with walls first."""
        of_terms = sorted({axis for term in self.terms for axis in term.fixed_axes(self.protein)})
        return [*dict.fromkeys([*(self.walls.axes if self.walls else ()), *of_terms])]

    @cached_property
    def blocked_sites(self) -> Coordinates:
        return np.vstack([np.zeros((0, 3), np.int64), *(t.blocked_sites for t in self.terms)])

    @property
    def is_tight(self) -> bool:
        return bool(self.walls and self.walls.is_tight_for(self.beads, len(self.blocked_sites)))

    @cached_property
    def interactions(self) -> Hashable:
        """All that the kernels read of the protein and the terms, which is no strength."""
        kinds = self.protein.hydrophobic.tobytes() if self.terms else b""
        return self.protein.interactions, kinds, *(term.layout for term in self.terms)

    @property
    def identity(self) -> str:
        """The physical parameters as text. Its form is fixed, since it keys the random streams."""
        walls = self.walls
        room = f"{walls.shape} {walls.size}".removeprefix("box ") if walls else "bulk"
        strengths = self.strengths[: 3 if self.protein.weights is None else 4]
        terms = (f"{term.layout} {term.strength}" for term in self.terms)
        return " ".join(map(str, (self.protein.identity, room, *strengths, *terms)))

    def allows(self, beads: Any, sites: Coordinates) -> NDArray[np.bool_]:
        """Which of these sites the `beads` may take, whose numbers broadcast against them."""
        fits = self.walls.inside(sites) if self.walls else np.ones(sites.shape[:-1], dtype=bool)
        for term in self.terms:
            own = np.broadcast_to(beads, fits.shape)[fits]
            fits[fits.copy()] = ~term.bars(self.protein, own, sites[fits])
        return fits

    def holds(self, chains: Coordinates) -> NDArray[np.bool_]:
        """Which of the chains `[chain, bead, 3]` have every bead on a site that it may take."""
        return np.asarray(self.allows(np.arange(self.beads), chains).all(axis=1))

    def counts(self, coordinates: Coordinates) -> NDArray[np.int64]:
        outer = self.walls.at_wall(coordinates) if self.walls else np.zeros(self.beads, dtype=bool)
        wall_h = np.count_nonzero(outer & self.protein.hydrophobic)
        pairs, weighted = self.protein.contacts(coordinates)
        own = pairs, wall_h, np.count_nonzero(outer) - wall_h, weighted
        return np.array(self._by_count(own, lambda term: term.count(self.protein, coordinates), 0))

    def counts_of(self, chains: NDArray[Any]) -> NDArray[np.int64]:
        """The counts `[chain, count]` of many conformations. For one, `counts` is faster."""
        if self.beads > LOCKSTEP_BEADS:
            return np.array([*map(self.counts, chains.astype(np.int64))], dtype=np.int64)
        protein, none = self.protein, np.zeros(len(chains), dtype=np.int64)
        at_walls = np.zeros((2, len(chains)), dtype=np.int64)
        for bead, is_h in enumerate(protein.hydrophobic.tolist()):
            at_walls[1 - is_h] += (
                self.walls.at_wall(chains[:, bead].astype(int)) if self.walls else 0
            )
        pairs, weighted = (
            none if weights is None else weighted_contacts(chains, weights.astype(np.int64))
            for weights in (protein.paired, protein.multiples)
        )
        own = pairs, *at_walls, weighted
        return np.stack(self._by_count(own, lambda term: term.count(protein, chains), none), axis=1)

    def energy(self, coordinates: Coordinates) -> float:
        """It is summed in integers, so equal energies get equal floats."""
        terms = [*zip(self.strengths, self.counts(coordinates).tolist(), strict=True)]
        denominator = math.lcm(*(strength.denominator for strength, _ in terms))
        return float(
            -sum(s.numerator * denominator // s.denominator * n for s, n in terms) / denominator
        )

    def start(self, folded: bool = False) -> Coordinates:
        """The native structure or an extended chain, midway between the walls."""
        if folded and self.protein.native is not None:
            return self.fitted(placed(self.protein.native, self.walls))
        return self._unfolded

    @cached_property
    def _unfolded(self) -> Coordinates:
        chain = unfolded(self.beads, self.protein.dimension, self.walls)
        with suppress(InputError):
            return self.fitted(chain)
        assert self.walls
        return self.fitted(threaded(self.beads, self.walls, self.blocked_sites.tolist()))

    def fitted(self, chain: Coordinates, at_wall: bool = False) -> Coordinates:
        """A chain between the walls, turned and shifted until the terms allow it.

        Of the ways to do that, it takes one with the fewest beads at a wall, or else the most.
        """
        if not ((walls := self.walls) and self.terms):
            return chain
        if not (copies := fitted_copies(chain, walls, self.allows)):
            names = " and ".join(t.name for t in self.terms if walls.shape in t.sections)
            raise InputError(
                f"this conformation fits nowhere in the {walls.shape} with its {names}."
            )
        return (max if at_wall else min)(copies, key=lambda copy: int(walls.at_wall(copy).sum()))

    @property
    def native_fits(self) -> bool:
        with suppress(InputError):
            return self.protein.native is not None and len(self.start(folded=True)) > 0
        return False

    def extreme(self, folded: bool, at_wall: bool) -> Coordinates:
        """A start that is open or compact, and midway between the walls or against one.

        The compact one is the native, or else a cube. A room that holds neither has no such start.
        """
        chain, native = self.start(), self.protein.native
        with suppress(InputError):
            if folded:
                shape = compact(self.beads, self.protein.dimension) if native is None else native
                chain = self.fitted(placed(shape, self.walls))
        return (
            self.fitted(against_wall(chain, self.walls), True) if at_wall and self.walls else chain
        )
