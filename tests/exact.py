"""Exact answers: stored counts, and an enumeration that shares no code with gpu_fold."""

import itertools
from functools import cache
from pathlib import Path

import numpy as np

UNITS = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)])


def stored_counts(name, attract_h=0, attract_p=0):
    """The energy and count of each row of a table in data/."""
    pairs, wall_h, wall_p, count = np.loadtxt(Path(__file__).parent / "data" / name, skiprows=2).T
    return -pairs - attract_h * wall_h - attract_p * wall_p, count


def canonical(energy, count, temperatures, **observables):
    temperatures = np.asarray(temperatures, dtype=float)
    weight = count / count.sum() * np.exp(-energy / temperatures[:, None])
    z = weight.sum(axis=1)
    mean = weight @ energy / z
    return {
        "energy": mean,
        "heat_capacity": (weight @ energy**2 / z - mean**2) / temperatures**2,
        "free_energy": -temperatures * np.log(z),
        "entropy": np.log(z) + mean / temperatures,
        **{name: weight @ values / z for name, values in observables.items()},
    }


def peak_temperature(energy, count):
    grid = np.arange(0.2, 1.2, 2e-5)
    return grid[canonical(energy, count, grid)["heat_capacity"].argmax()]


def coordinates_of(steps):
    return np.cumsum([(0, 0, 0), *(UNITS["RLUDFB".index(step)] for step in steps)], axis=0)


@cache
def walks(beads):
    """Every self-avoiding walk from the origin, `[walk, bead, 3]`."""
    found = np.zeros((1, 1, 3), dtype=np.int64)
    for _ in range(beads - 1):
        stems = np.repeat(found, 6, axis=0)
        tips = (found[:, -1, None] + UNITS).reshape(-1, 1, 3)
        found = np.concatenate([stems, tips], axis=1)[(stems != tips).any(axis=2).all(axis=1)]
    return found


def placements(beads, size):
    """Every walk at every position in a box."""
    shapes = walks(beads)
    moved = (shapes + origin for origin in itertools.product(range(size), repeat=3))
    return np.concatenate([m[((m >= 0) & (m < size)).all(axis=(1, 2))] for m in moved])


def native_pairs(conformations, steps):
    native = coordinates_of(steps)
    return sum(
        np.abs(conformations[:, i] - conformations[:, j]).sum(axis=1) == 1
        for i, j in itertools.combinations(range(len(native)), 2)
        if j > i + 1 and np.abs(native[i] - native[j]).sum() == 1
    )
