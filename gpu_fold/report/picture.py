"""A chain of beads in three dimensions, as SVG painted from back to front."""

import itertools
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np
from numpy.typing import NDArray

from gpu_fold.structure.native import CA_DISTANCE

# Light enough to read a letter on, for the letters of an alphabet other than the amino acids.
LETTER_COLOURS = ("#E69F00", "#56B4E9", "#F0E442", "#5cc9a7", "#CC79A7", "#f4f4f4", "#b0b0b0")
H_COLOUR, P_COLOUR = "#D55E00", "#f4f4f4"


def bead_colours(hydrophobic: Iterable[bool]) -> list[str]:
    return [H_COLOUR if is_h else P_COLOUR for is_h in hydrophobic]


def beads_note(further_colours: str = "") -> str:
    """The words that explain these pictures. `further_colours` continues the first sentence."""
    return (
        f"H beads are orange{further_colours}. Bonds run from dark at the first bead to light at "
        "the last. The folder conformations has the best ones as PDB and XYZ files."
    )


def _line(a: NDArray[np.float64], b: NDArray[np.float64], style: str) -> str:
    return f'<path d="M{a[0]:.2f} {a[1]:.2f}L{b[0]:.2f} {b[1]:.2f}" {style}/>'


def draw_trace(atoms: NDArray[np.float64], colours: list[str], starts: Sequence[int] = ()) -> str:
    """C-alpha atoms in ångströms, seen from the side on which they spread out most."""
    trace = atoms / CA_DISTANCE
    across, down, _ = np.linalg.svd(trace - trace.mean(axis=0))[2]
    beads = trace @ np.array([across, down, np.cross(down, across)]).T  # never the mirror image
    return draw_beads(beads, colours, starts=starts)


def draw_beads(
    beads: NDArray[np.float64],
    colours: list[str],
    edges: Sequence[NDArray[np.float64]] = (),
    flat: bool = False,
    starts: Sequence[int] = (),
    letters: str = "",
    obstacles: Iterable[NDArray[np.float64]] = (),
) -> str:
    """Each bead has a screen x, a screen y and a nearness, all in bond lengths.

    Bonds run from dark at the first bead to light at the last, and a further chain begins at each
    of `starts`. `edges` are pairs of points, joined by grey lines behind the chain. If the chain is
    `flat`, all bonds lie behind all beads. Beads carry any `letters`, and `obstacles` are grey.
    """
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
    for x, y, near in obstacles:
        square = f'x="{x - 0.2:.2f}" y="{y - 0.2:.2f}" width="0.4" height="0.4"'
        shapes.append((near, f'<rect {square} fill="#888" opacity="0.35"/>'))
    for (x, y, near), colour, letter in zip(
        beads, colours, letters or [""] * len(beads), strict=True
    ):
        style = f'fill="{colour}" stroke="#333" stroke-width="0.03"'
        # Browsers have a least size of font, so a letter is drawn large and scaled down.
        place = f'transform="translate({x:.2f} {y:.2f})scale(0.02)" y="4.3" font-size="12"'
        label = (
            f'<text {place} text-anchor="middle" font-family="sans-serif">{escape(letter)}</text>'
        )
        circle = f'<circle cx="{x:.2f}" cy="{y:.2f}" r="0.18" {style}/>'
        shapes.append((near, circle + label * bool(letter)))
    shapes += [(-np.inf, _line(a, b, 'stroke="#aaa" stroke-width="0.025"')) for a, b in edges]
    extent = np.vstack([beads, *edges])[:, :2]
    (left, top), (width, height) = extent.min(axis=0) - 0.4, np.ptp(extent, axis=0) + 0.8
    body = "".join(shape for _, shape in sorted(shapes))
    view_box = f"{left:.2f} {top:.2f} {width:.2f} {height:.2f}"
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{view_box}">{body}</svg>'
