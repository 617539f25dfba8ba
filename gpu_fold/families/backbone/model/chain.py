"""The three-letter backbone model (Bhattacherjee and Wallin 2012): its letters and its geometry.

A residue has seven atoms, and only its torsions phi and psi move. Lengths are in ångströms.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

LETTERS = "pht"
P_LETTER, H_LETTER, TURN_LETTER = range(3)
MIN_RESIDUES, MAX_RESIDUES = 2, 64

# A residue's side atom is CB, except in the turn letter t, which has a second HA instead.
AMIDE_N, AMIDE_H, ALPHA_C, ALPHA_H, CARBONYL_C, CARBONYL_O, SIDE, SECOND_H = range(8)
ATOMS = 7

# A torsion is a 16-bit integer, which wraps around as the angle does.
DEGREES = 360 / (1 << 16)
# The open ranges of phi and psi, in degrees, in which a residue counts as alpha or as beta.
ALPHA_REGION = (-90, -30), (-77, -17)
BETA_REGION = (-160, -50), (100, 160)
EXTENDED, HELICAL = (-120, 165), (-60, -45)

# A path of single mutations from a hairpin to a helix, as reconstructed from Henning (2015).
SEQUENCES = {
    "N1": "phphphpttphphphp",
    "P1": "phphphptpphphphp",
    "P2": "phphphpppphphphp",
    "P3": "phppphpppphphphp",
    "P4": "phhpphpppphphphp",
    "P5": "phhpphppphhphphp",
    "P6": "phhpphppphhphppp",
    "P7": "phhpphhpphhphppp",
    "P8": "pphpphhpphhphppp",
    "P9": "pphpphhpphhphhpp",
    "A1": "pphpphhpphpphhpp",
}

N_H, N_CA, CA_HA, CA_CB, CA_C, C_O, C_N = 1.0, 1.46, 1.08, 1.53, 1.52, 1.23, 1.33


@dataclass(frozen=True)
class BackboneChain:
    sequence: str

    @property
    def identity(self) -> str:
        return f"backbone {self.sequence}"

    @property
    def kinds(self) -> NDArray[np.int16]:
        return np.array([LETTERS.index(letter) for letter in self.sequence], dtype=np.int16)


def _heading(angle: float, torsion: float = 0) -> NDArray[np.float64]:
    """The unit vector of the bond that follows a bond along x, at this bond angle and torsion.

    The frame's y axis points to the side on which the bond before those two lies.
    """
    angle, torsion = np.radians([angle, torsion])
    return np.array(
        [-np.cos(angle), *(np.sin(angle) * np.array([np.cos(torsion), np.sin(torsion)]))]
    )


def _bend(angle: float, torsion: float = 0) -> NDArray[np.float64]:
    """The axes of the next bond's frame, as rows."""
    x, y = _heading(angle, torsion), _heading(angle + 90, torsion)
    return np.array([x, -y, np.cross(y, x)])


def _geometry() -> NDArray[np.float64]:
    alpha_c = np.array([N_CA, 0, 0])
    to_next = _bend(116.6)
    return np.array(
        [
            C_N * to_next[0],
            N_H * np.array([np.cos(np.radians(119.15)), -np.sin(np.radians(119.15)), 0]),
            alpha_c,
            alpha_c + CA_HA * _heading(109, 118.7),
            alpha_c + CA_C * _heading(111),
            C_O * _heading(121.7, 180),
            alpha_c + CA_CB * _heading(110, -120.9),
            alpha_c + CA_HA * _heading(109, -118.7),
            *_bend(111),
            *_bend(121.7, 180) @ to_next,
        ]
    )


# GEOMETRY has a row for each atom's position, and then the axes of two changes of frame. A
# residue's frame starts at N with x along N-CA, and H is placed in it. After a rotation by phi, the
# atoms up to C are placed. The frame is then bent at CA, moved to C and rotated by psi, to place O
# and the next N. Last, it is bent across the peptide bond.
GEOMETRY = _geometry()
BEND_AT_CA, BEND_AT_PEPTIDE, GEOMETRY_ROWS = 8, 11, 14


def packed(degrees: ArrayLike) -> NDArray[np.int16]:
    return np.asarray(np.rint(np.divide(degrees, DEGREES)).astype(np.int64), dtype=np.int16)


def _turned(axes: NDArray[np.float64], torsion: NDArray[Any]) -> NDArray[np.float64]:
    angle = np.radians(torsion * DEGREES)[:, None]
    x, y, z = np.moveaxis(axes, 1, 0)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([x, cos * y + sin * z, cos * z - sin * y], axis=1)


def build(torsions: NDArray[Any]) -> NDArray[np.float64]:
    """The atoms `[chain, residue, 8, 3]` from the torsions `[chain, residue, 2]`.

    Every residue gets both kinds of side atom, so that the result serves any sequence.
    """
    chains, residues, _ = torsions.shape
    atoms = np.empty((chains, residues, ATOMS + 1, 3))
    origin, axes = np.zeros((chains, 3)), np.tile(np.eye(3), (chains, 1, 1))
    after_phi = [ALPHA_C, ALPHA_H, CARBONYL_C, SIDE, SECOND_H]
    for residue, own in enumerate(np.moveaxis(atoms, 1, 0)):
        own[:, AMIDE_N], own[:, AMIDE_H] = origin, origin + GEOMETRY[AMIDE_H] @ axes
        axes = _turned(axes, torsions[:, residue, 0])
        own[:, after_phi] = origin[:, None] + GEOMETRY[after_phi] @ axes
        axes = _turned(GEOMETRY[BEND_AT_CA:BEND_AT_PEPTIDE] @ axes, torsions[:, residue, 1])
        own[:, CARBONYL_O] = own[:, CARBONYL_C] + GEOMETRY[CARBONYL_O] @ axes
        origin = own[:, CARBONYL_C] + GEOMETRY[AMIDE_N] @ axes
        axes = GEOMETRY[BEND_AT_PEPTIDE:] @ axes
    return atoms


def own_atoms(atoms: NDArray[np.float64], sequence: str) -> NDArray[np.float64]:
    """The atoms `[..., residue, 7, 3]` of a sequence, each residue with its own side atom."""
    is_turn = (BackboneChain(sequence).kinds == TURN_LETTER)[:, None]
    side = np.where(is_turn, atoms[..., SECOND_H, :], atoms[..., SIDE, :])
    return np.concatenate([atoms[..., :SIDE, :], side[..., None, :]], axis=-2)


def region_bounds() -> NDArray[np.int16]:
    """The open bounds `[region, torsion, 2]` of the alpha and beta regions, as integer torsions."""
    exact = np.array([ALPHA_REGION, BETA_REGION]) / DEGREES
    return np.stack([np.floor(exact[..., 0]), np.ceil(exact[..., 1])], axis=-1).astype(np.int16)


_BOUNDS = np.moveaxis(region_bounds(), -1, 0)[:, :, None]


def contents(torsions: NDArray[Any]) -> NDArray[np.int64]:
    """The alpha and beta content as `[region, chain]`. It omits the two end residues."""
    inner, (low, high) = torsions[:, None, 1:-1], _BOUNDS
    return np.asarray(((low < inner) & (inner < high)).all(axis=-1).sum(axis=-1).T)


def observables(torsions: NDArray[Any], atoms: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
    """The alpha and beta content, and Ree and Rg of the CAs."""
    trace, (alpha, beta) = atoms[:, :, ALPHA_C], contents(torsions)
    return {
        "alpha": alpha,
        "beta": beta,
        "end_to_end_distance": np.linalg.norm(trace[:, -1] - trace[:, 0], axis=-1),
        "radius_of_gyration": np.sqrt(trace.var(axis=1).sum(axis=-1)),
    }
