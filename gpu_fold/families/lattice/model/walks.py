"""Sites and contacts of many walks at once, each given by its first site and bond directions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.model.geometry import unit_steps
from gpu_fold.families.lattice.model.walls import Walls
from gpu_fold.families.lattice.samples import KeptWalks


def sites_of(origin: NDArray[Any], shape: NDArray[Any]) -> NDArray[np.int16]:
    """The coordinates `[walk, bead, 3]`, from each walk's first site and bond directions."""
    moves = np.concatenate([origin[:, None], unit_steps(3).astype(np.int16)[shape]], axis=1)
    return np.cumsum(moves, axis=1, dtype=np.int16)


def contacts_by_gap(sites: NDArray[np.int16]) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """For each `gap` along the chain, whether bead i touches bead i + gap, as `[walk, bead]`."""
    x, y, z = (np.ascontiguousarray(sites[..., axis]) for axis in range(3))
    for gap in range(3, sites.shape[1], 2):
        yield gap, np.equal(sum(np.abs(axis[:, gap:] - axis[:, :-gap]) for axis in (x, y, z)), 1)


def weighted_contacts(sites: NDArray[np.int16], weights: NDArray[Any]) -> NDArray[Any]:
    total = np.zeros(len(sites), dtype=weights.dtype)
    for gap, touching in contacts_by_gap(sites):
        total += touching @ np.diagonal(weights, gap)
    return total


def formed_contacts(sites: NDArray[Any], pairs: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Whether each of the `pairs` of beads is in contact, as `[walk, pair]`."""
    return np.asarray(np.abs(sites[:, pairs[:, 0]] - sites[:, pairs[:, 1]]).sum(axis=2) == 1)


def shares_by_bead(pairs: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The beads that are in some pair, and each pair's share `[pair, bead]` of a bead's pairs."""
    beads = np.unique(pairs)
    member = (pairs[..., None] == beads).any(axis=1)
    return beads, member / member.sum(axis=0)


def kept_energies(kept: KeptWalks) -> NDArray[np.float64]:
    """The energy that each kept conformation had in its run."""
    sites, letters = sites_of(kept.origin, kept.shape), [*map(kept.letters.index, kept.sequence)]
    of_pairs = kept.pair_energy[np.ix_(letters, letters)]
    if kept.native_attracts:
        of_pairs[*kept.native_contacts.T] = kept.native_energy
    energy = weighted_contacts(sites, of_pairs)
    if walls := Walls.neutral(kept.walls, kept.size, kept.dimension):
        for bead, letter in enumerate(letters):
            energy += kept.wall_energy[letter] * walls.at_wall(sites[:, bead].astype(int))
    return energy + kept.further_energy if len(kept.further_energy) else energy
