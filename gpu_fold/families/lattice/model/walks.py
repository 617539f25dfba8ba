"""Sites and contacts of many walks at once, each given by its first site and bond directions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.geometry import unit_steps


def sites_of(origin: NDArray[Any], shape: NDArray[Any]) -> NDArray[np.int16]:
    """The coordinates `[walk, bead, 3]`, from each walk's first site and bond directions."""
    moves = np.concatenate([origin[:, None], unit_steps(3).astype(np.int16)[shape]], axis=1)
    return np.cumsum(moves, axis=1, dtype=np.int16)


def contacts_by_gap(sites: NDArray[np.int16]) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """For each `gap` along the chain, whether bead i touches bead i + gap, as `[walk, bead]`."""
    x, y, z = (np.ascontiguousarray(sites[..., axis]) for axis in range(3))
    for gap in range(3, sites.shape[1], 2):
        yield gap, np.equal(sum(np.abs(axis[:, gap:] - axis[:, :-gap]) for axis in (x, y, z)), 1)


def weighted_contacts(sites: NDArray[np.int16], weights: NDArray[np.int64]) -> NDArray[np.int64]:
    total = np.zeros(len(sites), dtype=np.int64)
    for gap, touching in contacts_by_gap(sites):
        total += touching @ np.diagonal(weights, gap)
    return total
