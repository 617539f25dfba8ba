"""The regions of a box with obstacles, in each of which some repeats start.

A narrow passage can hold a chain back for a whole run. Repeats that start together would then agree
on the averages of one chamber.
"""

from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.geometry import Coordinates
from gpu_fold.families.lattice.model.starts import fitted_copies, threaded
from gpu_fold.families.lattice.model.system import System

REGIONS = 8


class Regions(NamedTuple):
    """A region is the free sites to which one of the `seeds` has the shortest way."""

    seeds: Coordinates
    number: NDArray[np.int8]  # [x, y, z]

    def of(self, chains: Coordinates) -> NDArray[np.int8]:
        """The region of the middle bead of each of the conformations `[..., bead, 3]`."""
        return np.asarray(self.number[*np.moveaxis(chains[..., chains.shape[-2] // 2, :], -1, 0)])


def has_regions(system: System) -> bool:
    """A chain that fills half of its room has nowhere else to go."""
    return bool(len(system.blocked_sites)) and not system.is_tight


def _steps_between(free: NDArray[np.bool_]) -> Any:
    """The graph of the free sites, numbered as in `free.ravel()`."""
    from scipy.sparse import csr_array  # slow to import, and most studies never need it

    numbers = np.where(free, np.arange(free.size, dtype=np.int32).reshape(free.shape), -1)
    rows = (np.moveaxis(numbers, axis, 0) for axis in range(3))
    pairs = np.hstack([[row[:-1].ravel(), row[1:].ravel()] for row in rows])
    first, second = pairs[:, (pairs >= 0).all(axis=0)]
    return csr_array((np.ones(len(first)), (first, second)), shape=(free.size, free.size))


def _most_enclosed(free: NDArray[np.bool_], reached: NDArray[np.bool_]) -> int:
    """The site with the most obstacles within two steps along each axis. It may hide a nook."""
    from scipy.ndimage import correlate

    around = correlate((~free).astype(np.int16), np.ones((5, 5, 5), np.int16), mode="constant")
    return int(np.where(reached, around.ravel(), -1).argmax())


@lru_cache(maxsize=16)
def _regions(shape: tuple[int, ...], blocked: bytes, inside: tuple[int, ...]) -> Regions:
    """The seeds lie in the space of the site `inside`, each as far as it can from those before."""
    from scipy.sparse.csgraph import dijkstra

    free = np.ones(shape, dtype=bool)
    free[*np.frombuffer(blocked, np.int64).reshape(-1, 3).T] = False
    graph, seeds = _steps_between(free), list[int]()

    def ways_from(site: Any) -> Any:
        return np.nan_to_num(dijkstra(graph, directed=False, indices=site), posinf=-1)

    nearest, number = ways_from(np.ravel_multi_index(inside, shape)), np.zeros(free.size, np.int8)
    for region in range(REGIONS):
        seeds.append(int(nearest.argmax()) if seeds else _most_enclosed(free, nearest >= 0))
        ways = ways_from(seeds[-1])
        closer = (ways < nearest) | (region == 0)
        number[closer], nearest[closer] = region, ways[closer]
    return Regions(np.transpose(np.unravel_index(seeds, shape)), number.reshape(shape))


def regions_of(system: System) -> Regions:
    assert system.walls
    shape = (*[system.walls.size] * system.walls.dimension, 1)[:3]
    return _regions(shape, system.blocked_sites.tobytes(), tuple(system.start()[0].tolist()))


def start_in(system: System, region: int, folded: bool) -> Coordinates:
    """An open or a compact start near a seed. Unless it is the native, it may bend to get there."""
    regions, chain, walls = regions_of(system), system.extreme(folded, False), system.walls
    seed, middle = regions.seeds[region], system.beads // 2
    assert walls
    copies = fitted_copies(chain - chain[middle] + seed, walls, system.allows)
    chain = min(copies, key=lambda copy: int(np.abs(copy[middle] - seed).sum()), default=chain)
    misplaced = region == 0 or regions.of(chain) != region  # the first seed may lie in a nook
    if misplaced and not (folded and system.native_fits):
        with suppress(InputError):
            return threaded(system.beads, walls, system.blocked_sites.tolist(), seed.tolist())
    return chain
