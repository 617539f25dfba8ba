"""From the kernels' records to the fields that all samples have."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.arguments import Records
from gpu_fold.backends.base import Backend
from gpu_fold.backends.packing import packing_for
from gpu_fold.models.lattice import Coordinates
from gpu_fold.models.system import System
from gpu_fold.samplers.blocks import Block
from gpu_fold.samplers.job import Pool
from gpu_fold.samplers.levels import Classes, Levels


def best_of_each(
    pools: Sequence[Pool], records: Records, backend: Backend
) -> Iterator[Coordinates]:
    scores, sites = backend.download(records.best_score), backend.download(records.best_site)
    packing, first = packing_for(pools[0].job.system), 0
    for pool in pools:
        yield packing.unpack(sites[:, first + int(scores[first : first + pool.chains].argmax())])
        first += pool.chains


def common_fields(
    system: System,
    levels: Levels,
    blocks: Sequence[Sequence[Block]],
    best: Iterable[Coordinates | None],
) -> dict[str, Any]:
    """Those of `LatticeSamples`, from each pool's blocks and best conformation."""
    cells: list[NDArray[np.int32]] = [np.zeros((0, 3), dtype=np.int32)]
    parts = [np.zeros((0, layout.SUMS), dtype=np.int64)]
    for pool, series in enumerate(blocks):
        for number, block in enumerate(series):
            labels = np.broadcast_arrays(pool, number, block.levels)
            cells.append(np.stack(labels, 1, dtype=np.int32))
            parts.append(block.sums)
    cell, sums = np.concatenate(cells), np.concatenate(parts)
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
        "level_energy": levels.energy(rows),
        "resolved": levels.resolved(system),
        "cell": cell,
        "cell_samples": sums[:, layout.SAMPLES],
        "cell_native": sums[:, layout.NATIVE_SAMPLES] * (protein.native is not None),
        "cell_counts": sums[:, : layout.COUNTS],
        "cell_gyration": sums[:, layout.GYRATION_SUM] / layout.LENGTH_SCALE,
        "cell_end_to_end": sums[:, layout.END_TO_END_SUM] / layout.LENGTH_SCALE,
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
