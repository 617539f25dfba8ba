"""The walls in the picture of a lattice conformation."""

import itertools

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.conformation import Conformation

MAX_ROOM_TO_CHAIN = 2.5


def _cuboid(low: NDArray[np.float64], high: NDArray[np.float64]) -> list[NDArray[np.float64]]:
    corners = np.unique(list(itertools.product(*zip(low, high, strict=True))), axis=0)
    pairs = (np.array(pair) for pair in itertools.combinations(corners, 2))
    return [pair for pair in pairs if (pair[0] != pair[1]).sum() == 1]


def _circle(
    centre: NDArray[np.float64], radius: float, axes: list[int]
) -> list[NDArray[np.float64]]:
    angles, points = np.linspace(0, 2 * np.pi, 49), np.tile(centre, (49, 1))
    points[:, axes] += radius * np.stack([np.cos(angles), np.sin(angles)], axis=1)
    return [np.array(pair) for pair in itertools.pairwise(points)]


def _plane(
    low: NDArray[np.float64], high: NDArray[np.float64], axis: int, at: float
) -> list[NDArray[np.float64]]:
    """A grid of cells under the chain, or a line on the square lattice."""
    low, high = low.copy(), high.copy()
    low[axis] = high[axis] = at
    lines = []
    for along in np.flatnonzero(low < high):
        for value in np.arange(low[along], high[along] + 0.5):
            ends = np.array([low, high])
            ends[:, along] = value
            lines.append(ends)
    return lines if axis == 2 else [np.array([low, high])]


def _wall_lines(conformation: Conformation) -> list[NDArray[np.float64]]:
    """Each is two points. Walls so far off that they would dwarf the chain are left out."""
    sites, size, flat = conformation.coordinates, conformation.size, conformation.dimension == 2
    margin, reach = (
        np.array([0.5, 0.5, 0 if flat else 0.5]),
        MAX_ROOM_TO_CHAIN * (np.ptp(sites, axis=0).max() + 1),
    )
    low, high = sites.min(axis=0) - margin, sites.max(axis=0) + margin
    shape = conformation.walls
    if shape in ("surface", "slit") or (shape == "tube" and flat):
        axis = 0 if shape == "tube" else conformation.dimension - 1
        planes = (-0.5,) if shape == "surface" else (-0.5, size - 0.5)
        near = (at for at in planes if np.abs(sites[:, axis] - at).max() <= reach)
        return [line for at in near for line in _plane(low, high, axis, at)]
    if not 0 < size <= reach:
        return []
    bounded = np.array([1, 1, not flat])
    centre, radius = bounded * (size - 1) / 2, size / 2 + 0.3  # clear of the outermost beads
    if shape == "box":
        return _cuboid(centre - bounded * size / 2, centre + bounded * size / 2)
    if shape == "tube":
        heights = np.linspace(low[2], high[2], 4)
        return [a for z in heights for a in _circle(np.append(centre[:2], z), radius, [0, 1])]
    planes_through = itertools.combinations(range(conformation.dimension), 2)
    return [arc for axes in planes_through for arc in _circle(centre, radius, list(axes))]
