"""Starting positions of a complex, bound or apart, among crowders that hardly overlap."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.binding.model.system import BindingSystem
from gpu_fold.structure.native import Pairs, Points, distances

# An overlap this deep costs about 5 kT.
DEEPEST_OVERLAP = 0.5
# The least distance between the C-alpha atoms of partners that start apart, in Å.
CLEARANCE = 8.0
TRIALS, PUSHES = 200, 2000


def _image(apart: Points, size: float) -> Points:
    return np.asarray(apart - size * np.rint(apart / size))


def _parted(system: BindingSystem, points: Points, rng: np.random.Generator) -> Points:
    """The complex with its ligand moved away at random, or still bound if no room is found.

    Short displacements are likelier than long ones, as they are under the tether.
    """
    size, (receptor, ligand) = system.crowders.size, np.split(points, [system.whole.receptor])
    for _ in range(TRIALS):
        moved = ligand + size * rng.random() * (rng.random(3) - 0.5)
        centre = moved.mean(axis=0)
        if distances(centre + _image(receptor - centre, size), moved).min() > CLEARANCE:
            return np.vstack([receptor, moved])
    return points


def _near_pairs(points: Points, radii: NDArray[np.float64], fixed: int, size: float) -> Pairs:
    """The pairs that might overlap and include a crowder that is not `fixed`, in a fixed order."""
    from scipy.spatial import KDTree

    def tree(own: Points) -> Any:
        return KDTree(own % size % size, boxsize=np.full(3, size))

    moving, large = tree(points[fixed:]), radii[:fixed] > radii[-1]
    found = [moving.query_pairs(2 * radii[-1], output_type="ndarray") + fixed]
    for group in filter(len, map(np.flatnonzero, (large, ~large))):
        reach = radii[group].max() + radii[-1]
        near = tree(points[group]).sparse_distance_matrix(moving, reach, output_type="ndarray")
        found.append(np.stack([group[near["i"]], near["j"] + fixed], axis=1))
    pairs = np.vstack(found)
    return np.asarray(pairs[np.lexsort(pairs.T)])


def _strewn(
    others: Points, radii: NDArray[np.float64], size: float, rng: np.random.Generator
) -> Points | None:
    """Add crowders of one size at random, and push them apart. Return None if they do not fit.

    A crowder that stays caught among the fixed particles is placed at random again.
    """
    fixed = len(others)
    points = np.vstack([others, size * rng.random((len(radii) - fixed, 3))])
    for push in range(1, PUSHES):
        first, second = _near_pairs(points, radii, fixed, size).T
        apart = _image(points[second] - points[first], size)
        length = np.linalg.norm(apart, axis=1)
        depth = (radii[first] + radii[second] - length).clip(min=0)
        if not (deep := depth > DEEPEST_OVERLAP).any():
            return points
        moves, shoves = np.zeros_like(points), 0.7 * (depth / length)[:, None] * apart
        np.add.at(moves, second, shoves)
        np.add.at(moves, first, -shoves)
        touching = np.bincount(second[(depth > 0) & (first < fixed)], minlength=len(points))
        points[fixed:] += (moves / np.sqrt(np.maximum(touching, 1))[:, None])[fixed:]
        if push % 25 == 0:
            caught = np.unique(second[deep & (first < fixed)])
            points[caught] = size * rng.random((len(caught), 3))
    return None


def _with_crowders(system: BindingSystem, points: Points, rng: np.random.Generator) -> Points:
    """Add the crowders, largest first, since the small ones would leave them no hole."""
    crowders = system.crowders
    order = np.argsort(-np.append(np.full(len(points), np.inf), crowders.radii), kind="stable")
    for radius in np.unique(crowders.radii)[::-1]:
        placed = order[: system.whole.beads + (crowders.radii >= radius).sum()]
        if (found := _strewn(points, system.radii[placed], crowders.size, rng)) is None:
            raise InputError(
                f"{crowders.count:,} crowders do not fit beside the proteins in a box of "
                f"{crowders.size:g} Å. Lower fraction, or raise size."
            )
        points = found
    return points[np.argsort(order)]


def start(system: BindingSystem, apart: bool, rng: np.random.Generator) -> Points:
    """The starting positions of all particles. The ligand keeps its native orientation."""
    points = system.whole.points - system.whole.points.mean(axis=0)
    points = _parted(system, points, rng) if apart else points
    return _with_crowders(system, points, rng)
