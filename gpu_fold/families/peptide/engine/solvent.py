"""Where water and ions start: on a lattice, which melts within a few picoseconds."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from gpu_fold.families.peptide.engine.chemistry import WATER
from gpu_fold.families.peptide.model.solution import Solution
from gpu_fold.families.peptide.model.surroundings import CLEARANCE
from gpu_fold.structure.native import Points

# The lattice starts at this spacing in ångströms, and shrinks until it has enough sites.
SPACING, SHRINKING = 3.15, 0.99


def peptide_distance(points: Points, peptide: Points, box: Points, limit: float) -> Points:
    """Each point's distance to the nearest image of a peptide atom, or infinity beyond `limit`."""
    tree = KDTree(peptide % box % box, boxsize=box)  # the first remainder can round up to the box
    return np.asarray(tree.query(points, distance_upper_bound=limit)[0])


def _sites(solution: Solution, spacing: float) -> Points:
    room, peptide = solution.surroundings, solution.peptide
    low, high = room.wet_heights
    size = np.array([*room.box[:2], high - low])
    counts = np.rint(size / spacing).astype(int)
    sites = (np.indices(counts).reshape(3, -1).T + 0.5) * size / counts + [0, 0, low]
    gap = peptide_distance(sites, peptide.points[peptide.heavy], room.box, CLEARANCE)
    return np.asarray(sites[np.minimum(gap, room.depth(sites)) >= CLEARANCE])


def solvent_positions(solution: Solution) -> Points:
    """The positions of the atoms of water, and then of the ions, which start in open water."""
    rng, spacing, ions = np.random.default_rng(0), SPACING, sum(solution.ions)
    while len(sites := _sites(solution, spacing)) < solution.waters + ions:
        spacing *= SHRINKING
    sites = rng.permutation(sites)[: solution.waters + ions]
    room = solution.surroundings
    open_water = room.depth(sites) >= min(2 * SPACING, np.median(room.depth(sites)))
    if room.kind == "nanotube":
        open_water &= np.abs(sites[:, 2] - room.box[2] / 2) > np.ptp(room.carbon[:, 2]) / 2
    sites = sites[np.argsort(open_water, kind="stable")]
    turns = Rotation.from_quat(rng.standard_normal((solution.waters, 4))).as_matrix()
    waters = sites[: solution.waters, None] + WATER @ turns
    return np.vstack([waters.reshape(-1, 3), sites[solution.waters :]])
