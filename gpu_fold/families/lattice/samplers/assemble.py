"""From the pools' histograms to the fields that all lattice samples have."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import LENGTH_SCALE
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.geometry import Coordinates
from gpu_fold.families.lattice.samplers.job import LatticeJob
from gpu_fold.families.lattice.samplers.levels import Classes, Levels
from gpu_fold.families.lattice.samples import OBSERVABLES
from gpu_fold.sampling.cells import Cells, stacked


def common_fields(
    job: LatticeJob,
    pools: Mapping[int, Cells],
    best: Iterable[Coordinates | None],
) -> dict[str, Any]:
    """The fields of `LatticeSamples`, from each pool's cells and best conformation."""
    system, levels, (cell, sums) = job.system, job.levels, stacked(pools, job.sums)
    seen = np.bincount(cell[:, 2]) > 0
    rows, cell[:, 2] = np.flatnonzero(seen), seen.cumsum().take(cell[:, 2]) - 1
    protein, walls = system.protein, system.walls
    distinct = {found.tobytes(): found for found in best if found is not None}
    walks = np.array([*distinct.values()], dtype=np.int64).reshape(-1, system.beads, 3)
    energies = np.array([system.energy(walk) for walk in walks], dtype=np.float64)
    ranks = np.argsort(energies, kind="stable")
    return {
        "system": system.identity,
        "dimension": protein.dimension,
        "sequence": protein.sequence,
        "amino_acids": protein.amino_acids,
        "hydrophobic": protein.hydrophobic,
        "native_contacts": protein.pairs[: 0 if protein.native is None else None],
        "walls": walls.shape if walls else "bulk",
        "size": walls.size if walls else 0,
        "strengths": np.array(system.strengths, dtype=np.float64),
        "knot_interval": job.knot_interval,
        "working_temperature": job.working_temperature,
        "cycle_seconds": job.cycle_seconds,
        "level_energy": levels.energy(rows),
        "resolved": levels.resolved(system),
        "cell": cell,
        "cell_samples": sums[:, layout.SAMPLES],
        "cell_native": sums[:, layout.NATIVE_SAMPLES] * (protein.native is not None),
        "cell_counts": sums[:, : layout.COUNTS],
        "observed": {
            name: sums[:, layout.SUM_NAMES.index(name)] / LENGTH_SCALE for name in OBSERVABLES
        },
        "cell_verdicts": sums[:, layout.SUMS :],
        "best_conformations": walks[ranks],
        "best_energies": energies[ranks],
    }


def classes_of_levels(fields: dict[str, Any], classes: Classes) -> NDArray[np.int64]:
    """The row of `classes` that holds each level of the common fields."""
    origin, strides = classes.linear_form()
    rows = np.zeros(len(fields["level_energy"]), dtype=np.int64)
    rows[fields["cell"][:, 2]] = fields["cell_counts"] @ strides // fields["cell_samples"] + origin
    return rows >> classes.band_bits


def class_fields(levels: Levels, classes: Classes, rows: NDArray[np.int64]) -> dict[str, Any]:
    """The fields of `DensitySamples` that describe the classes in `rows`."""
    return {
        "level_forms": levels.forms,
        "class_energy": classes.energy(rows),
        "class_strides": classes.linear_form()[1],
        "band_bits": classes.band_bits,
    }
