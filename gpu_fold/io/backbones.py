"""The chains of a PDB, mmCIF or XYZ file, as one point for each residue."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import gemmi
import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.io.natives import has_coordinates, parse_coordinates, parse_native
from gpu_fold.models.lattice import walk

# Neighbouring C-alpha atoms are 3.8 Å apart. Other beads may stretch further beyond their median.
LONGEST_BOND, LONGEST_STRETCH = 4.3, 1.5
# Old PDB files carry their name and a line number after this column.
_OLD_WIDTH = 72


@dataclass(frozen=True)
class Backbone:
    """`numbers` are the author's, and `labels` add any insertion code."""

    name: str
    points: NDArray[np.float64]
    numbers: list[int]
    labels: list[str]
    longest_bond: float

    def __post_init__(self) -> None:
        if not (np.abs(self.points) < 1e50).all():
            raise InputError(f"chain {self.name!r} has a coordinate that is not a number.")
        if len(same := np.flatnonzero(self.bonds == 0)):
            raise InputError(f"{self.labels[same[0]]} and the next bead lie on one point.")

    @property
    def bonds(self) -> NDArray[np.float64]:
        return np.asarray(np.linalg.norm(np.diff(self.points, axis=0), axis=1))


def numbered_beads(points: NDArray[Any]) -> Backbone:
    numbers = list(range(1, len(points) + 1))
    usual = float(np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    return Backbone("A", points * 1.0, numbers, list(map(str, numbers)), LONGEST_STRETCH * usual)


def _residues(chain: gemmi.Chain) -> Iterator[tuple[gemmi.Residue, gemmi.Position]]:
    """Those of the polymer, or bonded like them. That leaves out calcium, and ligands with a CA."""
    found = [
        (residue, atom.pos)
        for residue in chain.first_conformer()
        if residue.name != "CA" and (atom := residue.find_atom("CA", "*"))
    ]
    for number, (residue, position) in enumerate(found):
        beside = found[max(number - 1, 0) : number] + found[number + 1 : number + 2]
        bonded = any(position.dist(other) <= LONGEST_BOND for _, other in beside)
        if bonded or residue.entity_type == gemmi.EntityType.Polymer:
            yield residue, position


def _structure(text: str) -> gemmi.Structure | None:
    try:
        if re.search(r"(?mi)^\s*_atom_site\.", text):
            blocks = (
                b for b in gemmi.cif.read_string(text) if b.find_mmcif_category("_atom_site.")
            )
            return gemmi.make_structure_from_block(next(blocks))
        if not re.search(r"(?m)^ *(ATOM  |HETATM|HEADER  )", text):
            return None
        text = re.sub(r"(?m)^[ \t]+", "", text)
        try:
            return gemmi.read_pdb_string(text)
        except (RuntimeError, ValueError):
            return gemmi.read_pdb_string(text, max_line_length=_OLD_WIDTH)
    except (RuntimeError, ValueError, StopIteration) as error:
        raise InputError(f"the structure cannot be read: {error!s:.200}") from None


def _check_model(model: int, count: int) -> None:
    if not 1 <= model <= count:
        raise InputError(f"there is no model {model}, only {count}.")


def _chains(structure: gemmi.Structure, model: int) -> Iterator[Backbone]:
    structure.merge_chain_parts()
    structure.setup_entities()
    _check_model(model, max(len(structure), 1))
    for chain in structure[model - 1] if len(structure) else ():
        if found := list(_residues(chain)):
            ids = [residue.seqid for residue, _ in found]
            numbers = [seqid.num for seqid in ids if seqid.num is not None]
            if len(numbers) < len(ids):
                raise InputError(f"chain {chain.name!r} has a residue without a number.")
            points = np.array([position.tolist() for _, position in found])
            yield Backbone(chain.name, points, numbers, list(map(str, ids)), LONGEST_BOND)


def _frames(text: str) -> list[str]:
    """Of an XYZ trajectory, each padded so that its lines keep their numbers. Else the text."""
    lines, frames, first = text.rstrip().split("\n"), [], 0
    while first < len(lines) and re.fullmatch(r"\s*[0-9]{1,9}\s*", lines[first]):
        frames.append((first, first + 2 + int(lines[first])))
        first = frames[-1][1]
    whole = frames if first == len(lines) and len(frames) > 1 else [(0, len(lines))]
    return ["\n" * (a if len(whole) < 100 else 0) + "\n".join(lines[a:b]) for a, b in whole]


def parse_backbones(text: str, model: int) -> list[Backbone]:
    """`model` counts the models or frames from 1."""
    if (structure := _structure(text)) is not None:
        if not (chains := list(_chains(structure, model))):
            raise InputError("there is no protein chain: no residue has a C-alpha atom.")
        return chains
    _check_model(model, len(frames := _frames(text)))
    frame = frames[model - 1]
    points = parse_coordinates(frame) if has_coordinates(frame) else walk(parse_native(frame))
    return [numbered_beads(points)]
