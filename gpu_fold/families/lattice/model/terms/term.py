"""What the host must know of an optional term. docs/develop/extending.md adds one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.protein import Protein
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.families.lattice.samples import COUNT_NAMES, TERM_COUNTS
from gpu_fold.keys.fields import Section

if TYPE_CHECKING:
    from gpu_fold.families.lattice.model.packing import Packing


@dataclass(frozen=True)
class Term(ABC):
    """A term adds the energy -`strength` for each unit of its count, a whole number.

    It may also forbid some conformations. Its methods take the protein, which may still be growing,
    and arrays of sites whose last axis is x, y and z.
    """

    # Its keys, and the sections that get them: "model", or kinds of environment.
    keys: ClassVar[type[Section]]
    sections: ClassVar[tuple[str, ...]] = ("model",)
    # The key whose value, times `sign`, is the strength, and the label of the count in charts.
    strength_key: ClassVar[str] = ""
    sign: ClassVar[int] = 1
    label: ClassVar[str] = ""

    strength: Fraction

    @classmethod
    @abstractmethod
    def from_keys(cls, keys: Any, protein: Protein, walls: Walls | None) -> Self | None:
        """The term that a section asks for, if any."""

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    @property
    def place(self) -> int:
        """The place of its count among all counts."""
        return COUNT_NAMES.index(TERM_COUNTS[self.name])

    @property
    def layout(self) -> str:
        """All that defines the term but its strength, as text. It keys the random streams."""
        return self.name

    def count_range(self, protein: Protein, terms: Sequence["Term"]) -> tuple[int, int]:
        """Bounds on its count, among all these `terms`. Closer ones make smaller histograms."""
        return 0, 0

    def count(self, protein: Protein, chains: NDArray[Any]) -> NDArray[Any]:
        """The count of each of the conformations `[..., bead, 3]`."""
        return np.zeros(chains.shape[:-2], dtype=np.int64)

    def words(self, protein: Protein, packing: "Packing") -> Sequence[int] | NDArray[Any]:
        """The numbers that its kernel reads."""
        return ()

    def bars(self, protein: Protein, beads: NDArray[Any], sites: NDArray[Any]) -> NDArray[np.bool_]:
        """Which of these sites, all of them between the walls, the bead of each may not take."""
        return np.zeros(sites.shape[:-1], dtype=bool)

    def fixed_axes(self, protein: Protein) -> Sequence[int]:
        """The axes that cannot be mirrored or exchanged without changing its count."""
        return ()

    @property
    def period(self) -> tuple[int, ...]:
        """Its period along each axis without walls, if shifts along those change its count."""
        return ()

    @property
    def blocked_sites(self) -> NDArray[np.int64]:
        """The sites `[site, 3]` that no bead may take."""
        return np.zeros((0, 3), dtype=np.int64)
