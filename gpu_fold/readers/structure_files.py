"""The chains of a PDB or mmCIF file, as one point for each residue."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.structure.residues import LETTER_OF

# A longer bond is a break in the chain. The limit is in Å for C-alpha atoms, which are 3.8 Å apart,
# and a multiple of the median bond for other beads.
LONGEST_BOND, LONGEST_STRETCH = 4.3, 1.5
# Points with more breaks than both this number and this fraction of their bonds are refused.
MAX_BREAKS, MAX_BROKEN_SHARE = 10, 0.2
# Two alternative residues that were modelled at one position lie nearer than this, in Å.
_SAME_PLACE = 2.0
# Old PDB files carry their name and a line number after this column.
_OLD_WIDTH = 72
CAP_FORMS = {"ACE": "ACE", "NME": "NME", "NH2": "NH2", "NHE": "NH2"}
_COORDINATE = re.compile(r"[+-]?[0-9]*\.[0-9]+")


class NoSuchModelError(InputError):
    pass


@dataclass(frozen=True)
class Trace:
    """One chain of a structure file, with a point for each residue.

    `numbers` are the file's residue numbers, and `labels` add any insertion code. A chain read from
    bare coordinates has no `residues`. `recorded_bridges` are the disulfides that the file lists,
    and `caps` are the terminal capping groups of all chains in the same model.
    """

    name: str
    points: NDArray[np.float64]
    numbers: list[int]
    labels: list[str]
    longest_bond: float
    residues: list[gemmi.Residue] = field(default_factory=list)
    recorded_bridges: list[tuple[int, int]] = field(default_factory=list)
    caps: list[gemmi.Residue] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not (np.abs(self.points) < 1e50).all():
            raise InputError(f"chain {self.name!r} has a coordinate that is not a number.")
        if len(same := np.flatnonzero(self.bonds == 0)):
            raise InputError(f"{self.labels[same[0]]} and the next bead lie on one point.")
        breaks = len(self.breaks)
        if breaks > max(MAX_BREAKS, MAX_BROKEN_SHARE * len(self.bonds)):
            raise InputError(
                f"{breaks:,} of {len(self.bonds):,} bonds are too long for a chain. Give one bead "
                "for each residue, in order, and unwrapped from any periodic box."
            )

    @property
    def bonds(self) -> NDArray[np.float64]:
        return np.asarray(np.linalg.norm(np.diff(self.points, axis=0), axis=1))

    @property
    def breaks(self) -> NDArray[np.intp]:
        """The index of the bead before each break in the chain."""
        return np.flatnonzero(self.bonds > self.longest_bond)

    def describe_break(self, bead: int) -> str:
        ends = " and ".join(self.labels[bead : bead + 2])
        return f"is broken between {ends}, which are {round(self.bonds[bead], 2):g} apart"


def numbered_beads(points: NDArray[Any]) -> Trace:
    numbers = list(range(1, len(points) + 1))
    usual = float(np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    return Trace("A", points * 1.0, numbers, list(map(str, numbers)), LONGEST_STRETCH * usual)


class _Residue(NamedTuple):
    chain: str
    segment: str
    number: int
    label: str
    position: gemmi.Position
    in_polymer: bool
    whole: gemmi.Residue


def _with_alpha_carbons(chain: gemmi.Chain) -> Iterator[_Residue]:
    for residue in chain:
        atoms = [atom for atom in residue if atom.name == "CA" and residue.name != "CA"]
        if not atoms:
            continue
        if (number := residue.seqid.num) is None:
            raise InputError(f"chain {chain.name!r} has a residue without a number.")
        polymer = residue.entity_type == gemmi.EntityType.Polymer
        own = _Residue(
            chain.name, residue.segment, number, str(residue.seqid), atoms[0].pos, polymer, residue
        )
        # gemmi merges residues that share a name and a number. That is right only for alternate
        # locations, so any others are counted separately.
        yield from [own] * max(sum(not atom.has_altloc() for atom in atoms), 1)


def _residues(chain: gemmi.Chain) -> Iterator[_Residue]:
    """The residues of the polymer, or bonded like them. Ligands with an atom CA are left out."""
    found = list(_with_alpha_carbons(chain))
    for place, residue in enumerate(found):
        before, after = found[max(place - 1, 0) : place], found[place + 1 : place + 2]
        gaps = [residue.position.dist(other.position) for other in before + after]
        variant = before and before[0].label == residue.label and 0 < gaps[0] < _SAME_PLACE
        if not variant and (residue.in_polymer or min(gaps, default=np.inf) <= LONGEST_BOND):
            yield residue


def _check_columns(text: str) -> None:
    """Refuse a coordinate outside its PDB columns, which gemmi would read as some other number."""
    for atom in re.finditer(r"(?m)^(?:ATOM|HETATM).*", text):
        cells = (atom[0][start : start + 8].strip() for start in (30, 38, 46))
        if not (atom[0][:54].isascii() and all(map(_COORDINATE.fullmatch, cells))):
            line = text.count("\n", 0, atom.start()) + 1
            raise InputError(f"line {line} does not have its coordinates in columns 31 to 54.")


def _with_short_names(text: str) -> str:
    """Cut the four-letter residue names that SMOG and GROMACS write to three letters.

    gemmi would read the fourth letter as part of the chain's name. Such a residue has a number that
    the rest of its chain lacks, whereas a real chain with a two-letter name mostly repeats some.
    """
    named = set(re.findall(r"(?m)^(?:ATOM  |HETATM).{14}(.)(.)(.{5})", text))
    usual = {(chain, number) for fourth, chain, number in named if fourth == " "}
    chains = {fourth + chain for fourth, chain, number in named if (chain, number) in usual}

    def shortened(atom: re.Match[str]) -> str:
        head, name, chain = atom.groups()
        if name[3] + chain in chains or f" {chain}" not in chains:
            return atom[0]
        return f"{head}{name[1:] if name[1:] in LETTER_OF else name[:3]} {chain}"

    return re.sub(r"(?m)^((?:ATOM  |HETATM).{11})(...\S)(.)", shortened, text)


def _structure(text: str, model: int) -> tuple[gemmi.Structure, int] | None:
    """The parsed structure and the number of `model` within it, or None if not PDB or mmCIF.

    Some tools separate their frames by END. Then only the chosen frame is parsed.
    """
    try:
        if re.search(r"(?mi)^\s*_atom_site\.", text):
            blocks = (
                b for b in gemmi.cif.read_string(text) if b.find_mmcif_category("_atom_site.")
            )
            return gemmi.make_structure_from_block(next(blocks)), model
        if not re.search(r"(?m)^ *(ATOM  |HETATM|HEADER  )", text):
            return None
        _check_columns(text := re.sub(r"(?m)^[ \t]+|\x1b\[[0-9;]*m", "", text))
        text = _with_short_names(text)
        frames = [part for part in re.split(r"(?m)^END *$", text) if re.search("(?m)^ATOM", part)]
        if len(frames) > 1 and model <= len(frames):
            text, model = frames[model - 1], 1
        try:
            return gemmi.read_pdb_string(text, split_chain_on_ter=True), model
        except (RuntimeError, ValueError):
            return gemmi.read_pdb_string(text, _OLD_WIDTH, split_chain_on_ter=True), model
    except InputError:
        raise
    except (RuntimeError, ValueError, StopIteration) as error:
        raise InputError(f"the structure cannot be read: {error!s:.200}") from None


def check_model(model: int, count: int) -> None:
    if not 1 <= model <= count:
        raise NoSuchModelError(f"there is no model {model}.")


def _chains(structure: gemmi.Structure, model: int) -> Iterator[Trace]:
    """The chains of one model. Parts of one name and segment are joined, unless numbers repeat."""
    structure.setup_entities()
    check_model(model, max(len(structure), 1))
    chains: list[dict[str, _Residue]] = []
    latest: dict[tuple[str, str], dict[str, _Residue]] = {}
    for part in structure[model - 1] if len(structure) else ():
        for name, run in groupby(_residues(part), lambda residue: residue[:2]):
            listed = list(run)
            if len(labelled := {residue.label: residue for residue in listed}) < len(listed):
                raise InputError(
                    f"chain {part.name!r} uses a residue number twice. Give each chain its own "
                    "name, or end it with TER."
                )
            if name not in latest or latest[name].keys() & labelled:
                latest[name] = {}
                chains.append(latest[name])
            latest[name] |= labelled
    recorded = [
        [(end.chain_name, str(end.res_id.seqid)) for end in (link.partner1, link.partner2)]
        for link in structure.connections
        if link.type == gemmi.ConnectionType.Disulf
    ]
    parts = structure[model - 1] if chains else ()
    caps = [residue for part in parts for residue in part if residue.name in CAP_FORMS]
    for chain in chains:
        names, _, numbers, labels, positions, _, residues = map(
            list, zip(*chain.values(), strict=True)
        )
        points = np.array([position.tolist() for position in positions])
        beads = {(names[0], label): bead for bead, label in enumerate(labels)}
        bridges = [(beads[a], beads[b]) for a, b in recorded if a in beads and b in beads]
        yield Trace(names[0], points, numbers, labels, LONGEST_BOND, residues, bridges, caps)


def parse_traces(text: str, model: int) -> list[Trace]:
    """`model` counts the models from 1. Text that is neither PDB nor mmCIF gives no traces."""
    check_model(model, model)
    if not (read := _structure(text, model)):
        return []
    if not (chains := list(_chains(*read))):
        raise InputError("there is no protein chain: no residue has a C-alpha atom.")
    return chains
