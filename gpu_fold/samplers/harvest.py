"""From the pools' histograms to the fields that all samples have."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.models.lattice import Coordinates
from gpu_fold.samplers.job import LatticeJob
from gpu_fold.samplers.levels import MAX_LEVELS, Classes, Levels


class Cells(NamedTuple):
    """The entries of one pool's histogram."""

    block: NDArray[np.integer]
    level: NDArray[np.integer]
    sums: NDArray[np.int64]  # [entry, sum]

    @staticmethod
    def none(sums: int) -> "Cells":
        empty = np.zeros(0, dtype=np.int64)
        return Cells(empty, empty, empty.reshape(0, sums))


def summed(cells: Cells) -> Cells:
    """One entry for each block and level, in that order."""
    keys = cells.block.astype(np.int64) * MAX_LEVELS + cells.level
    if (np.diff(keys) > 0).all():
        return cells
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    block, level = np.divmod(distinct, MAX_LEVELS)
    return Cells(block, level, np.add.reduceat(cells.sums[order], starts))


def stacked(pools: Mapping[int, Cells], sums: int) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """Every entry's pool, block and level, and its sums."""
    every = pools or {0: Cells.none(sums)}
    labels = (np.broadcast_arrays(pool, cells.block, cells.level) for pool, cells in every.items())
    cell = np.concatenate([np.stack(each, axis=1, dtype=np.int32) for each in labels])
    return cell, np.concatenate([cells.sums for cells in every.values()])


def common_fields(
    job: LatticeJob,
    pools: Mapping[int, Cells],
    best: Iterable[Coordinates | None],
) -> dict[str, Any]:
    """Those of `LatticeSamples`, from each pool's cells and best conformation."""
    system, levels, (cell, sums) = job.system, job.levels, stacked(pools, job.sums)
    rows, cell[:, 2] = np.unique(cell[:, 2].astype(np.int64), return_inverse=True)
    protein, walls = system.protein, system.walls
    distinct = {found.tobytes(): found for found in best if found is not None}
    ranked = sorted(distinct.values(), key=system.energy)
    return {
        "system": system.identity,
        "dimension": protein.dimension,
        "sequence": protein.sequence,
        "amino_acids": protein.amino_acids,
        "hydrophobic": protein.hydrophobic,
        "native_contacts": protein.pairs[: 0 if protein.native is None else None],
        "walls": walls.shape if walls else "bulk",
        "size": walls.size if walls else 0,
        "binding": np.array(system.binding, dtype=np.float64),
        "knot_interval": job.knot_interval,
        "working_temperature": job.working_temperature,
        "cycle_seconds": job.cycle_seconds,
        "level_energy": levels.energy(rows),
        "resolved": levels.resolved(system),
        "cell": cell,
        "cell_samples": sums[:, layout.SAMPLES],
        "cell_native": sums[:, layout.NATIVE_SAMPLES] * (protein.native is not None),
        "cell_counts": sums[:, : layout.COUNTS],
        "cell_gyration": sums[:, layout.GYRATION_SUM] / layout.LENGTH_SCALE,
        "cell_end_to_end": sums[:, layout.END_TO_END_SUM] / layout.LENGTH_SCALE,
        "cell_verdicts": sums[:, layout.SUMS :],
        "best_conformations": np.array(ranked, dtype=np.int64).reshape(-1, system.beads, 3),
        "best_energies": np.array([system.energy(found) for found in ranked], dtype=np.float64),
    }


def classes_of_levels(fields: dict[str, Any], classes: Classes) -> NDArray[np.int64]:
    """The row of `classes` that holds each level of the common fields."""
    origin, strides = classes.linear_form()
    rows = np.zeros(len(fields["level_energy"]), dtype=np.int64)
    rows[fields["cell"][:, 2]] = fields["cell_counts"] @ strides // fields["cell_samples"] + origin
    return rows >> classes.band_bits


def class_fields(levels: Levels, classes: Classes, rows: NDArray[np.int64]) -> dict[str, Any]:
    """Those of `DensitySamples` that describe the classes in `rows`."""
    return {
        "level_forms": levels.forms,
        "class_energy": classes.energy(rows),
        "class_strides": classes.linear_form()[1],
        "band_bits": classes.band_bits,
    }
