"""Graphene and armchair nanotubes, in ångströms."""

import math

import numpy as np

from gpu_fold.structure.native import Points

BOND = 1.42
# The edges of graphene's rectangular cell of four atoms. The first is the armchair direction.
CELL = np.array([3, math.sqrt(3)]) * BOND
_BASIS = np.array([[0, 0], [2, 0], [3, 3], [5, 3]]) / 6


def sheet(across: int, along: int) -> Points:
    """A graphene sheet of `across` by `along` cells, in the plane z = 0 from the origin."""
    cells = np.indices((across, along)).reshape(2, -1).T
    flat = ((cells[:, None] + _BASIS) * CELL).reshape(-1, 2)
    return np.pad(flat, ((0, 0), (0, 1)))


def tube_radius(index: int) -> float:
    return float(index * CELL[0] / (2 * math.pi))


def tube(index: int, length: float) -> Points:
    """An (n, n) tube about the z axis, centred on the origin."""
    around, along, _ = sheet(index, round(length / CELL[1] + 0.5)).T
    radius = tube_radius(index)
    turn = around / radius
    return np.stack([radius * np.cos(turn), radius * np.sin(turn), along - along.mean()], axis=1)
