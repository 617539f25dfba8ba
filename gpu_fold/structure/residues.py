"""The twenty amino acids: their names, hydrophobic scales, sizes and charges."""

import re

import numpy as np
from numpy.typing import NDArray

# The longest sequence that is read.
MAX_BEADS = 10_000

AMINO_ACIDS = "ARNDCQEGHILKMFPSTWYV"
RESIDUE_NAMES = dict(
    zip(
        AMINO_ACIDS,
        re.findall("...", "ALAARGASNASPCYSGLNGLUGLYHISILELEULYSMETPHEPROSERTHRTRPTYRVAL"),
        strict=True,
    )
)
LETTER_OF = {name: letter for letter, name in RESIDUE_NAMES.items()}
# The amino acids that each scale counts as H: those of positive hydropathy (Kyte and Doolittle
# 1982), or those whose contact with their own kind binds by over 4 RT (Miyazawa and Jernigan 1996).
HYDROPHOBIC_SCALES = {"kyte-doolittle": "ACFILMV", "miyazawa-jernigan": "CFILMVWY"}

# The residue diameters of Kim and Hummer (2008), in ångströms and in the order of AMINO_ACIDS.
DIAMETERS = (
    np.array([50, 66, 57, 56, 55, 60, 59, 45, 61, 62, 62, 64, 62, 64, 56, 52, 56, 68, 65, 59]) / 10
)
# The number of heavy atoms in each side chain.
SIDE_CHAIN_ATOMS = np.array([1, 7, 4, 4, 2, 5, 5, 0, 6, 4, 4, 5, 4, 7, 3, 2, 3, 10, 8, 3])
CHARGES = np.array([{"R": 1, "K": 1, "H": 0.5, "D": -1, "E": -1}.get(a, 0) for a in AMINO_ACIDS])
# Boltzmann's constant in kcal/mol/K, and the temperature at which energies in kT were fitted.
BOLTZMANN, ROOM_TEMPERATURE = 0.0019872043, 300.0


def kinds_of(sequence: str) -> NDArray[np.int64]:
    """The index of each residue in AMINO_ACIDS. An unknown residue counts as alanine."""
    return np.array([max(AMINO_ACIDS.find(letter), 0) for letter in sequence], dtype=np.int64)
