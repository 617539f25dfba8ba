"""The best conformations of a point, for its result."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.models import backbone
from gpu_fold.models.backbone_energy import energy_terms
from gpu_fold.models.lattice import steps_of
from gpu_fold.results import BackboneConformation, Conformation, Table
from gpu_fold.samples import LatticeSamples


def best_conformations(samples: LatticeSamples) -> list[Conformation]:
    return [
        Conformation(
            coordinates=coordinates,
            energy=float(energy),
            steps=steps_of(np.diff(coordinates, axis=0)),
            sequence=samples.sequence,
            amino_acids=samples.amino_acids,
            hydrophobic=samples.hydrophobic,
            native_contacts=samples.native_contacts,
            dimension=samples.dimension,
            walls=samples.walls,
            size=samples.size,
        )
        for coordinates, energy in zip(
            samples.best_conformations, samples.best_energies, strict=True
        )
    ]


def conformation_table(best: list[Conformation]) -> Table:
    first_sites = np.array([each.coordinates[0] for each in best], dtype=np.int64).reshape(-1, 3)
    return {
        "energy": np.array([each.energy for each in best]),
        "steps": np.array([each.steps for each in best], dtype=str),
        **dict(zip("xyz", first_sites.T, strict=True)),
    }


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
