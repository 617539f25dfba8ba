"""A conformation of a backbone, as results return it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gpu_fold.report.overview import show
from gpu_fold.report.picture import H_COLOUR, P_COLOUR, draw_trace
from gpu_fold.storage.coarse_chains import Atom, CoarseChain, Model, residue_ids

_ATOMS = ("N", "H", "CA", "HA", "C", "O", "CB")
_GLYCINE_ATOMS = ("N", "H", "CA", "HA3", "C", "O", "HA2")
# For each letter, the amino acid that stands for it in a PDB file, and the names of its atoms.
_RESIDUES = {"h": ("LEU", _ATOMS), "p": ("SER", _ATOMS), "t": ("GLY", _GLYCINE_ATOMS)}
_COLOURS = {"h": H_COLOUR, "p": P_COLOUR, "t": "#009E73"}


@dataclass(frozen=True)
class BackboneConformation(CoarseChain):
    """phi and psi `[residue, 2]` in degrees, and atoms `[residue, 7, 3]` in ångströms.

    The atoms are N, H, CA, HA, C, O, and CB or in t a second HA.
    """

    energy: float
    sequence: str
    alpha: int
    beta: int
    terms: Mapping[str, float] = field(repr=False)
    torsions: NDArray[np.float64] = field(repr=False)
    coordinates: NDArray[np.float64] = field(repr=False)

    def _picture(self) -> str:
        colours = [_COLOURS[letter] for letter in self.sequence]
        return draw_trace(self.coordinates[:, _ATOMS.index("CA")], colours)

    def _facts(self) -> Iterator[tuple[str, str]]:
        yield "Energy", show(self.energy)
        for term, energy in self.terms.items():
            yield f"Of it, {term.replace('_', ' ')}", f"{energy:.2f}"
        yield "Alpha and beta content", f"{self.alpha} and {self.beta}"

    def _caption(self) -> str:
        return self.sequence

    def _model(self) -> Model:
        atoms = []
        for index, letter in enumerate(self.sequence):
            residue, names = _RESIDUES[letter]
            for name, position in zip(names, self.coordinates[index], strict=True):
                atoms.append(Atom(name, residue, index, position, letter == "h", name[0]))
        return Model("BACKBONE", self.energy, atoms, residue_ids(len(self.sequence)))
