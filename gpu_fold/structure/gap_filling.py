"""Beads for residues that a structure lacks: a loose arc across each break, clear of the rest."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gpu_fold.errors import InputError
from gpu_fold.structure.native import CA_DISTANCE, Points

# In ångströms: the range of distances between beads i and i + 2, and the least distance between
# beads that are farther apart along the chain.
NEXT_BUT_ONE, CLEARANCE = (5.5, 7.0), 4.6
TOLERANCE = 0.45
TRIES = 12


def fewest_beads(gap: float) -> int:
    """The fewest beads that can bridge a gap of this length without being pulled straight."""
    return max(int(np.ceil(2 * gap / NEXT_BUT_ONE[1])) - 1, 1)


def _arcs(points: Points, known: NDArray[np.bool_], rng: np.random.Generator) -> Points:
    """A first guess at the missing beads: arcs that bulge away from the protein's centre."""
    places, centre = np.flatnonzero(known), points[known].mean(axis=0)
    guess = points.copy()
    for first, last in pairwise(places):
        along = np.arange(1, last - first)[:, None] / (last - first)
        outward = (points[first] + points[last]) / 2 - centre + rng.normal(0, 3, 3)
        bulge = (last - first) * np.sin(np.pi * along) * outward / np.linalg.norm(outward)
        guess[first + 1 : last] = points[first] + along * (points[last] - points[first]) + bulge
    return guess[~known] + rng.normal(0, 0.5, guess[~known].shape)


def filled(points: Points, known: NDArray[np.bool_]) -> Points:
    from scipy.optimize import minimize

    if known.all():
        return points
    separation = abs(np.flatnonzero(~known)[:, None] - np.arange(len(points)))
    near = [separation == k for k in range(3)]
    least = np.select(near, [0, CA_DISTANCE, NEXT_BUT_ONE[0]], CLEARANCE)
    most = np.select(near, [np.inf, CA_DISTANCE, NEXT_BUT_ONE[1]], np.inf)
    whole, rng = points.copy(), np.random.default_rng(0)

    def misfits(flat: NDArray[np.float64]) -> tuple[NDArray[np.float64], Points]:
        whole[~known] = flat.reshape(-1, 3)
        apart = whole[~known, None] - whole
        lengths = np.maximum(np.linalg.norm(apart, axis=2), 1e-9)
        return lengths - lengths.clip(least, most), apart / lengths[..., None]

    def penalty(flat: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        misfit, ways = misfits(flat)
        once = np.where(known, 1, 0.5)  # a pair of two built beads appears twice in the sum
        return float((once * misfit**2).sum()), 2 * (misfit[..., None] * ways).sum(axis=1).ravel()

    for _ in range(TRIES):
        best = minimize(penalty, _arcs(points, known, rng).ravel(), jac=True, method="L-BFGS-B")
        if np.abs(misfits(best.x)[0]).max() < TOLERANCE:
            return whole.round(3)
    raise InputError("no room was found for the missing residues. Build them with another tool.")
