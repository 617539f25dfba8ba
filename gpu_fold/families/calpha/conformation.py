"""A conformation of a C-alpha model, as results return it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gpu_fold.report.overview import show
from gpu_fold.report.picture import bead_colours, draw_trace
from gpu_fold.storage.coarse_chains import CoarseChain, Model, bead_atoms, residue_ids
from gpu_fold.structure.residues import RESIDUE_NAMES

BRIDGE_COLOUR = "#F0E442"


@dataclass(frozen=True)
class BeadConformation(CoarseChain):
    """C-alpha atoms `[residue, 3]` in ångströms. `labels` are the author's residue numbers.

    In a complex, `later_chains` maps the first residue of each further chain to its name.
    """

    energy: float
    sequence: str
    coordinates: NDArray[np.float64] = field(repr=False)
    chain: str = field(repr=False)
    labels: Sequence[str] = field(repr=False)
    hydrophobic: NDArray[np.bool_] = field(repr=False)
    bridges: NDArray[np.int64] = field(repr=False)
    later_chains: Mapping[int, str] = field(default_factory=dict, repr=False)

    def _picture(self) -> str:
        colours = bead_colours(self.hydrophobic)
        for bead in self.bridges.ravel():
            colours[bead] = BRIDGE_COLOUR
        return draw_trace(self.coordinates, colours, [*self.later_chains])

    def _facts(self) -> Iterator[tuple[str, str]]:
        yield "Energy", show(self.energy)

    def _caption(self) -> str:
        return self.sequence

    def _model(self) -> Model:
        residues = [RESIDUE_NAMES.get(letter, "UNK") for letter in self.sequence]
        atoms = bead_atoms(residues, self.coordinates, self.hydrophobic)
        ids = residue_ids(len(residues), {0: self.chain, **self.later_chains}, self.labels)
        bonds = [(bead - 1, bead) for bead in range(1, len(atoms)) if bead not in self.later_chains]
        return Model("C-ALPHA", self.energy, atoms, ids, bonds, self.bridges.tolist())
