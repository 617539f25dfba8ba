"""Self-avoiding walks on the cubic lattice, or on the square one, which is its plane z = 0."""

import itertools
from collections.abc import Sequence
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.structure.residues import MAX_BEADS

Coordinates: TypeAlias = NDArray[np.int64]

MIN_BEADS = 4
# The longest chain that the lockstep engine can move, and that may have arrays of all its pairs.
LOCKSTEP_BEADS = 1000
STEPS = {
    "R": (1, 0, 0),
    "L": (-1, 0, 0),
    "U": (0, 1, 0),
    "D": (0, -1, 0),
    "F": (0, 0, 1),
    "B": (0, 0, -1),
}


def unit_steps(dimension: int) -> Coordinates:
    return np.array(list(STEPS.values())[: 2 * dimension])


@cache
def symmetries(axes: Sequence[int]) -> Coordinates:
    """The matrices `[symmetry, 3, 3]` that mirror and exchange these axes, the identity first."""
    found = []
    for order in itertools.permutations(axes):
        for signs in itertools.product((1, -1), repeat=len(axes)):
            found.append(matrix := np.eye(3, dtype=np.int64))
            matrix[list(axes)] = matrix[list(order)] * np.array(signs, dtype=np.int64)[:, None]
    return np.array(found)


def fold_of(coordinates: Coordinates) -> bytes:
    """A key that is the same for all the turned, mirrored and shifted copies of a conformation."""
    bonds = np.diff(coordinates, axis=0)
    axis = np.abs(bonds).argmax(axis=1)
    first = (axis[:, None] == np.arange(3)).argmax(axis=0)[axis]  # the first bond along that axis
    return bytes(np.array([first, (bonds * bonds[first]).sum(axis=1)], dtype=np.int16).tobytes())


def check_length(beads: int) -> None:
    if not MIN_BEADS <= beads <= MAX_BEADS:
        raise InputError(f"a chain has {MIN_BEADS} to {MAX_BEADS:,} beads, not {beads:,}.")


def walk(steps: str) -> Coordinates:
    """The coordinates of a self-avoiding walk from the origin."""
    check_length(len(steps) + 1)
    coordinates = np.cumsum([(0, 0, 0), *(STEPS[step] for step in steps)], axis=0, dtype=np.int64)
    owner: dict[tuple[int, ...], int] = {}
    for bead, site in enumerate(map(tuple, coordinates.tolist()), start=1):
        if owner.setdefault(site, bead) != bead:
            raise InputError(f"beads {owner[site]} and {bead} overlap on one site.")
    return coordinates


def steps_of(bonds: Coordinates) -> str:
    letters = {step: letter for letter, step in STEPS.items()}
    return "".join(letters[x, y, z] for x, y, z in bonds.tolist())


def contacts_of(coordinates: Coordinates) -> NDArray[np.int64]:
    """The pairs i < j of beads that are neighbours but not bonded, as `[contact, 2]`."""
    steps = 1 << 20 * np.arange(3)
    sites = coordinates.astype(np.int64) @ steps
    order, wanted = sites.argsort(), sites[:, None] + np.append(steps, -steps)
    met = order[sites[order].searchsorted(wanted).clip(max=len(sites) - 1)]
    met = np.sort(np.where(sites[met] == wanted, met, -1), axis=1)
    bead, way = np.nonzero(met > np.arange(1, len(sites) + 1)[:, None])
    return np.stack([bead, met[bead, way]], axis=1)
