"""From a chain of a structure file to the residues of an all-atom peptide."""

from collections.abc import Iterator

import gemmi
import numpy as np

from gpu_fold.errors import InputError
from gpu_fold.families.peptide.model.atoms import Residue, lengths
from gpu_fold.families.peptide.model.geometry import HEAVY_ATOMS
from gpu_fold.readers.natives import FORMS, heavy_atoms
from gpu_fold.readers.structure_files import CAP_FORMS, Trace
from gpu_fold.structure.native import Points
from gpu_fold.structure.residues import RESIDUE_NAMES

MAX_LISTED = 5
# What CHARMM and GROMACS call the first oxygen of a C-terminus.
_TERMINAL = ("OT1", "OC1", "O1")
_SHOWN = {
    ("HIS", "HD1 HD2"): "HID",
    ("HIS", "HD2 HE2"): "HIE",
    ("HIS", "HD1 HD2 HE2"): "HIP",
    ("ASP", "HD2"): "ASH",
    ("GLU", "HE2"): "GLH",
}
_CAP_ATOMS = {"ACE": ("C", "CH3", "O"), "NME": ("C", "N"), "NH2": ("N",)}
# The allowed range of the distance from C to the next N, in ångströms.
_PEPTIDE_BOND = 1.1, 1.8


def parent_of(name: str) -> str:
    """The standard amino acid for a force field's name such as HID. Other names are unchanged."""
    return RESIDUE_NAMES[FORMS[name]] if name in FORMS else name


def _form(residue: gemmi.Residue) -> str:
    """A residue's name, or the name of the protonation state that its hydrogens show."""
    shown = " ".join(name for name in ("HD1", "HD2", "HE2") if residue.find_atom(name, "*"))
    return _SHOWN.get((residue.name, shown), residue.name)


def _atoms(residue: gemmi.Residue) -> dict[str, tuple[str, Points]]:
    """The standard heavy atoms of an amino acid, or all the atoms of any other residue."""
    name, heavy = parent_of(residue.name), {a.name: a for a in heavy_atoms(residue)}
    if name not in HEAVY_ATOMS:
        return {
            atom.name: (
                atom.element.name if atom.name in heavy else "H",
                np.array(atom.pos.tolist()),
            )
            for atom in residue.first_conformer()
            if atom.name != "OXT"
        }
    aliases = {"O": _TERMINAL, "CD1": ("CD",) * (name == "ILE")}
    return {
        own: (own[0], np.array(heavy[given].pos.tolist()))
        for own in HEAVY_ATOMS[name]
        for given in (*aliases.get(own, ()), own)
        if given in heavy
    }


def _gaps(residues: list[Residue]) -> Iterator[str]:
    for name, label, atoms in residues:
        needed = HEAVY_ATOMS.get(parent_of(name), HEAVY_ATOMS["GLY"])
        if missing := [atom for atom in needed if atom not in atoms]:
            yield f"{name} {label} lacks {', '.join(missing)}"


def residues_of(chain: Trace) -> list[Residue]:
    pairs = zip(chain.residues, chain.labels, strict=True)
    residues = [Residue(_form(residue), label, _atoms(residue)) for residue, label in pairs]
    if gaps := list(_gaps(residues)):
        more = f"; and so do {len(gaps) - MAX_LISTED:,} more" * (len(gaps) > MAX_LISTED)
        raise InputError(
            f"atoms are missing: {'; '.join(gaps[:MAX_LISTED])}{more}. Only hydrogens are added. "
            "Complete the file, as PDBFixer can, or choose other residues."
        )
    if not all(np.isfinite(at).all() for each in residues for _, at in each.atoms.values()):
        raise InputError(f"chain {chain.name!r} has a coordinate that is not a number.")
    ends = np.array([residue.atoms[name][1] for residue in residues for name in "NC"])
    bonds = lengths(ends, np.arange(1, len(ends) - 1).reshape(-1, 2))
    if len(wrong := np.flatnonzero((bonds < _PEPTIDE_BOND[0]) | (bonds > _PEPTIDE_BOND[1]))):
        raise InputError(
            f"residues {' and '.join(chain.labels[wrong[0] : wrong[0] + 2])} are not joined: their "
            f"C and N are {bonds[wrong[0]]:.2f} Å apart. Choose residues without a break."
        )
    return residues


def caps_of(chain: Trace, residues: list[Residue]) -> dict[str, dict[str, Points]]:
    """The heavy atoms of the caps that are complete and bonded to the ends of this chain."""
    found = {}
    for cap in chain.caps:
        name = CAP_FORMS[cap.name]
        end = residues[0].atoms["N"] if name == "ACE" else residues[-1].atoms["C"]
        atoms = [(atom.name[0], np.array(atom.pos.tolist())) for atom in heavy_atoms(cap)]
        # Files name a cap's atoms in many ways, so they are identified by element and by their
        # distance from the end of the chain.
        gaps = [np.linalg.norm(point - end[1]) for _, point in atoms]
        atoms = sorted((atoms[k] for k in np.argsort(gaps)), key=lambda atom: atom[0])
        names = _CAP_ATOMS[name]
        if [e for e, _ in atoms] == [n[0] for n in names] and min(gaps) < _PEPTIDE_BOND[1]:
            found[name] = {own: point for own, (_, point) in zip(names, atoms, strict=True)}
    return found
