"""Conformations as PDB and XYZ files, with a model or frame for each."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpu_fold.io.durable import write_lines
from gpu_fold.io.format import STRUCTURES
from gpu_fold.io.letters import RESIDUE_NAMES
from gpu_fold.models.backbone import ATOM_NAMES
from gpu_fold.results import BackboneConformation, Conformation, Results

BOND_ANGSTROM = 3.8  # between the C-alpha atoms of a protein
# What a PDB coordinate's eight columns hold below zero.
_LOWEST_COORDINATE = -999
_BACKBONE_RESIDUES = {"h": "LEU", "p": "SER", "t": "GLY"}

Structure: TypeAlias = Conformation | BackboneConformation


class _Atom(NamedTuple):
    name: str
    residue: str
    number: int
    position: NDArray[np.float64]
    hydrophobic: bool
    species: str


def _positions(conformation: Conformation) -> NDArray[np.float64]:
    positions = conformation.coordinates * BOND_ANGSTROM
    lowest = positions.min(axis=0)
    return np.asarray(positions - np.where(lowest < _LOWEST_COORDINATE, lowest, 0))


def _residues(conformation: Conformation) -> list[str]:
    """H is leucine and P serine, which viewers colour as hydrophobic and polar."""
    if conformation.amino_acids:
        return [RESIDUE_NAMES[letter] for letter in conformation.sequence]
    return ["LEU" if is_h else "SER" for is_h in conformation.hydrophobic]


def _atoms(conformation: Structure) -> Iterator[_Atom]:
    """In XYZ files H beads are carbon and P beads oxygen, so that viewers tell them apart."""
    if isinstance(conformation, Conformation):
        beads = zip(
            _residues(conformation), _positions(conformation), conformation.hydrophobic, strict=True
        )
        for number, (residue, position, is_h) in enumerate(beads, start=1):
            yield _Atom("CA", residue, number, position, is_h, "C" if is_h else "O")
        return
    residues = zip(conformation.sequence, conformation.coordinates, strict=True)
    for number, (letter, positions) in enumerate(residues, start=1):
        names = (*ATOM_NAMES[:3], "HA3", *ATOM_NAMES[4:-1], "HA2") if letter == "t" else ATOM_NAMES
        for name, position in zip(names, positions, strict=True):
            yield _Atom(name, _BACKBONE_RESIDUES[letter], number, position, letter == "h", name[0])


def pdb_lines(conformations: Sequence[Structure]) -> Iterator[str]:
    """The temperature factor is 1 on hydrophobic residues and 0 on the others."""
    on_lattice = isinstance(conformations[0], Conformation)
    yield f"TITLE     {'LATTICE' if on_lattice else 'BACKBONE'} CONFORMATIONS FROM GPU_FOLD"
    for model, conformation in enumerate(conformations, start=1):
        yield f"REMARK 250 MODEL {model} HAS THE ENERGY {conformation.energy:.10g}"
    for model, conformation in enumerate(conformations, start=1):
        yield f"MODEL     {model:4}"
        for serial, (name, residue, number, (x, y, z), is_h, _) in enumerate(
            _atoms(conformation), 1
        ):
            place = f"{x:8.3f}{y:8.3f}{z:8.3f}{1:6.2f}{float(is_h):6.2f}"
            yield f"ATOM  {serial:5}  {name:3} {residue} A{number:4}    {place}{name[0]:>12}"
        yield "ENDMDL"
    numbers = range(1, len(conformations[0].sequence) + 1)
    for number in numbers if on_lattice else ():
        bonded = (other for other in (number - 1, number + 1) if other in numbers)
        yield "CONECT" + "".join(f"{n:5}" for n in itertools.chain([number], bonded))
    yield "END"


def xyz_lines(conformations: Sequence[Structure]) -> Iterator[str]:
    """Extended XYZ."""
    for conformation in conformations:
        yield str(len(atoms := list(_atoms(conformation))))
        yield f'Properties=species:S:1:pos:R:3 energy={conformation.energy:.10g} pbc="F F F"'
        for *_, (x, y, z), _, species in atoms:
            yield f"{species} {x:.3f} {y:.3f} {z:.3f}"


def write_structures(results: Results, folder: Path) -> None:
    for number, point in enumerate(results.points):
        for suffix, lines in ("pdb", pdb_lines), ("xyz", xyz_lines):
            path = folder / STRUCTURES / f"point-{number}.{suffix}"
            if point.best_conformations:
                path.parent.mkdir(exist_ok=True)
                write_lines(lines(point.best_conformations), path)
            else:  # before the run was extended, another point may have had this number
                path.unlink(missing_ok=True)
