"""A patterned surface: a cell of sites, repeated without end, that attract H beads, P or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.protein import Protein, simplest
from gpu_fold.families.lattice.model.terms.term import Term
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.keys.fields import KeyedError, Section, Strength, as_list

# The kinds of bead that a site attracts, as bits.
H_BIT, P_BIT = 1, 2
_SITES = {".": 0, "H": H_BIT, "P": P_BIT, "*": H_BIT | P_BIT}
# The first bead stays over at least ROAMING sites along each axis. With these limits, no bead then
# leaves the ten bits that a packed site has for its last axis.
ROAMING, MAX_PERIOD, MAX_BEADS = 64, 64, 350


def _rows(value: Any) -> list[str]:
    rows = [row for text in as_list(value) for row in str(text).upper().split()]
    if unknown := sorted(set("".join(rows)) - set(_SITES)):
        raise InputError(
            f"a site is H or P for the beads that it attracts, * for both or . for neither, and "
            f"not {unknown[0]!r}."
        )
    if len({len(row) for row in rows}) != 1:
        raise InputError('should be rows of equal length, such as ["HP", "PH"].')
    if max(len(rows), len(rows[0])) > MAX_PERIOD:
        raise InputError(f"it may have up to {MAX_PERIOD} sites along each axis.")
    return rows


class _Keys(Section):
    pattern: Annotated[Sequence[str], BeforeValidator(_rows)] | None = None
    attract_pattern: Strength | None = None


@dataclass(frozen=True)
class Pattern(Term):
    """A row runs along x, and the rows follow each other along y."""

    keys, sections = _Keys, ("surface",)
    strength_key, label = "attract_pattern", "Beads on the pattern"

    rows: tuple[str, ...]
    dimension: int

    @classmethod
    def from_keys(cls, keys: Any, protein: Protein, walls: Walls | None) -> Self | None:
        if keys.pattern is None:
            if keys.attract_pattern is not None:
                raise KeyedError("attract_pattern", "there is no `pattern` to have this strength.")
            return None
        if protein.dimension == 2 and len(keys.pattern) > 1:
            raise KeyedError(
                "pattern", "on the square lattice the surface is a line, with one row."
            )
        if protein.beads > MAX_BEADS:
            raise KeyedError("pattern", f"it takes chains of up to {MAX_BEADS} beads.")
        strength = simplest(1 if keys.attract_pattern is None else keys.attract_pattern)
        return cls(strength, tuple(keys.pattern), protein.dimension)

    @property
    def layout(self) -> str:
        return f"pattern {'/'.join(self.rows)}"

    @property
    def period(self) -> tuple[int, ...]:
        return (len(self.rows[0]), len(self.rows))[: self.dimension - 1]

    @property
    def _cell(self) -> NDArray[np.int64]:
        return np.array([[_SITES[site] for site in row] for row in self.rows])

    def _kinds(self, protein: Protein) -> NDArray[np.int64]:
        return np.where(protein.hydrophobic, H_BIT, P_BIT)

    def count_range(self, protein: Protein, terms: Sequence[Term]) -> tuple[int, int]:
        return 0, int(
            np.count_nonzero(self._kinds(protein) & np.bitwise_or.reduce(self._cell, None))
        )

    def count(self, protein: Protein, chains: NDArray[Any]) -> NDArray[Any]:
        beneath = self._cell[chains[..., 1] % len(self.rows), chains[..., 0] % len(self.rows[0])]
        attracted = (beneath & self._kinds(protein) > 0) & (chains[..., self.dimension - 1] == 0)
        return np.asarray(attracted.sum(axis=-1))

    def words(self, protein: Protein, packing: Any) -> list[int]:
        """Ten numbers, then the kind of each bead, and then the cell.

        The ten are the bits of an axis; for each of the two axes the period, its inverse, a shift
        by whole cells that makes every coordinate positive, and the edge of the block over which
        the first bead stays; and the place of the cell.
        """
        periods, along = np.array(self._cell.shape[::-1]), np.arange(2) < len(self.period)
        margin, block = (-(-least // periods) * periods for least in (protein.beads, ROAMING))
        sizes = [packing.field_bits, *periods, *-(-(1 << 20) // periods), *margin * along, *block]
        return [*sizes, 10 + protein.beads, *self._kinds(protein), *self._cell.ravel()]

    def fixed_axes(self, protein: Protein) -> range:
        return range(self.dimension)
