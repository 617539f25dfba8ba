"""A conformation in three dimensions, as SVG painted from back to front."""

import itertools

import numpy as np
from numpy.typing import NDArray

from gpu_fold.results import Conformation

H_COLOUR, P_COLOUR = "#D55E00", "#f4f4f4"
# A larger box would dwarf the chain, and is left out.
MAX_BOX_TO_CHAIN = 2.5


def _view(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Screen x, screen y and nearness, from an angle at which lattice sites do not line up."""
    turn, tilt = 0.36, 0.27
    x, y, z = points.T
    across, deep = x * np.cos(turn) + y * np.sin(turn), x * np.sin(turn) - y * np.cos(turn)
    down, near = deep * np.sin(tilt) - z * np.cos(tilt), deep * np.cos(tilt) + z * np.sin(tilt)
    return np.stack([across, down, near], axis=1)


def _line(a: NDArray[np.float64], b: NDArray[np.float64], style: str) -> str:
    return f'<path d="M{a[0]:.2f} {a[1]:.2f}L{b[0]:.2f} {b[1]:.2f}" {style}/>'


def _box_edges(size: int) -> list[NDArray[np.float64]]:
    corners = np.array(list(itertools.product((-0.5, size - 0.5), repeat=3)))
    pairs = (np.array(pair) for pair in itertools.combinations(corners, 2))
    return [_view(pair) for pair in pairs if (pair[0] != pair[1]).sum() == 1]


def draw_conformation(conformation: Conformation) -> str:
    """Bonds run from dark at the first bead to light at the last."""
    coordinates = conformation.coordinates
    beads = _view(coordinates.astype(np.float64))
    shapes = []
    for index, (a, b) in enumerate(itertools.pairwise(beads)):
        a, b = a + 0.17 * (b - a), b - 0.17 * (b - a)
        shade = 20 + 55 * index / len(beads)
        halo = _line(a, b, 'stroke="white" stroke-width="0.2"')
        bond = _line(a, b, f'stroke="hsl(205,75%,{shade:.0f}%)" stroke-width="0.12"')
        shapes.append(((a[2] + b[2]) / 2, halo + bond))
    for (x, y, near), hydrophobic in zip(beads, conformation.hydrophobic, strict=True):
        style = f'fill="{H_COLOUR if hydrophobic else P_COLOUR}" stroke="#333" stroke-width="0.03"'
        shapes.append((near, f'<circle cx="{x:.2f}" cy="{y:.2f}" r="0.18" {style}/>'))
    boxed = 0 < conformation.box_size <= MAX_BOX_TO_CHAIN * (np.ptp(coordinates, axis=0).max() + 1)
    edges = _box_edges(conformation.box_size) if boxed else []
    shapes += [
        (e[:, 2].mean(), _line(e[0], e[1], 'stroke="#aaa" stroke-width="0.025"')) for e in edges
    ]
    extent = np.vstack([beads, *edges])[:, :2]
    (left, top), (width, height) = extent.min(axis=0) - 0.4, np.ptp(extent, axis=0) + 0.8
    body = "".join(shape for _, shape in sorted(shapes))
    view_box = f"{left:.2f} {top:.2f} {width:.2f} {height:.2f}"
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{view_box}">{body}</svg>'
