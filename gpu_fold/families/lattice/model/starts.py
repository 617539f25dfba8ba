"""Starting conformations that fit between the walls."""

import itertools
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.geometry import Coordinates, symmetries, unit_steps
from gpu_fold.families.lattice.model.walls import Walls

# The number of first sites from which a walk is tried, if the chain nearly fills its cavity.
THREADING_TRIES = 64
# The number of first sites from which a chain is tried, if some sites are forbidden to it.
PLACES_TRIED = 1 << 15


def serpentine(beads: int, sizes: Sequence[int]) -> Coordinates:
    """A chain that snakes through a cuboid of `sizes`, without contacts if there is room."""
    roomy = 2 * np.prod([(size + 1) // 2 for size in sizes]) - 1 >= beads
    spacing = 2 if roomy else 1
    columns, rows, _ = ((size + spacing - 1) // spacing for size in sizes)
    row, x = np.divmod(np.arange(beads), columns)
    z, y = np.divmod(row, rows)
    x, y = np.where(row % 2, columns - 1 - x, x), np.where(z % 2, rows - 1 - y, y)
    bonds = np.repeat(np.diff(np.stack([x, y, z], 1), axis=0), spacing, axis=0)[: beads - 1]
    return np.cumsum(np.vstack([(0, 0, 0), bonds]), axis=0, dtype=np.int64)


def threaded(
    beads: int, walls: Walls, blocked: Iterable[Sequence[int]] = (), near: Sequence[int] = ()
) -> Coordinates:
    """A self-avoiding walk that fits a tight cavity, found by Warnsdorff's rule.

    The rule is always to step to the free site that has the fewest free neighbours. The walk
    begins as `near` to a site as it can, if one is given.
    """
    sizes = [walls.size if axis < walls.dimension else 1 for axis in range(3)]
    grid = np.indices(sizes).reshape(3, -1).T
    if near:
        grid = grid[np.abs(grid - near).sum(axis=1).argsort(kind="stable")]
    taken = set(map(tuple, blocked))
    sites = [site for site in map(tuple, grid[walls.inside(grid)].tolist()) if site not in taken]
    if len(sites) < beads:
        raise InputError(f"it has {len(sites):,} sites, too few for {beads:,} beads.")
    steps = unit_steps(walls.dimension).tolist()
    around = {(x, y, z): [(x + a, y + b, z + c) for a, b, c in steps] for x, y, z in sites}
    for first in sites[:THREADING_TRIES]:
        path, free = [first], set(sites) - {first}
        while len(path) < beads and (ways := [site for site in around[path[-1]] if site in free]):
            path.append(min(ways, key=lambda site: len(free.intersection(around[site])) or 9))
            free.remove(path[-1])
        if len(path) == beads:
            return np.array(path, dtype=np.int64)
    raise InputError(f"no way was found to fit {beads:,} beads in its {len(sites):,} sites.")


def unfolded(beads: int, dimension: int, walls: Walls | None) -> Coordinates:
    if walls is None:
        return serpentine(beads, (beads, beads, 1))
    edge = walls.size
    if walls.round:  # use the largest cube that fits inside the round walls
        edge = max(e for e in range(edge, 0, -2) if len(walls.axes) * (e - 1) ** 2 <= edge**2)
    sizes = [edge if axis in walls.axes else beads if axis < dimension else 1 for axis in range(3)]
    if np.prod(sizes) < beads:
        return threaded(beads, walls)
    return walls.centred(serpentine(beads, sizes))


def compact(beads: int, dimension: int) -> Coordinates:
    """A chain that fills a cube, layer by layer."""
    edge = next(edge for edge in itertools.count(2) if edge**dimension >= beads)
    return serpentine(beads, [edge if axis < dimension else 1 for axis in range(3)])


def against_wall(chain: Coordinates, walls: Walls, axis: int | None = None) -> Coordinates:
    """The chain, lowered as far as it goes along a bounded axis, which is by default the last."""
    down = -np.eye(3, dtype=np.int64)[walls.axes[-1] if axis is None else axis]
    blocked = bisect_left(
        range(walls.size + 1), True, key=lambda n: not walls.inside(chain + n * down).all()
    )
    return np.asarray(chain + (blocked - 1) * down)


def placed(native: Coordinates, walls: Walls | None) -> Coordinates:
    """The native structure, turned and shifted to fit."""
    if walls is None:
        return native
    for order in itertools.permutations(range(walls.dimension)):
        centred = walls.centred(native[:, [*order, *range(walls.dimension, 3)]])
        for nudge in itertools.product((0, 1, -1), repeat=len(walls.axes)):
            moved = centred.copy()
            moved[:, walls.axes] += nudge
            if walls.inside(moved).all():
                return moved
    raise InputError(f"the native structure does not fit this {walls.shape}.")


def fitted_copies(
    chain: Coordinates,
    walls: Walls,
    allows: Callable[[Any, Coordinates], NDArray[np.bool_]],
    turned: bool = True,
) -> list[Coordinates]:
    """Each turned copy of a chain that fits somewhere, as near as it can to where the chain is.

    `allows` takes beads and their sites, and says which of those they may take.
    """
    every = walls.cross_section()
    away = np.abs(every - chain[0])[:, walls.axes].sum(axis=1)
    nearest, found = every[away.argsort(kind="stable")[:PLACES_TRIED]], list[Coordinates]()
    beads = np.arange(len(chain))
    for symmetry in symmetries(range(walls.dimension * turned)):
        shape, origins = (chain - chain[0]) @ symmetry, nearest
        # A few beads rule out most places, so that few whole chains need a test.
        for bead in {
            *shape.argmin(axis=0),
            *shape.argmax(axis=0),
            *beads[:: -(-len(beads) // 64)],
            beads[-1],
        }:
            origins = origins[allows(bead, origins + shape[bead])]
        copies = (shape + origin for origin in origins)
        found += itertools.islice((copy for copy in copies if allows(beads, copy).all()), 1)
    return found
