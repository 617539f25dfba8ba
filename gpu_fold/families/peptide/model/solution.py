"""A peptide in explicit water: all that decides its energy, and what it is compared with."""

from dataclasses import dataclass
from typing import NamedTuple

from gpu_fold.families.peptide.model.atoms import Atoms
from gpu_fold.families.peptide.model.surroundings import Bulk
from gpu_fold.structure.native import Points

# Boltzmann's constant, in kJ/mol/K.
BOLTZMANN = 0.008314462618
# Molecules in a cubic ångström, at 1 g/cm³ of water and at 1 mol/L.
WATER_UNIT, MOLAR = 0.0334279, 6.02214076e-4
# The volume of a protein per heavy atom, in cubic ångströms, from its 0.73 cm³/g.
ATOM_VOLUME = 17.3


class Start(NamedTuple):
    """Whether a peptide starts unfolded or native, and whether `displaced` from its usual place."""

    unfolded: bool
    displaced: bool


@dataclass(frozen=True, eq=False)
class Solution:
    """A solvated peptide. `peptide` has its hydrogens and its starting positions, in ångströms.

    `native` and `misfolded` are other positions of its atoms, the latter without hydrogens.
    `start_given` says that `peptide` is a start of the user's own, and not the native. `density` is
    in g/cm³, and `salt` in mol/L.
    """

    identity: str
    peptide: Atoms
    start_given: bool
    charge: int
    native: Points
    misfolded: Points | None
    surroundings: Bulk
    force_field: tuple[str, ...]
    cutoff: float
    density: float
    salt: float

    @property
    def _volume(self) -> float:
        return self.surroundings.wet_volume - ATOM_VOLUME * len(self.peptide.heavy)

    @property
    def ions(self) -> tuple[int, int]:
        """The numbers of sodium and chloride ions: the salt, and those that neutralise the box."""
        pairs = round(self.salt * MOLAR * self._volume)
        return pairs + max(-self.charge, 0), pairs + max(self.charge, 0)

    @property
    def waters(self) -> int:
        """The number of water molecules. Each ion takes the place of one."""
        return round(self.density * WATER_UNIT * self._volume) - sum(self.ions)

    @property
    def atoms(self) -> int:
        """The number of atoms, without the virtual sites that some models of water have."""
        fixed = len(self.surroundings.carbon)
        return len(self.peptide.names) + fixed + 3 * self.waters + sum(self.ions)
