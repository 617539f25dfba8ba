"""A peptide's heavy atoms from its sequence, and those at its ends. A minimiser does the rest."""

from collections.abc import Sequence

import numpy as np

from gpu_fold.models.atoms import Residue
from gpu_fold.models.native import Points

HELIX = -57.0, -47.0
# The residues at the two ends, for each kind of `caps`.
CAPS = {"none": (), "methyl": ("ACE", "NME"), "amide": ("ACE", "NH2")}

_RING = "CG CB 1.50 114 180, CD1 CG 1.39 120 80, CD2 CG 1.39 120 -100, CE1 CD1 1.39 120 180"
_PHENYL = f"{_RING}, CE2 CD2 1.39 120 180, CZ CE1 1.39 120 0"
_CHAIN = "CG CB 1.52 114 -65, CD CG 1.52 112 180"
# Beyond CB, in a common rotamer: an atom, its parent, and its bond, angle and torsion.
_SIDE_CHAINS = {
    "ALA": "",
    "ARG": f"{_CHAIN}, NE CD 1.46 112 180, CZ NE 1.33 124 180, NH1 CZ 1.33 120 0, "
    "NH2 CZ 1.33 120 180",
    "ASN": "CG CB 1.52 113 -65, OD1 CG 1.23 121 -30, ND2 CG 1.33 116 150",
    "ASP": "CG CB 1.52 113 -65, OD1 CG 1.25 118 -20, OD2 CG 1.25 118 160",
    "CYS": "SG CB 1.81 114 -65",
    "GLN": f"{_CHAIN}, OE1 CD 1.23 121 -30, NE2 CD 1.33 116 150",
    "GLU": f"{_CHAIN}, OE1 CD 1.25 118 -20, OE2 CD 1.25 118 160",
    "GLY": "",
    "HIS": "CG CB 1.50 114 180, ND1 CG 1.38 123 80, CD2 CG 1.36 131 -100, CE1 ND1 1.32 109 180, "
    "NE2 CD2 1.37 107 180",
    "ILE": "CG1 CB 1.53 110 -62, CG2 CB 1.53 110 175, CD1 CG1 1.52 114 170",
    "LEU": "CG CB 1.53 116 -65, CD1 CG 1.52 111 175, CD2 CG 1.52 111 -62",
    "LYS": f"{_CHAIN}, CE CD 1.52 111 180, NZ CE 1.49 112 180",
    "MET": "CG CB 1.52 114 -65, SD CG 1.81 113 180, CE SD 1.79 101 180",
    "PHE": _PHENYL,
    "PRO": "CG CB 1.50 100 15, CD CG 1.51 106 -25",
    "SER": "OG CB 1.42 111 -65",
    "THR": "OG1 CB 1.43 109 -60, CG2 CB 1.53 111 180",
    "TRP": "CG CB 1.50 114 180, CD1 CG 1.37 127 80, CD2 CG 1.43 127 -100, NE1 CD1 1.38 110 180, "
    "CE2 CD2 1.41 107 180, CE3 CD2 1.40 134 0, CZ2 CE2 1.39 122 180, CZ3 CE3 1.39 119 180, "
    "CH2 CZ2 1.37 118 0",
    "TYR": f"{_PHENYL}, OH CZ 1.38 120 180",
    "VAL": "CG1 CB 1.53 110 175, CG2 CB 1.53 110 -62",
}


def _rows(name: str) -> list[list[str]]:
    return [row.split() for row in _SIDE_CHAINS[name].split(",") if row]


HEAVY_ATOMS = {
    name: ("N", "CA", "C", "O", *["CB"] * (name != "GLY"), *(row[0] for row in _rows(name)))
    for name in _SIDE_CHAINS
}


def placed(before: Sequence[Points], bond: float, angle: float, torsion: float) -> Points:
    """The atom that follows three others (Parsons et al. 2005)."""
    first, second, third = before
    along = (third - second) / np.linalg.norm(third - second)
    normal = np.cross(second - first, along)
    normal /= np.linalg.norm(normal)
    bend, turn = np.radians([angle, torsion])
    aside = np.cos(turn) * np.cross(normal, along) + np.sin(turn) * normal
    return np.asarray(third + bond * (np.sin(bend) * aside - np.cos(bend) * along))


def _residue(name: str, label: str, points: dict[str, Points]) -> Residue:
    return Residue(name, label, {atom: (atom[0], point) for atom, point in points.items()})


def _side_chain(name: str, n: Points, ca: Points, c: Points) -> dict[str, Points]:
    if name == "GLY":
        return {}
    lines = {"CB": (n, ca, placed((c, n, ca), 1.53, 110, -122))}
    for atom, parent, *geometry in _rows(name):
        lines[atom] = (*lines[parent][1:], placed(lines[parent], *map(float, geometry)))
    return {atom: line[-1] for atom, line in lines.items()}


def built(names: Sequence[str], phi: float, psi: float) -> list[Residue]:
    """The same torsions throughout, but that the ring of a proline fixes its phi."""
    before, n, ca = np.array([[-0.7, 1.13, 0], [0, 0, 0], [1.46, 0, 0]])
    residues = []
    for number, name in enumerate(names, start=1):
        c = placed((before, n, ca), 1.52, 111, HELIX[0] if name == "PRO" else phi)
        backbone = {"N": n, "CA": ca, "C": c, "O": placed((n, ca, c), 1.23, 120.5, psi + 180)}
        residues.append(_residue(name, str(number), backbone | _side_chain(name, n, ca, c)))
        before, n = c, placed((n, ca, c), 1.33, 116.5, psi)
        ca = placed((ca, c, n), 1.46, 121.7, 180)
    return residues


def _beside(label: str, step: int) -> str:
    return str(int(label.rstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz")) + step)


def with_ends(residues: Sequence[Residue], caps: str, phi: float) -> list[Residue]:
    """Caps, of which the first gets this `phi`; or else the second oxygen of the C-terminus."""
    first, last = (
        {name: at for name, (_, at) in r.atoms.items()} for r in (residues[0], residues[-1])
    )
    beyond = last["O"], last["CA"], last["C"]
    if not CAPS[caps]:
        oxygen = {"OXT": ("O", placed(beyond, 1.25, 118, 180))}
        return [*residues[:-1], residues[-1]._replace(atoms={**residues[-1].atoms, **oxygen})]
    turn = HELIX[0] if residues[0].name == "PRO" else phi
    c = placed((first["C"], first["CA"], first["N"]), 1.33, 121.7, turn)
    line = first["CA"], first["N"], c
    acetyl = {"CH3": placed(line, 1.52, 116.5, 180), "C": c, "O": placed(line, 1.23, 123, 0)}
    amide = {"N": placed(beyond, 1.33, 116.5, 180)}
    if caps == "methyl":
        amide["C"] = placed((last["CA"], last["C"], amide["N"]), 1.46, 121.7, 180)
    return [
        _residue("ACE", _beside(residues[0].label, -1), acetyl),
        *residues,
        _residue(CAPS[caps][1], _beside(residues[-1].label, 1), amide),
    ]
