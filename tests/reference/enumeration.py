"""Exact answers: stored counts, and an enumeration that shares no code with gpu_fold."""

import itertools
from functools import cache
from pathlib import Path

import numpy as np

DATA = Path(__file__).parents[1] / "data"
UNITS = np.array([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)])


def stored_counts(name, attract_h=0, attract_p=0):
    """The energy and count of each row of a table in data/."""
    pairs, wall_h, wall_p, count = np.loadtxt(DATA / name, skiprows=2).T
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
def walks(beads, dimension=3):
    """Every self-avoiding walk from the origin, `[walk, bead, 3]`."""
    found, units = np.zeros((1, 1, 3), dtype=np.int64), UNITS[: 2 * dimension]
    for _ in range(beads - 1):
        stems = np.repeat(found, len(units), axis=0)
        tips = (found[:, -1, None] + units).reshape(-1, 1, 3)
        found = np.concatenate([stems, tips], axis=1)[(stems != tips).any(axis=2).all(axis=1)]
    return found


def bounded_axes(shape, dimension):
    every = list(range(dimension))
    return {"bulk": [], "tube": every[:-1], "slit": every[-1:], "surface": every[-1:]}.get(
        shape, every
    )


def allowed(sites, shape, size, dimension):
    bounded = sites[..., bounded_axes(shape, dimension)]
    if shape in ("sphere", "tube"):
        return np.linalg.norm(bounded - (size - 1) / 2, axis=-1) <= size / 2
    return ((bounded >= 0) & (bounded < size)).all(axis=-1)


def at_wall(sites, shape, size, dimension):
    if shape == "surface":
        return sites[..., dimension - 1] == 0
    return np.any(
        [~allowed(sites + unit, shape, size, dimension) for unit in UNITS[: 2 * dimension]], axis=0
    )


def placements(beads, size, shape="box", dimension=3):
    """Every walk at every position between the walls."""
    axes = bounded_axes(shape, dimension)
    origins = itertools.product(*(range(size if axis in axes else 1) for axis in range(3)))
    moved = (walks(beads, dimension) + origin for origin in origins)
    return np.concatenate([m[allowed(m, shape, size, dimension).all(axis=1)] for m in moved])


def contact_sum(conformations, weight):
    """Of `weight(i, j)` over the beads i < j that touch without a bond."""
    return sum(
        weight(i, j) * (np.abs(conformations[:, i] - conformations[:, j]).sum(axis=1) == 1)
        for i, j in itertools.combinations(range(conformations.shape[1]), 2)
        if j > i + 1
    )


def ln_g(energy, count):
    """The distinct energies, and ln g with g summing to 1."""
    distinct, level = np.unique(energy.round(9), return_inverse=True)
    return distinct, np.log(np.bincount(level, count) / count.sum())


def native_pairs(conformations, steps):
    native = coordinates_of(steps)
    return contact_sum(conformations, lambda i, j: int(np.abs(native[i] - native[j]).sum() == 1))


@cache
def _square_classes(beads):
    """The square lattice's distinct contact maps and end-to-end distances, with their counts."""
    sites = walks(beads, 2)
    sites = sites[sites[:, 1, 0] == 1]
    first, second = np.triu_indices(beads, 3)
    touching = np.abs(sites[:, first] - sites[:, second]).sum(axis=2) == 1
    rows = np.column_stack([touching, np.linalg.norm(sites[:, -1], axis=1)])
    return first, second, *np.unique(rows, axis=0, return_counts=True)


def hp_averages(sequences, temperature):
    """On the square lattice, with a row for each sequence."""
    is_h = np.array([[letter == "H" for letter in sequence] for sequence in sequences])
    first, second, rows, count = _square_classes(is_h.shape[1])
    energies = -((is_h[:, first] & is_h[:, second]) @ rows[:, :-1].T)
    each = [canonical(e, count, [temperature], end_to_end_distance=rows[:, -1]) for e in energies]
    return {
        name: np.ravel([own[name] for own in each]) for name in ("energy", "end_to_end_distance")
    }
