"""Lassos: where a chain pierces the minimal surface of a covalent loop (Niemyska et al. 2016)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.structure.native import Points

# The number of rings of the mesh between its rim and its centre, and the number of iterations that
# lower its area.
RINGS, RELAXATIONS = 12, 40
# As in LassoProt, two opposite piercings count only if they are MIN_APART residues apart. Each
# piercing must also lie MIN_FROM_END residues from the bridge and from the end of its tail.
MIN_APART, MIN_FROM_END = 10, 3


class Piercing(NamedTuple):
    """A piercing of the loop's surface by the bond from `bead` to the next bead.

    The sign follows the direction of the loop by the right-hand rule.
    """

    bead: int
    sign: int


def crossings(starts: Points, ends: Points, triangles: Points) -> NDArray[np.int64]:
    """`[segment, triangle]`: 1 if it crosses along the triangle's normal, -1 if against, else 0."""
    corners = triangles - starts[:, None, None]
    sides = np.cross(corners, np.roll(corners, -1, axis=2))
    volumes = np.vecdot(sides, (ends - starts)[:, None, None])
    depth, total = np.vecdot(sides[:, :, 0], corners[:, :, 2]), volumes.sum(axis=2)
    forward = (volumes > 0).all(axis=2) & (depth > 0) & (depth < total)
    backward = (volumes < 0).all(axis=2) & (depth < 0) & (depth > total)
    return np.asarray(forward * 1 - backward)


def _disc(rim: int) -> NDArray[np.int64]:
    """The triangles of a disc: rings of `rim` vertices, outermost first, and one central vertex."""
    here = np.arange(RINGS * rim)
    after = here - here % rim + (here + 1) % rim
    inner, inner_after = np.minimum([here + rim, after + rim], RINGS * rim)
    triangles = np.hstack([[here, after, inner], [after, inner_after, inner]]).T
    return np.asarray(triangles[triangles[:, 1] != triangles[:, 2]])


def least_surface(loop: Points) -> Points:
    """The minimal surface that spans a loop, as `[triangle, corner, 3]`.

    It is found by repeated harmonic maps (Pinkall and Polthier 1993).
    """
    from scipy.sparse import coo_array, diags_array
    from scipy.sparse.linalg import spsolve

    rim, triangles = len(loop), _disc(len(loop))
    shrinking = np.linspace(1, 0, RINGS + 1)[:, None, None]
    vertices = (shrinking * (loop - loop.mean(axis=0))).reshape(-1, 3)[: RINGS * rim + 1]
    vertices += loop.mean(axis=0)
    first, second = np.roll(triangles, 1, axis=1).ravel(), np.roll(triangles, -1, axis=1).ravel()
    for _ in range(RELAXATIONS):
        one, other = (vertices[end] - vertices[triangles.ravel()] for end in (first, second))
        area = np.maximum(np.linalg.norm(np.cross(one, other), axis=1), 1e-9)
        halves = coo_array((np.vecdot(one, other) / area, (first, second)), (len(vertices),) * 2)
        weights = (halves + halves.T).tocsr()
        # Very thin triangles would make the system singular, so each step is damped a little.
        hold = 1e-3 * abs(weights).sum(axis=1)[rim:]
        stiffness = (diags_array(weights.sum(axis=1)) - weights).tocsc()[rim:, rim:]
        pull = weights[rim:, :rim] @ loop + hold[:, None] * vertices[rim:]
        vertices[rim:] = spsolve(stiffness + diags_array(hold), pull)
    return np.asarray(vertices[triangles])


def _deep(found: list[Piercing], tail: range) -> list[Piercing]:
    kept: list[Piercing] = []
    for piercing in found:
        if kept and kept[-1].sign != piercing.sign and piercing.bead - kept[-1].bead < MIN_APART:
            kept.pop()
        else:
            kept.append(piercing)
    first, last = tail.start + MIN_FROM_END - 1, tail.stop - 1 - MIN_FROM_END
    return [piercing for piercing in kept if first <= piercing.bead <= last]


def find_piercings(points: Points, first: int, last: int) -> list[Piercing]:
    """The piercings of the loop from bead `first` to `last`, the N-terminal tail's first."""
    if last - first < 2:
        return []
    surface, kept = least_surface(points[first : last + 1]), []
    for tail in range(first), range(last + 1, len(points)):
        found = [
            Piercing(bead, sign)
            for bead in tail[:-1]
            if (sign := int(crossings(points[[bead]], points[[bead + 1]], surface).sum()))
        ]
        kept += _deep(found, tail)
    return kept


def lasso_class(piercings: list[Piercing], first: int) -> str:
    """The lasso's class as in LassoProt, without signs: such as L0, L1N, L2C, LS2N or LL1,2."""
    before, after = ([p.sign for p in piercings if (p.bead < first) == n] for n in (True, False))
    if before and after:
        return f"LL{len(before)},{len(after)}"
    signs = before or after
    supercoiled = any(one == other for one, other in pairwise(signs))
    return f"L{'S' * supercoiled}{len(signs)}{'N' * bool(before)}{'C' * bool(after)}"
