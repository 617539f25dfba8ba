"""A peptide's heavy atoms as SVG: in its box and seen from the side, or else alone."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gpu_fold.structure.native import distances

if TYPE_CHECKING:
    from gpu_fold.families.peptide.conformation import AtomConformation

_COLOURS = {"N": "#0072B2", "O": "#D55E00", "S": "#E69F00"}
# In ångströms. The solvent is drawn in a slice, or it would hide the peptide.
LONGEST_BOND, SLICE = 2.1, 6


def _dots(points: NDArray[np.float64], radius: float, colour: str) -> str:
    path = "".join(f"M{x:.1f} {y:.1f}h0" for x, y in points)
    return (
        f'<path d="{path}" stroke="{colour}" stroke-width="{2 * radius}" stroke-linecap="round"/>'
    )


def _peptide(points: NDArray[np.float64], elements: list[str]) -> Iterator[str]:
    bonds = np.argwhere(np.triu(distances(points, points) < LONGEST_BOND, 1))
    path = "".join(
        "M{:.2f} {:.2f}L{:.2f} {:.2f}".format(*points[pair, :2].ravel()) for pair in bonds
    )
    yield f'<path d="{path}" stroke="#333" stroke-width="0.3" stroke-linecap="round"/>'
    for element, colour in _COLOURS.items():
        yield _dots(points[np.array(elements) == element, :2], 0.35, colour)


def _solvent(conformation: "AtomConformation", middle: NDArray[np.float64]) -> Iterator[str]:
    carbon, waters, *_ = conformation.molecules
    box, solvent, ions = conformation.box, conformation.solvent, carbon + 3 * waters
    groups = solvent[carbon:ions:3], solvent[:carbon], solvent[ions:]
    for points, colour in zip(groups, ("#b5dcf4", "#777", "#009E73"), strict=True):
        x, y, z = ((points - middle + box / 2) % box + middle - box / 2).T
        yield _dots(np.stack([x, -z], axis=1)[np.abs(y - middle[1]) < SLICE], 0.5, colour)
    for height in conformation.walls:
        line = f"M{middle[0] - box[0] / 2:.1f} {-height}h{box[0]:.1f}"
        yield f'<path d="{line}" stroke="#777" stroke-width="0.4"/>'


def draw_atoms(conformation: "AtomConformation") -> str:
    elements = [each for each in conformation.elements if each != "H"]
    points, shapes = conformation.coordinates[np.array(conformation.elements) != "H"], list[str]()
    if len(conformation.solvent):
        middle, size = points.mean(axis=0), conformation.box[::2].copy()
        if conformation.walls:
            middle[2], size[1] = np.mean(conformation.walls), np.ptp(conformation.walls)
        shapes += _solvent(conformation, middle)
        points, corner = points[:, [0, 2, 1]] * [1, -1, 1], middle[::2] * [1, -1] - size / 2
    else:
        across, down, _ = np.linalg.svd(points - points.mean(axis=0))[2]
        points = points @ np.array([across, down, np.cross(down, across)]).T
        corner, size = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0)
    view_box = " ".join(f"{value:.1f}" for value in (*(corner - 1), *(size + 2)))
    body = "".join([*shapes, *_peptide(points, elements)])
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{view_box}">{body}</svg>'
