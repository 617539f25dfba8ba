"""Sequences whose native stands out by its Z-score (Mirny and Shakhnovich 1996).

Z = (E - n m) / (s sqrt(n)), where E is the energy of the native's n contacts, and m and s are the
mean and the standard deviation of the energy over all contacts that the chain can make.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpu_fold.compiling import compiled
from gpu_fold.families.lattice.model.go import native_from
from gpu_fold.families.lattice.model.protein import (
    MAX_MULTIPLE,
    Alphabet,
    common_unit,
    meeting_pairs,
)

# An annealing tries this many swaps for each bead, while the change of Z that it tolerates falls
# from WARM / beads to 0. The best of RESTARTS is taken.
SWAPS_PER_BEAD, WARM, RESTARTS = 4000, 12.0, 8


@compiled
def _bead_sums(
    bead: int,
    kinds: NDArray[np.int64],
    energy: NDArray[np.int64],
    pairs: NDArray[np.int64],
    sums: NDArray[np.int64],
    sign: int,
) -> None:
    """Add a bead's native energy, and the sums of its possible energies and of their squares."""
    for other in range(len(kinds)):
        if pairs[bead, other]:
            each = energy[kinds[bead], kinds[other]]
            sums[0] += sign * each * (pairs[bead, other] - 1)
            sums[1] += sign * each
            sums[2] += sign * each * each


@compiled
def _z(sums: NDArray[np.int64], contacts: int, possible: int) -> float:
    mean = sums[1] / possible
    variance = sums[2] / possible - mean * mean
    return (
        float((sums[0] - contacts * mean) / math.sqrt(contacts * variance)) if variance > 0 else 0.0
    )


@compiled
def _anneal(
    kinds: NDArray[np.int64],
    energy: NDArray[np.int64],
    pairs: NDArray[np.int64],
    swaps: NDArray[np.int64],
    tolerated: NDArray[np.float64],
) -> float:
    """Swap letters by threshold accepting, and return the last Z.

    `pairs` is 2 for a native contact and 1 for any other possible one. Sums are whole numbers and
    no step takes an exponential, so every machine finds the same sequence.
    """
    sums, contacts, possible = (
        np.zeros(3, np.int64),
        (pairs == 2).sum() // 2,
        (pairs > 0).sum() // 2,
    )
    for bead in range(len(kinds)):
        _bead_sums(bead, kinds, energy, pairs, sums, 1)
    sums //= 2
    z = _z(sums, contacts, possible)
    for step in range(len(swaps)):
        a, b, trial = swaps[step, 0], swaps[step, 1], sums.copy()
        for sign in (-1, 1):
            _bead_sums(a, kinds, energy, pairs, trial, sign)
            _bead_sums(b, kinds, energy, pairs, trial, sign)
            kinds[a], kinds[b] = kinds[b], kinds[a]
        new = _z(trial, contacts, possible)
        if new <= z + tolerated[step]:
            kinds[a], kinds[b] = kinds[b], kinds[a]
            sums, z = trial, new
    return z


def even_composition(letters: str, beads: int) -> str:
    """Every letter about equally often. Those that come once more are spread over the alphabet."""
    return "".join(letters[(2 * bead + 1) * len(letters) // (2 * beads)] for bead in range(beads))


def _problem(steps: str, alphabet: Alphabet) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    native, energies = native_from(steps), [Fraction(e) for row in alphabet.energy for e in row]
    pairs = meeting_pairs(np.ones(native.beads, dtype=bool)).astype(np.int64)
    pairs[*native.contacts.T] = pairs[*native.contacts.T[::-1]] = 2
    unit = max(common_unit(energies), max(map(abs, energies)) / MAX_MULTIPLE)
    whole = np.array([round(energy / unit) for energy in energies], dtype=np.int64)
    return whole.reshape(len(alphabet.letters), -1), pairs


def z_score(steps: str, alphabet: Alphabet, sequence: str) -> float:
    kinds = np.array([*map(alphabet.letters.index, sequence)], dtype=np.int64)
    return _anneal(kinds, *_problem(steps, alphabet), np.zeros((0, 2), np.int64), np.zeros(0))


@lru_cache(maxsize=256)
def design_by_z_score(steps: str, alphabet: Alphabet, composition: str, seed: int = 0) -> str:
    """The order of the letters of `composition` with the lowest Z that annealing finds."""
    problem, beads, found = _problem(steps, alphabet), len(composition), []
    bits, tries = np.random.PCG64(seed), SWAPS_PER_BEAD * beads
    for _ in range(RESTARTS):
        kinds = np.array([*map(alphabet.letters.index, sorted(composition))], dtype=np.int64)
        draws = (bits.random_raw(3 * tries) >> np.uint64(32)).astype(np.int64).reshape(tries, 3)
        tolerated = draws[:, 2] / 2**32 * (WARM / beads) * (np.arange(tries)[::-1] / tries)
        z = _anneal(kinds, *problem, draws[:, :2] * beads >> 32, tolerated)
        found.append((z, "".join(alphabet.letters[kind] for kind in kinds)))
    return min(found)[1]
