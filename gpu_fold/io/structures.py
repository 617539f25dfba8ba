"""Lattice conformations as PDB and XYZ files, with a model or frame for each."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gpu_fold.io.durable import replacing
from gpu_fold.io.format import STRUCTURES
from gpu_fold.io.letters import RESIDUE_NAMES
from gpu_fold.results import Conformation, Results

BOND_ANGSTROM = 3.8  # between the C-alpha atoms of a protein
# What a PDB coordinate's eight columns hold below zero.
_LOWEST_COORDINATE = -999


def _positions(conformation: Conformation) -> NDArray[np.float64]:
    positions = conformation.coordinates * BOND_ANGSTROM
    lowest = positions.min(axis=0)
    return np.asarray(positions - np.where(lowest < _LOWEST_COORDINATE, lowest, 0))


def _residues(conformation: Conformation) -> list[str]:
    """H is leucine and P serine, which viewers colour as hydrophobic and polar."""
    if conformation.amino_acids:
        return [RESIDUE_NAMES[letter] for letter in conformation.sequence]
    return ["LEU" if is_h else "SER" for is_h in conformation.hydrophobic]


def pdb_lines(conformations: Sequence[Conformation]) -> Iterator[str]:
    """The temperature factor is 1 on H beads and 0 on P beads."""
    yield "TITLE     LATTICE CONFORMATIONS FROM GPU_FOLD"
    for model, conformation in enumerate(conformations, start=1):
        yield f"REMARK 250 MODEL {model} HAS THE ENERGY {conformation.energy:.10g}"
    for model, conformation in enumerate(conformations, start=1):
        yield f"MODEL     {model:4}"
        beads = zip(
            _residues(conformation), _positions(conformation), conformation.hydrophobic, strict=True
        )
        for number, (name, (x, y, z), is_h) in enumerate(beads, start=1):
            place = f"{x:8.3f}{y:8.3f}{z:8.3f}{1:6.2f}{float(is_h):6.2f}"
            yield f"ATOM  {number:5}  CA  {name} A{number:4}    {place}{'C':>12}"
        yield "ENDMDL"
    numbers = range(1, len(conformations[0].sequence) + 1)
    for number in numbers:
        bonded = (other for other in (number - 1, number + 1) if other in numbers)
        yield "CONECT" + "".join(f"{n:5}" for n in itertools.chain([number], bonded))
    yield "END"


def xyz_lines(conformations: Sequence[Conformation]) -> Iterator[str]:
    """Extended XYZ. H beads are carbon and P beads oxygen, so that viewers tell them apart."""
    for conformation in conformations:
        yield str(len(conformation.sequence))
        yield f'Properties=species:S:1:pos:R:3 energy={conformation.energy:.10g} pbc="F F F"'
        for (x, y, z), is_h in zip(_positions(conformation), conformation.hydrophobic, strict=True):
            yield f"{'C' if is_h else 'O'} {x:.3f} {y:.3f} {z:.3f}"


def write_structures(results: Results, folder: Path) -> None:
    for number, point in enumerate(results.points):
        for suffix, lines in ("pdb", pdb_lines), ("xyz", xyz_lines):
            path = folder / STRUCTURES / f"point-{number}.{suffix}"
            if point.best_conformations:
                path.parent.mkdir(exist_ok=True)
                with replacing(path) as file:
                    file.writelines(f"{line}\n" for line in lines(point.best_conformations))
            else:  # before the run was extended, another point may have had this number
                path.unlink(missing_ok=True)
