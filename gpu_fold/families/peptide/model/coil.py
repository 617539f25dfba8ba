"""An unfolded start for a peptide, which fits wherever its native does.

An extended chain would be too long for the box. So the native's torsions are drawn anew, residue by
residue. A residue is extended, unless the chain so far would then overlap or no longer fit.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

from gpu_fold.errors import InputError
from gpu_fold.families.peptide.model.atoms import Atoms, contacts_in, dihedrals, lengths
from gpu_fold.families.peptide.model.surroundings import LEAST_PADDING, Bulk
from gpu_fold.structure.native import Pairs, Points

# The phi and psi of polyproline II, a strand, a helix and a turn. Draws SCATTER around them.
BASINS, SCATTER = np.array([(-70, 145), (-125, 135), (-65, -40), (-90, 0)]), 15
# After PATIENCE failed tries in a row, the growth goes back by about RETREAT residues.
TRIES_PER_RESIDUE, PATIENCE, RETREAT = 100, 20, 3
# Heavy atoms may not come nearer than this, in ångströms: of neighbouring residues, and of others.
NEIGHBOURS_APART, OTHERS_APART = 2.7, 3.2


class _Hinge(NamedTuple):
    """The four `atoms` of a torsion, and those `beyond` its bond. There are none within a ring."""

    atoms: NDArray[np.int64]
    beyond: NDArray[np.bool_]

    @staticmethod
    def of(atoms: NDArray[np.int64], bonds: Pairs, count: int) -> "_Hinge":
        others = bonds[~np.isin(bonds, atoms[1:3]).all(axis=1)]
        _, part = connected_components(coo_array((np.ones(len(others)), others.T), (count, count)))
        return _Hinge(atoms, (part == part[atoms[2]]) & (part != part[atoms[1]]))

    def turn_to(self, points: Points, angle: float) -> None:
        near, far = points[self.atoms[1:3]]
        axis = (far - near) / np.linalg.norm(far - near)
        turn = Rotation.from_rotvec((angle - dihedrals(points[self.atoms])) * axis, degrees=True)
        points[self.beyond] = (points[self.beyond] - far) @ turn.as_matrix().T + far


def _overlaps(
    peptide: Atoms, points: Points, atoms: NDArray[np.intp], spare: float = 0
) -> set[tuple[int, int]]:
    pairs = atoms[KDTree(points[atoms]).query_pairs(OTHERS_APART + spare, output_type="ndarray")]
    neighbours = np.ptp(peptide.residue_of[pairs], axis=1) < 2
    too_near = ~neighbours | (lengths(points, pairs) < NEIGHBOURS_APART + spare)
    return {*map(tuple, pairs[too_near].tolist())}


def _fits(points: Points, atoms: NDArray[np.intp], room: Bulk) -> bool:
    if pdist(points[atoms]).max() > room.reach - LEAST_PADDING:
        return False
    try:
        if room.width:
            room.placed(points, atoms)
    except InputError:
        return False
    return True


def _torsions(peptide: Atoms, bonds: Pairs) -> NDArray[np.int64]:
    """The atoms `[residue, 5]` of phi and psi, as in `Atoms.torsions` but for every residue.

    At an end without a cap, another bonded atom takes the place of the missing neighbour's.
    """

    def beyond(residue: int, name: str, neighbour: tuple[int, str]) -> int:
        atom, centre = peptide.index[residue, name], peptide.index[residue, "CA"]
        others = np.setdiff1d(bonds[(bonds == atom).any(axis=1)], [atom, centre])
        return peptide.index.get(neighbour, int(others[-1]))

    rows = []
    for n in peptide.amino_acids:
        own = [peptide.index[n, name] for name in ("N", "CA", "C")]
        rows.append([beyond(n, "N", (n - 1, "C")), *own, beyond(n, "C", (n + 1, "N"))])
    return np.array(rows)


def _grown(native: Atoms, bonds: Pairs, room: Bulk, kept: float) -> Points | None:
    """One attempt, in which the first residues, a share `kept` of all, keep their torsions."""
    rng, torsions, count = np.random.default_rng(0), _torsions(native, bonds), len(native.points)
    hinges = [[_Hinge.of(row[k : k + 4], bonds, count) for k in (0, 1)] for row in torsions]
    beyond = np.array([phi.beyond | psi.beyond for phi, psi in hinges]).reshape(-1, count)
    settled = [np.flatnonzero(~beyond[n + 1 :].any(axis=0)) for n in range(len(hinges))]
    settled = [np.intersect1d(atoms, native.heavy) for atoms in settled]
    allowed = _overlaps(native, native.points, native.heavy, spare=0.01)
    extended = np.abs(dihedrals(native.points[torsions[:, 1:]]) - BASINS[-2, 1]) > 90
    to_helix = extended & (len(contacts_in(native, native.points)) == 0)
    stages, failed = [native.points] * (1 + (first := int(kept * len(hinges)))), 0
    for _ in range(TRIES_PER_RESIDUE * (len(hinges) - first) + 1):
        if (n := len(stages) - 1) == len(hinges):
            return stages[-1]
        trial = stages[-1].copy()
        basin = rng.integers(len(BASINS)) if failed else 2 if to_helix[n] else rng.integers(2)
        for hinge, angle in zip(hinges[n], rng.normal(BASINS[basin], SCATTER), strict=True):
            hinge.turn_to(trial, angle)
        if _overlaps(native, trial, settled[n]) <= allowed and _fits(trial, settled[n], room):
            stages, failed = [*stages, trial], 0
        elif (failed := failed + 1) % PATIENCE == 0:
            del stages[max(len(stages) - rng.geometric(1 / RETREAT), 1 + first) :]
    return None


def coil(native: Atoms, bonds: Pairs, room: Bulk) -> Points:
    """The positions of an open conformation. Rings, and loops that a disulfide closes, stay rigid.

    Where no coil fits, as in a narrow tube, more and more residues keep their native torsions. A
    peptide that is too short to have contacts takes the other side of the Ramachandran map.
    """
    attempts = (_grown(native, bonds, room, kept) for kept in (0, 0.25, 0.5, 0.75))
    return next((points for points in attempts if points is not None), native.points)
