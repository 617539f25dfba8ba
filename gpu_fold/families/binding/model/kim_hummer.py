"""The energy between two residues of rigid proteins (Kim and Hummer 2008)."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.structure.contact_energies import contact_energies
from gpu_fold.structure.residues import BOLTZMANN, CHARGES, DIAMETERS, ROOM_TEMPERATURE

SCALE, OFFSET = 0.159, -2.27
# The strength of the repulsive core of a pair whose own strength is exactly 0.
NEUTRAL_CORE = 0.01
# Coulomb's constant in kcal Å/mol, divided by the dielectric constant of water.
COULOMB = 332.0637 / 80
DEBYE_LENGTH, CUTOFF = 10.0, 30.0


def pair_terms(temperature: float) -> NDArray[np.float64]:
    """The four constants of each pair of amino acids, as `[kind, kind, 4]`.

    They are sigma squared and, in kT, the contact strength, the neutral core and the Coulomb
    factor.
    """
    strength = SCALE * (contact_energies() - OFFSET).round(6)
    terms = (
        ((DIAMETERS + DIAMETERS[:, None]) / 2) ** 2,
        strength * ROOM_TEMPERATURE / temperature,
        NEUTRAL_CORE * (strength == 0) * ROOM_TEMPERATURE / temperature,
        COULOMB * np.outer(CHARGES, CHARGES) / (BOLTZMANN * temperature),
    )
    return np.stack(terms, axis=-1)
