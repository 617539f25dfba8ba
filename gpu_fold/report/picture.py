"""A conformation in three dimensions, as SVG painted from back to front."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.backbone.model.chain import ALPHA_C
from gpu_fold.families.calpha.conformation import BeadConformation
from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.lattice.report.picture import _wall_lines
from gpu_fold.families.peptide.conformation import AtomConformation
from gpu_fold.families.peptide.report.picture import draw_atoms
from gpu_fold.results import Structure
from gpu_fold.structure.native import CA_DISTANCE

H_COLOUR, P_COLOUR, T_COLOUR = "#D55E00", "#f4f4f4", "#009E73"
BRIDGE_COLOUR = "#F0E442"


def _view(points: NDArray[np.float64], flat: bool) -> NDArray[np.float64]:
    """Screen x, screen y and nearness, from an angle at which lattice sites do not line up."""
    turn, tilt = (0, np.pi / 2) if flat else (0.36, 0.27)
    x, y, z = points.T
    across, deep = x * np.cos(turn) + y * np.sin(turn), x * np.sin(turn) - y * np.cos(turn)
    down, near = deep * np.sin(tilt) - z * np.cos(tilt), deep * np.cos(tilt) + z * np.sin(tilt)
    return np.stack([across, down, near], axis=1)


def _line(a: NDArray[np.float64], b: NDArray[np.float64], style: str) -> str:
    return f'<path d="M{a[0]:.2f} {a[1]:.2f}L{b[0]:.2f} {b[1]:.2f}" {style}/>'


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
