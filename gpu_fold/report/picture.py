"""A conformation in three dimensions, as SVG painted from back to front."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gpu_fold.models.backbone import ALPHA_C
from gpu_fold.models.native import CA_DISTANCE
from gpu_fold.report.atom_picture import draw_atoms
from gpu_fold.results import AtomConformation, BeadConformation, Conformation, Structure

H_COLOUR, P_COLOUR, T_COLOUR = "#D55E00", "#f4f4f4", "#009E73"
BRIDGE_COLOUR = "#F0E442"
MAX_ROOM_TO_CHAIN = 2.5


def _view(points: NDArray[np.float64], flat: bool) -> NDArray[np.float64]:
    """Screen x, screen y and nearness, from an angle at which lattice sites do not line up."""
    turn, tilt = (0, np.pi / 2) if flat else (0.36, 0.27)
    x, y, z = points.T
    across, deep = x * np.cos(turn) + y * np.sin(turn), x * np.sin(turn) - y * np.cos(turn)
    down, near = deep * np.sin(tilt) - z * np.cos(tilt), deep * np.cos(tilt) + z * np.sin(tilt)
    return np.stack([across, down, near], axis=1)


def _line(a: NDArray[np.float64], b: NDArray[np.float64], style: str) -> str:
    return f'<path d="M{a[0]:.2f} {a[1]:.2f}L{b[0]:.2f} {b[1]:.2f}" {style}/>'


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


def draw_conformation(conformation: Structure) -> str:
    """Of a backbone it is the CA atoms, seen from the side that shows most of them."""
    if isinstance(conformation, AtomConformation):
        return draw_atoms(conformation)
    if isinstance(conformation, Conformation):
        flat = conformation.dimension == 2
        edges = [_view(line, flat) for line in _wall_lines(conformation)]
        colours = [H_COLOUR if is_h else P_COLOUR for is_h in conformation.hydrophobic]
        return _draw(_view(conformation.coordinates.astype(np.float64), flat), colours, edges, flat)
    if isinstance(conformation, BeadConformation):
        trace = conformation.coordinates / CA_DISTANCE
        colours = [H_COLOUR if is_h else P_COLOUR for is_h in conformation.hydrophobic]
        for bead in conformation.bridges.ravel():
            colours[bead] = BRIDGE_COLOUR
    else:
        trace = conformation.coordinates[:, ALPHA_C] / CA_DISTANCE
        colours = [{"h": H_COLOUR, "p": P_COLOUR, "t": T_COLOUR}[c] for c in conformation.sequence]
    across, down, _ = np.linalg.svd(trace - trace.mean(axis=0))[2]
    beads = trace @ np.array([across, down, np.cross(down, across)]).T  # never the mirror image
    return _draw(beads, colours, [], False, [*getattr(conformation, "later_chains", ())])


def _draw(
    beads: NDArray[np.float64],
    colours: list[str],
    edges: list[NDArray[np.float64]],
    flat: bool,
    starts: Sequence[int] = (),
) -> str:
    """Bonds run from dark at the first bead to light at the last. New chains have `starts`."""
    shapes = []
    for index, (a, b) in enumerate(itertools.pairwise(beads)):
        if index + 1 in starts:
            continue
        hue = 205 - 85 * (sum(start <= index for start in starts) % 2)
        a, b = a + 0.17 * (b - a), b - 0.17 * (b - a)
        shade = 20 + 55 * index / len(beads)
        halo = _line(a, b, 'stroke="white" stroke-width="0.2"')
        bond = _line(a, b, f'stroke="hsl({hue},75%,{shade:.0f}%)" stroke-width="0.12"')
        shapes.append(((a[2] + b[2]) / 2 - flat, halo + bond))
    for (x, y, near), colour in zip(beads, colours, strict=True):
        style = f'fill="{colour}" stroke="#333" stroke-width="0.03"'
        shapes.append((near, f'<circle cx="{x:.2f}" cy="{y:.2f}" r="0.18" {style}/>'))
    shapes += [(-np.inf, _line(a, b, 'stroke="#aaa" stroke-width="0.025"')) for a, b in edges]
    extent = np.vstack([beads, *edges])[:, :2]
    (left, top), (width, height) = extent.min(axis=0) - 0.4, np.ptp(extent, axis=0) + 0.8
    body = "".join(shape for _, shape in sorted(shapes))
    view_box = f"{left:.2f} {top:.2f} {width:.2f} {height:.2f}"
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{view_box}">{body}</svg>'
