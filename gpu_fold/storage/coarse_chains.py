"""PDB and XYZ files of coarse-grained chains, with a model or a frame for each conformation."""

import itertools
import math
import re
import string
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gpu_fold.results import Displayed

# The lowest coordinate that fits the eight columns of a PDB file.
_LOWEST_COORDINATE = -999


class Atom(NamedTuple):
    name: str
    residue: str
    residue_index: int
    position: Sequence[float] | NDArray[np.float64]  # in ångströms
    hydrophobic: bool
    species: str  # its element in an XYZ file


class Model(NamedTuple):
    """One conformation, as it is written. All indices count from 0."""

    title: str
    energy: float
    atoms: Sequence[Atom]
    residue_ids: Sequence[str]
    # The pairs of atoms that a viewer would not join by itself.
    bonds: Sequence[Sequence[int]] = ()
    # The pairs of residues that a disulfide joins.
    bridges: Sequence[Sequence[int]] = ()


def bead_atoms(
    residues: Iterable[str], positions: NDArray[Any], hydrophobic: NDArray[np.bool_]
) -> list[Atom]:
    """A C-alpha atom for each bead. The chain is shifted if a PDB file could not hold it.

    In XYZ files H beads are carbon and P beads oxygen, so that viewers tell them apart.
    """
    lowest = positions.min(axis=0)
    shifted = positions - np.where(lowest < _LOWEST_COORDINATE, lowest, 0)
    beads = enumerate(
        zip(residues, shifted.tolist(), np.asarray(hydrophobic).tolist(), strict=True)
    )
    return [Atom("CA", name, n, at, is_h, "C" if is_h else "O") for n, (name, at, is_h) in beads]


def residue_ids(
    count: int, chains: Mapping[int, str] | None = None, labels: Sequence[str] = ()
) -> list[str]:
    """The six columns of a PDB file that give the chain and the number of each residue.

    `chains` maps the first residue of each chain to its name, and `labels` are the author's residue
    numbers. Either is replaced by counting if it does not fit those columns.
    """
    chains = chains or {0: "A"}
    if len(set(chains.values())) < len(chains) or not all(
        re.fullmatch("[A-Za-z0-9]", name) for name in chains.values()
    ):
        chains = dict(zip(chains, itertools.cycle(string.ascii_uppercase)))
    if not (labels and all(re.fullmatch(r"[-\d]\d{0,3}[A-Za-z]?", label) for label in labels)):
        labels = [str(n + 1) for n in range(count)]
    letters = np.repeat([*chains.values()], np.diff([*chains, count]))
    return [
        letter + (f"{label} " if label[-1].isdigit() else label).rjust(5)
        for letter, label in zip(letters.tolist(), labels, strict=True)
    ]


@lru_cache(maxsize=16)
def _connections(atoms: int, bonds: tuple[tuple[int, ...], ...]) -> list[str]:
    partners = [[atom] for atom in range(atoms)]
    for first, second in bonds:
        partners[first].append(second)
        partners[second].append(first)
    return ["CONECT" + "".join(f"{index + 1:5}" for index in each) for each in partners]


@lru_cache(maxsize=64)
def _atom_records(ids: tuple[str, ...], *fields: tuple[Any, ...]) -> str:
    """A model's lines with places for its coordinates. The points of a sweep mostly share them."""
    return "\n".join(
        f"ATOM  {serial:5}  {name:3} {residue} {ids[index]}   %8.3f%8.3f%8.3f  1.00  {int(is_h)}.00"
        + name[0].rjust(12)
        for serial, (name, residue, index, is_h) in enumerate(zip(*fields, strict=True), start=1)
    )


def _coordinates(model: Model) -> tuple[float, ...]:
    return tuple(itertools.chain.from_iterable([atom.position for atom in model.atoms]))


def _pdb(models: Sequence[Model]) -> Iterator[str]:
    """The temperature factor is 1 on hydrophobic residues and 0 on the others."""
    first, ids = models[0], models[0].residue_ids
    yield f"TITLE     {first.title} CONFORMATIONS FROM GPU_FOLD"
    for serial, pair in enumerate(first.bridges, start=1):
        ends = (f"CYS {ids[residue][0]} {ids[residue][1:]}" for residue in pair)
        yield f"SSBOND {serial:3} {'   '.join(ends)}"
    names, residues, indices, _, hydrophobic, _ = zip(*first.atoms, strict=True)
    template = _atom_records(tuple(ids), names, residues, indices, hydrophobic)
    for number, model in enumerate(models, start=1):
        # Not in the header, since OVITO knows a PDB file only by an atom among its first lines.
        if not math.isnan(model.energy):
            yield f"REMARK 250 MODEL {number} HAS THE ENERGY {model.energy:.10g}"
        yield f"MODEL     {number:4}"
        yield template % _coordinates(model)
        yield "ENDMDL"
    if first.bonds:
        yield from _connections(len(names), tuple(map(tuple, first.bonds)))
    yield "END"


def _extended_xyz(models: Iterable[Model]) -> Iterator[str]:
    for model in models:
        yield str(len(model.atoms))
        yield f'Properties=species:S:1:pos:R:3 energy={model.energy:.10g} pbc="F F F"'
        template = "\n".join([atom.species + " %.3f %.3f %.3f" for atom in model.atoms])
        yield template % _coordinates(model)


class CoarseChain(Displayed, ABC):
    """A conformation that only has to list its atoms to get the files of a `Structure`."""

    @abstractmethod
    def _model(self) -> Model: ...

    @classmethod
    def _pdb_lines(cls, conformations: Sequence[Self]) -> Iterator[str]:
        return _pdb([each._model() for each in conformations])

    @classmethod
    def _other_files(cls, conformations: Sequence[Self]) -> Iterator[tuple[str, Iterator[str]]]:
        yield ".xyz", _extended_xyz(each._model() for each in conformations)
