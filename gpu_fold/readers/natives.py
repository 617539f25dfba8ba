"""From a chain of a structure file to a native: its residues, heavy atoms, breaks and bridges."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import gemmi
import numpy as np

from gpu_fold.errors import InputError
from gpu_fold.readers.structure_files import Trace
from gpu_fold.structure.gap_filling import fewest_beads, filled
from gpu_fold.structure.native import MAX_RESIDUES, Native, Pairs, as_pairs
from gpu_fold.structure.residues import LETTER_OF

# A disulfide bond is 2.05 Å long, and two unbonded sulfur atoms stay 3.6 Å apart.
LONGEST_DISULFIDE = 2.8
# The largest distance between the C-alpha atoms of a disulfide bridge, in Å.
LONGEST_BRIDGE = 8.0
# A larger jump in the residue numbers is not taken as the number of missing residues.
MAX_MISSING = 100
# The names that force fields give to the protonation and bonding states of a residue.
FORMS = {"CYX": "C", "CYM": "C", "ASH": "D", "GLH": "E", "LYN": "K"} | dict.fromkeys(
    ("HID", "HIE", "HIP", "HSD", "HSE", "HSP"), "H"
)


def _letter(name: str) -> str:
    """A residue's one-letter code. A modified one counts as its parent, an unknown one as X."""
    if letter := LETTER_OF.get(name) or FORMS.get(name):
        return letter
    tabulated = gemmi.find_tabulated_residue(name)
    letter = tabulated.one_letter_code.upper() if tabulated and tabulated.is_amino_acid() else "X"
    return letter if letter in LETTER_OF.values() else "X"


def heavy_atoms(residue: gemmi.Residue) -> Iterator[gemmi.Atom]:
    """The heavy atoms of a residue's first conformer.

    A hydrogen is also recognised by its name, since a file may lack the column of elements.
    """
    for atom in residue.first_conformer():
        if not (atom.is_hydrogen() or atom.name.lstrip("0123456789").startswith("H")):
            yield atom


def disulfides(chain: Trace) -> Pairs:
    """The disulfide bridges of a chain, as pairs of beads.

    The nearest sulfur atoms are paired first. Where a sulfur atom is missing, the file's records of
    disulfides are used.
    """
    sulfurs = {
        bead: atom.pos
        for bead, residue in enumerate(chain.residues)
        if _letter(residue.name) == "C"
        for atom in heavy_atoms(residue)
        if atom.name == "SG"
    }
    near = sorted(
        (length, first, second)
        for first in sulfurs
        for second in sulfurs
        if first < second and (length := sulfurs[first].dist(sulfurs[second])) < LONGEST_DISULFIDE
    )
    recorded = (
        (first, second)
        for first, second in chain.recorded_bridges
        if not {first, second} <= sulfurs.keys()
        and 0 < np.linalg.norm(chain.points[first] - chain.points[second]) < LONGEST_BRIDGE
    )
    found: list[tuple[int, ...]] = []
    for pair in (*(each[1:] for each in near), *recorded):
        if not any(bead in other for other in found for bead in pair):
            found.append(pair)
    return as_pairs(found)


def as_native(chain: Trace) -> Native:
    """The native structure of a chain as the file has it, with any breaks left open."""
    heavy = [(bead, atom) for bead, r in enumerate(chain.residues) for atom in heavy_atoms(r)]
    atoms = np.array([atom.pos.tolist() for _, atom in heavy]).reshape(-1, 3)
    if not (np.abs(atoms) < 1e50).all():
        raise InputError(f"chain {chain.name!r} has a coordinate that is not a number.")
    return Native(
        chain=chain.name,
        sequence="".join(_letter(residue.name) for residue in chain.residues),
        labels=tuple(chain.labels),
        points=chain.points,
        known=np.ones(len(chain.points), dtype=bool),
        bridges=disulfides(chain),
        atoms=atoms,
        owners=np.array([bead for bead, _ in heavy], dtype=np.int64),
        atom_names=tuple(atom.name for _, atom in heavy),
    )


def piece(chain: Trace, first: int, stop: int) -> Trace:
    lists = {name: vars(chain)[name][first:stop] for name in ("numbers", "labels", "residues")}
    inside = (pair for pair in chain.recorded_bridges if first <= min(pair) and max(pair) < stop)
    bridges = [(i - first, j - first) for i, j in inside]
    return replace(chain, points=chain.points[first:stop], recorded_bridges=bridges, **lists)


def longest_piece(chain: Trace) -> Trace:
    edges = [0, *(chain.breaks + 1).tolist(), len(chain.points)]
    return piece(chain, *max(pairwise(edges), key=lambda ends: ends[1] - ends[0]))


def _missing_labels(chain: Trace, before: int) -> list[str]:
    """Labels for the residues that are missing after the bead `before`.

    They are the numbers that the file skips, if those are plausible. Otherwise there are as few as
    can bridge the gap.
    """
    numbers = range(chain.numbers[before] + 1, chain.numbers[before + 1])
    least = fewest_beads(chain.bonds[before])
    if least <= len(numbers) <= MAX_MISSING and not set(numbers) & set(chain.numbers):
        return list(map(str, numbers))
    return [f"{chain.labels[before]}+{k}" for k in range(1, min(least, MAX_RESIDUES) + 1)]


def with_gaps(chain: Trace) -> Native:
    """The native structure with a bead, not yet placed, for each residue missing at a break."""
    native = as_native(chain)
    missing = {before: _missing_labels(chain, before) for before in chain.breaks.tolist()}
    runs = [[label, *missing.get(bead, [])] for bead, label in enumerate(native.labels)]
    sizes = np.array([len(run) for run in runs])
    place = sizes.cumsum() - sizes
    return replace(
        native,
        sequence="".join(map(str.ljust, native.sequence, sizes.tolist(), "X" * len(sizes))),
        labels=tuple(label for run in runs for label in run),
        points=np.repeat(native.points, sizes, axis=0),
        known=np.isin(np.arange(sizes.sum()), place),
        bridges=place[native.bridges],
        owners=place[native.owners],
    )


def with_gaps_filled(native: Native) -> Native:
    return replace(native, points=filled(native.points, native.known))
