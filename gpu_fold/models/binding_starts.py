"""Where a replica of a complex starts: bound or apart, among crowders that hardly overlap."""

import numpy as np

from gpu_fold.errors import InputError
from gpu_fold.models.binding import BindingSystem
from gpu_fold.models.complexes import distances
from gpu_fold.models.native import Points

# An overlap this deep costs about 5 kT.
DEEPEST_OVERLAP = 0.5
# Between the C-alpha atoms of partners that start apart.
CLEARANCE = 8.0
TRIALS, PUSHES = 200, 2000


def _image(apart: Points, size: float) -> Points:
    return np.asarray(apart - size * np.rint(apart / size))


def _parted(system: BindingSystem, points: Points, rng: np.random.Generator) -> Points:
    """Near offsets are likelier than far ones, as under the tether. Without room it stays bound."""
    size, (receptor, ligand) = system.crowders.size, np.split(points, [system.whole.receptor])
    for _ in range(TRIALS):
        moved = ligand + size * rng.random() * (rng.random(3) - 0.5)
        centre = moved.mean(axis=0)
        if distances(centre + _image(receptor - centre, size), moved).min() > CLEARANCE:
            return np.vstack([receptor, moved])
    return points


def _with_crowders(system: BindingSystem, residues: Points, rng: np.random.Generator) -> Points:
    """They are strewn, and pushed apart. Any that stays caught in a protein is strewn again."""
    from scipy.spatial import KDTree

    size, radii, beads = system.crowders.size, system.radii, len(residues)
    points = np.vstack([residues, size * rng.random((system.crowders.count, 3))])
    for push in range(1, PUSHES):
        tree = KDTree(points % size % size, boxsize=np.full(3, size))
        pairs = tree.query_pairs(2 * radii.max(), output_type="ndarray")
        pairs = pairs[pairs[:, 1] >= beads]
        first, second = pairs[np.lexsort(pairs.T)].T
        apart = _image(points[second] - points[first], size)
        length = np.linalg.norm(apart, axis=1)
        depth = (radii[first] + radii[second] - length).clip(min=0)
        if not (deep := depth > DEEPEST_OVERLAP).any():
            return points
        moves, shoves = np.zeros_like(points), 0.7 * (depth / length)[:, None] * apart
        np.add.at(moves, second, shoves)
        np.add.at(moves, first, -shoves)
        touching = np.bincount(second[(depth > 0) & (first < beads)], minlength=len(points))
        points[beads:] += (moves / np.sqrt(np.maximum(touching, 1))[:, None])[beads:]
        if push % 25 == 0:
            caught = np.unique(second[deep & (first < beads)])
            points[caught] = size * rng.random((len(caught), 3))
    raise InputError(
        f"{system.crowders.count:,} crowders do not fit beside the proteins in a box of {size:g} "
        "Å. Lower fraction, or raise size."
    )


def start(system: BindingSystem, apart: bool, rng: np.random.Generator) -> Points:
    """Of all particles. The ligand keeps the orientation that it has in the complex."""
    points = system.whole.points - system.whole.points.mean(axis=0)
    points = _parted(system, points, rng) if apart else points
    return _with_crowders(system, points, rng) if system.crowders.count else points
