"""The lowest-energy conformations of a backbone, with their atoms and energy terms."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.backbone.conformation import BackboneConformation
from gpu_fold.families.backbone.model import chain as backbone
from gpu_fold.families.backbone.model.energy import energy_terms


def backbone_conformations(
    sequence: str, torsions: NDArray[np.int16]
) -> list[BackboneConformation]:
    atoms = backbone.build(torsions)
    terms, seen = energy_terms(atoms, sequence), backbone.observables(torsions, atoms)
    return [
        BackboneConformation(
            energy=float(sum(values[number] for values in terms.values())),
            sequence=sequence,
            alpha=int(seen["alpha"][number]),
            beta=int(seen["beta"][number]),
            terms={name: float(values[number]) for name, values in terms.items()},
            torsions=torsions[number] * backbone.DEGREES,
            coordinates=coordinates,
        )
        for number, coordinates in enumerate(backbone.own_atoms(atoms, sequence))
    ]
