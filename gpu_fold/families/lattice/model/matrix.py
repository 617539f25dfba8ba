"""Chains over any alphabet, with an energy for each pair of letters in contact."""

import hashlib
from fractions import Fraction
from functools import lru_cache

import numpy as np

from gpu_fold.errors import InputError
from gpu_fold.families.lattice.model.protein import (
    MAX_MULTIPLE,
    Alphabet,
    Protein,
    Weights,
    common_unit,
)
from gpu_fold.structure.contact_energies import ContactMatrix


@lru_cache(maxsize=16)
def _alphabet(matrix: ContactMatrix, hydrophobic_letters: str, scale: Fraction) -> Alphabet:
    """All the sequences of a screen share one, which saves each 400 fractions."""
    scaled = [[scale * energy for energy in row] for row in matrix.energy]
    return Alphabet(matrix.letters, hydrophobic_letters, scaled)


@lru_cache(maxsize=256)
def matrix_protein(
    sequence: str, matrix: ContactMatrix, hydrophobic_letters: str, scale: Fraction, dimension: int
) -> Protein:
    """A protein whose energy is all from `matrix`. H-H contacts are counted only for analysis."""
    used = sorted(set(sequence))
    rows = [matrix.letters.index(letter) for letter in used]
    strengths = [-matrix.energy[i][j] for i in rows for j in rows]
    unit = common_unit(strengths)
    if max(map(abs, strengths)) > MAX_MULTIPLE * unit:
        raise InputError("the energies of the matrix have too many digits. Round them.")
    by_letter = np.array([int(b / unit) for b in strengths], dtype=np.int32).reshape(len(used), -1)
    kinds = np.array([used.index(letter) for letter in sequence], dtype=np.int64)
    hydrophobic = np.array([letter in hydrophobic_letters for letter in sequence])
    digest = hashlib.sha256(str(by_letter.tolist()).encode()).hexdigest()[:16]
    marked = "".join(letter for letter in used if letter in hydrophobic_letters)
    return Protein(
        identity=f"matrix {sequence} {digest} H={marked} {dimension}d",
        dimension=dimension,
        sequence=sequence,
        hydrophobic=hydrophobic,
        contact=Fraction(0),
        alphabet=_alphabet(matrix, hydrophobic_letters, scale),
        weights=Weights(kinds, by_letter),
        unit=unit * scale,
        amino_acids=matrix.amino_acids,
    )
