"""The sizes and charges of residues (Kim and Hummer 2008), and their contact energies."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from gpu_fold.models.matrix import AMINO_ACIDS, miyazawa_jernigan

# In ångströms, in the order of AMINO_ACIDS.
DIAMETERS = (
    np.array([50, 66, 57, 56, 55, 60, 59, 45, 61, 62, 62, 64, 62, 64, 56, 52, 56, 68, 65, 59]) / 10
)
CHARGES = np.array([{"R": 1, "K": 1, "H": 0.5, "D": -1, "E": -1}.get(a, 0) for a in AMINO_ACIDS])
# Boltzmann's constant in kcal/mol/K, and the temperature at which energies in kT were fitted.
BOLTZMANN, ROOM_TEMPERATURE = 0.0019872043, 300.0


def kinds_of(sequence: str) -> NDArray[np.int64]:
    """An unknown residue counts as alanine."""
    return np.array([max(AMINO_ACIDS.find(letter), 0) for letter in sequence], dtype=np.int64)


@cache
def contact_energies() -> NDArray[np.float64]:
    return np.array(miyazawa_jernigan().energy, dtype=np.float64)
