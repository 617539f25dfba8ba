"""Building a peptide's heavy atoms from its sequence, and adding caps or a free C-terminus.

The geometry is approximate, and is relaxed later by energy minimisation.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import product

import numpy as np

from gpu_fold.families.peptide.model.atoms import Residue
from gpu_fold.structure.native import Points, distances

HELIX = -57.0, -47.0
# Heavy atoms nearer than this, in ångströms, overlap.
TOUCHING = 3.0
# The residues at the two ends, for each kind of `caps`.
CAPS = {"none": (), "methyl": ("ACE", "NME"), "amide": ("ACE", "NH2")}

_RING = "CG CB 1.50 114 180, CD1 CG 1.39 120 80, CD2 CG 1.39 120 -100, CE1 CD1 1.39 120 180"
_PHENYL = f"{_RING}, CE2 CD2 1.39 120 180, CZ CE1 1.39 120 0"
_CHAIN = "CG CB 1.52 114 -65, CD CG 1.52 112 180"
# The side-chain atoms beyond CB, in a common rotamer. Each entry is an atom, its parent, and its
# bond length, bond angle and torsion.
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
    """The position of an atom from the three before it and its internal coordinates.

    The method is that of Parsons et al. (2005).
    """
    first, second, third = before
    along = (third - second) / np.linalg.norm(third - second)
    normal = np.cross(second - first, along)
    normal /= np.linalg.norm(normal)
    bend, turn = np.radians([angle, torsion])
    aside = np.cos(turn) * np.cross(normal, along) + np.sin(turn) * normal
    return np.asarray(third + bond * (np.sin(bend) * aside - np.cos(bend) * along))


def _residue(name: str, label: str, points: dict[str, Points]) -> Residue:
    return Residue(name, label, {atom: (atom[0], point) for atom, point in points.items()})


def _side_chain(name: str, line: tuple[Points, ...], turns: Sequence[float]) -> dict[str, Points]:
    """The side chain on a `line` of N, CA and CB, with `turns` added to its first two torsions."""
    lines, depth = {"CB": line}, {"CB": 0}
    for atom, parent, bond, angle, torsion in _rows(name):
        turn = (*turns, *[0] * 9)[depth[parent]]
        point = placed(lines[parent], float(bond), float(angle), float(torsion) + turn)
        lines[atom], depth[atom] = (*lines[parent][1:], point), depth[parent] + 1
    return {atom: line[-1] for atom, line in lines.items()}


def _overlap(own: Iterable[Points], others: Points) -> float:
    return float(((TOUCHING - distances(np.array([*own]), others)).clip(min=0) ** 2).sum())


def built(names: Sequence[str], phi: float, psi: float) -> list[Residue]:
    """A chain with the same phi and psi throughout, except that a proline's ring fixes its phi.

    Each side chain in turn takes the first rotamer that overlaps least with the atoms placed so
    far.
    """
    before, n, ca = np.array([[-0.7, 1.13, 0], [0, 0, 0], [1.46, 0, 0]])
    chain = []
    for name in names:
        c = placed((before, n, ca), 1.52, 111, HELIX[0] if name == "PRO" else phi)
        chain.append({"N": n, "CA": ca, "C": c, "O": placed((n, ca, c), 1.23, 120.5, psi + 180)})
        chain[-1] |= {} if name == "GLY" else {"CB": placed((c, n, ca), 1.53, 110, -122)}
        before, n = c, placed((n, ca, c), 1.33, 116.5, psi)
        ca = placed((ca, c, n), 1.46, 121.7, 180)
    for name, own in zip(names, chain, strict=True):
        if _rows(name):
            others = [point for each in chain if each is not own for point in each.values()]
            around, line = np.reshape(others, (-1, 3)), (own["N"], own["CA"], own["CB"])
            turns = [(0, 0)] if name == "PRO" else product((0, 120, -120), repeat=2)
            rotamers = (_side_chain(name, line, each) for each in turns)
            own |= min(rotamers, key=lambda atoms: round(_overlap(atoms.values(), around), 3))
    return [
        _residue(name, str(n + 1), own)
        for n, (name, own) in enumerate(zip(names, chain, strict=True))
    ]


def _beside(label: str, step: int) -> str:
    return str(int(label.rstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz")) + step)


def with_ends(
    residues: Sequence[Residue],
    caps: Sequence[str],
    phi: float,
    known: Mapping[str, dict[str, Points]],
) -> list[Residue]:
    """The residues with these `caps` added, and with OXT if the C-terminus has no cap.

    A cap's atoms take their `known` positions if there are any. Otherwise they are built, with the
    torsion `phi` for the first residue.
    """
    first, last = ({n: at for n, (_, at) in r.atoms.items()} for r in (residues[0], residues[-1]))
    beyond = last["O"], last["CA"], last["C"]
    turn = HELIX[0] if residues[0].name == "PRO" else phi
    c = placed((first["C"], first["CA"], first["N"]), 1.33, 121.7, turn)
    line, n = (first["CA"], first["N"], c), placed(beyond, 1.33, 116.5, 180)
    made = {
        "ACE": {"CH3": placed(line, 1.52, 116.5, 180), "C": c, "O": placed(line, 1.23, 123, 0)},
        "NME": {"N": n, "C": placed((last["CA"], last["C"], n), 1.46, 121.7, 180)},
        "NH2": {"N": n},
    }
    whole = list(residues)
    for name in caps:
        atoms = made[name] | known.get(name, {})
        if name == "ACE":
            whole.insert(0, _residue(name, _beside(residues[0].label, -1), atoms))
        else:
            whole.append(_residue(name, _beside(residues[-1].label, 1), atoms))
    if set(caps) <= {"ACE"}:
        oxygen = {"OXT": ("O", placed(beyond, 1.25, 118, 180))}
        whole[-1] = whole[-1]._replace(atoms={**whole[-1].atoms, **oxygen})
    return whole
