"""The lowest-energy conformations of a point, as objects and as a table."""

import numpy as np
from numpy.typing import NDArray

from gpu_fold.families.lattice.conformation import Conformation
from gpu_fold.families.lattice.model.geometry import steps_of
from gpu_fold.families.lattice.samples import LatticeSamples, PassageSamples, SearchSamples
from gpu_fold.results import Table


def conformation_of(
    samples: LatticeSamples | PassageSamples | SearchSamples,
    coordinates: NDArray[np.int64],
    energy: float,
) -> Conformation:
    return Conformation(
        coordinates=coordinates,
        energy=float(energy),
        steps=steps_of(coordinates[1:] - coordinates[:-1]),
        sequence=samples.sequence,
        amino_acids=samples.amino_acids,
        hydrophobic=samples.hydrophobic,
        native_contacts=samples.native_contacts,
        dimension=samples.dimension,
        walls=samples.walls,
        size=samples.size,
        blocked_sites=samples.blocked_sites,
    )


def best_conformations(samples: LatticeSamples | SearchSamples) -> list[Conformation]:
    pairs = zip(samples.best_conformations, samples.best_energies, strict=True)
    return [conformation_of(samples, *pair) for pair in pairs]


def conformation_table(best: list[Conformation]) -> Table:
    first_sites = np.array([each.coordinates[0] for each in best], dtype=np.int64).reshape(-1, 3)
    return {
        "energy": np.array([each.energy for each in best]),
        "steps": np.array([each.steps for each in best], dtype=str),
        **dict(zip("xyz", first_sites.T, strict=True)),
    }
