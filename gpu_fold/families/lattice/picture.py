"""The picture of a lattice conformation between its walls."""

import itertools
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpu_fold.report.picture import LETTER_COLOURS, bead_colours, draw_beads

if TYPE_CHECKING:
    from gpu_fold.families.lattice.conformation import Conformation

# Walls are left out if they are further from the chain than this many times its own size.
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


def _wall_lines(conformation: "Conformation") -> list[NDArray[np.float64]]:
    """The lines that outline the walls, each as its two ends."""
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


def _view(points: NDArray[np.float64], flat: bool) -> NDArray[np.float64]:
    """Screen x, screen y and nearness, from an angle at which lattice sites do not line up."""
    turn, tilt = (0, np.pi / 2) if flat else (0.36, 0.27)
    x, y, z = points.T
    across, deep = x * np.cos(turn) + y * np.sin(turn), x * np.sin(turn) - y * np.cos(turn)
    down, near = deep * np.sin(tilt) - z * np.cos(tilt), deep * np.cos(tilt) + z * np.sin(tilt)
    return np.stack([across, down, near], axis=1)


def draw_chain(conformation: "Conformation") -> str:
    flat = conformation.dimension == 2
    beads = _view(conformation.coordinates.astype(np.float64), flat)
    edges = [_view(line, flat) for line in _wall_lines(conformation)]
    sequence, letters = conformation.sequence, conformation._letters
    colours = bead_colours(conformation.hydrophobic)
    if letters and not conformation.amino_acids:
        colours = [LETTER_COLOURS[letters.index(each) % len(LETTER_COLOURS)] for each in sequence]
    sites, blocked = conformation.coordinates, conformation.blocked_sites
    near = ((sites.min(axis=0) - 1 <= blocked) & (blocked <= sites.max(axis=0) + 1)).all(axis=1)
    obstacles = _view(blocked[near].astype(np.float64), flat)
    return draw_beads(beads, colours, edges, flat, (), sequence * bool(letters), obstacles)
