"""Conformations as PDB and XYZ files, with a model or frame for each; and trajectories."""

import itertools
import math
import re
import string
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.backbone.conformation import BackboneConformation
from gpu_fold.families.backbone.model.chain import ATOM_NAMES
from gpu_fold.families.calpha.conformation import BeadConformation
from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.peptide.conformation import AtomConformation
from gpu_fold.families.peptide.pdb import atom_lines
from gpu_fold.results import PointResult, Results
from gpu_fold.storage.dcd import dcd_bytes
from gpu_fold.storage.durable import remove_stale, write_bytes, write_lines
from gpu_fold.storage.format import STRUCTURES
from gpu_fold.structure.residues import RESIDUE_NAMES

BOND_ANGSTROM = 3.8  # between the C-alpha atoms of a protein
# What a PDB coordinate's eight columns hold below zero.
_LOWEST_COORDINATE = -999
_BACKBONE_RESIDUES = {"h": "LEU", "p": "SER", "t": "GLY"}

_Coarse = Conformation | BackboneConformation | BeadConformation
_TITLES = {Conformation: "LATTICE", BackboneConformation: "BACKBONE", BeadConformation: "C-ALPHA"}


class _Atom(NamedTuple):
    name: str
    residue: str
    number: int
    position: NDArray[np.float64]
    hydrophobic: bool
    species: str


def _positions(conformation: Conformation | BeadConformation) -> NDArray[np.float64]:
    on_lattice = isinstance(conformation, Conformation)
    positions = conformation.coordinates * (BOND_ANGSTROM if on_lattice else 1.0)
    lowest = positions.min(axis=0)
    return np.asarray(positions - np.where(lowest < _LOWEST_COORDINATE, lowest, 0))


def _residues(conformation: Conformation | BeadConformation) -> list[str]:
    """H is leucine and P serine, which viewers colour as hydrophobic and polar."""
    if isinstance(conformation, BeadConformation) or conformation.amino_acids:
        return [RESIDUE_NAMES.get(letter, "UNK") for letter in conformation.sequence]
    return ["LEU" if is_h else "SER" for is_h in conformation.hydrophobic]


def _atoms(conformation: _Coarse) -> Iterator[_Atom]:
    """In XYZ files H beads are carbon and P beads oxygen, so that viewers tell them apart."""
    if not isinstance(conformation, BackboneConformation):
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


def _names(conformation: _Coarse) -> list[str]:
    """Each residue's six columns of chain and number: the author's, if they fit."""
    count = len(conformation.sequence)
    starts, labels = {0: "A"}, [str(n + 1) for n in range(count)]
    if isinstance(conformation, BeadConformation):
        starts = {0: conformation.chain, **conformation.later_chains}
        if len(set(starts.values())) < len(starts) or not all(
            re.fullmatch("[A-Za-z0-9]", name) for name in starts.values()
        ):
            starts = dict(zip(starts, itertools.cycle(string.ascii_uppercase)))
        if all(re.fullmatch(r"[-\d]\d{0,3}[A-Za-z]?", label) for label in conformation.labels):
            labels = list(conformation.labels)
    chains = np.repeat([*starts.values()], np.diff([*starts, count]))
    return [
        chain + (f"{label} " if label[-1].isdigit() else label).rjust(5)
        for chain, label in zip(chains.tolist(), labels, strict=True)
    ]


def pdb_lines(conformations: Sequence[_Coarse]) -> Iterator[str]:
    """The temperature factor is 1 on hydrophobic residues and 0 on the others."""
    first = conformations[0]
    names, later = _names(first), getattr(first, "later_chains", {})
    yield f"TITLE     {_TITLES[type(first)]} CONFORMATIONS FROM GPU_FOLD"
    for model, conformation in enumerate(conformations, start=1):
        if not math.isnan(conformation.energy):
            yield f"REMARK 250 MODEL {model} HAS THE ENERGY {conformation.energy:.10g}"
    for serial, (i, j) in enumerate(getattr(first, "bridges", ()), start=1):
        ends = (f"CYS {names[bead][0]} {names[bead][1:]}" for bead in (i, j))
        yield f"SSBOND {serial:3} {'   '.join(ends)}"
    for model, conformation in enumerate(conformations, start=1):
        yield f"MODEL     {model:4}"
        for serial, (name, residue, number, (x, y, z), is_h, _) in enumerate(
            _atoms(conformation), 1
        ):
            place = f"{x:8.3f}{y:8.3f}{z:8.3f}{1:6.2f}{float(is_h):6.2f}"
            which = f"{name:3} {residue} {names[number - 1]}"
            yield f"ATOM  {serial:5}  {which}   {place}{name[0]:>12}"
        yield "ENDMDL"
    numbers = range(1, len(first.sequence) + 1)
    for number in () if isinstance(first, BackboneConformation) else numbers:
        bonded = (
            n for n in (number - 1, number + 1) if n in numbers and min(n, number) not in later
        )
        yield "CONECT" + "".join(f"{n:5}" for n in itertools.chain([number], bonded))
    yield "END"


def xyz_lines(conformations: Sequence[_Coarse]) -> Iterator[str]:
    """Extended XYZ."""
    for conformation in conformations:
        yield str(len(atoms := list(_atoms(conformation))))
        yield f'Properties=species:S:1:pos:R:3 energy={conformation.energy:.10g} pbc="F F F"'
        for *_, (x, y, z), _, species in atoms:
            yield f"{species} {x:.3f} {y:.3f} {z:.3f}"


def _files(point: PointResult) -> Iterator[tuple[str, Iterator[str] | bytes]]:
    """How each name ends, and the contents."""
    atoms = [each for each in point.best_conformations if isinstance(each, AtomConformation)]
    beads = [each for each in point.best_conformations if not isinstance(each, AtomConformation)]
    if atoms:
        yield ".pdb", atom_lines(atoms)
        yield "-box.pdb", atom_lines(atoms[:1], in_box=True)
    if beads:
        yield ".pdb", pdb_lines(beads)
        yield ".xyz", xyz_lines(beads)
    if isinstance(native := point.native, AtomConformation):
        yield "-native.pdb", atom_lines([native])
    elif native:
        yield "-native.pdb", pdb_lines([native])
    for name, frames in point._frames.items():
        if len(frames["time"]):
            yield f"-trajectory-{name}.dcd", dcd_bytes(frames["position"], frames["time"][0])


def write_structures(results: Results, folder: Path) -> None:
    written = set()
    for number, point in enumerate(results.points):
        for ending, contents in _files(point):
            written.add(path := folder / STRUCTURES / f"point-{number}{ending}")
            path.parent.mkdir(exist_ok=True)
            if isinstance(contents, bytes):
                write_bytes(contents, path)
            else:
                write_lines(contents, path)
    ours = r"point-\d+(\.pdb|\.xyz|-native\.pdb|-box\.pdb|-trajectory-\d+\.dcd)"
    remove_stale(folder / STRUCTURES, ours, written)
