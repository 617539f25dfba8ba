"""From the pools' histograms to the fields that all lattice samples have."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import LENGTH_SCALE
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.model.geometry import Coordinates, fold_of, unit_steps
from gpu_fold.families.lattice.model.regions import REGIONS, has_regions, regions_of
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.job import ChainJob, LatticeJob
from gpu_fold.families.lattice.samplers.levels import Classes, Levels
from gpu_fold.families.lattice.samples import OBSERVABLES
from gpu_fold.sampling.cells import Cells, stacked
from gpu_fold.sampling.state import Progressed


def chain_fields(system: System) -> dict[str, Any]:
    """The fields that it takes to show a conformation."""
    protein, walls = system.protein, system.walls
    return {
        "dimension": protein.dimension,
        "sequence": protein.sequence,
        "amino_acids": protein.amino_acids,
        "hydrophobic": protein.hydrophobic,
        "native_contacts": protein.native_contacts,
        "walls": walls.shape if walls else "bulk",
        "size": walls.size if walls else 0,
        "blocked_sites": system.blocked_sites,
    }


def distinct_folds(
    system: System, best: Iterable[Coordinates | None]
) -> tuple[Coordinates, NDArray[np.float64]]:
    """The conformations and their energies, without the symmetry copies of equal energy."""
    distinct: dict[tuple[float, bytes], Coordinates] = {}
    for walk in best:
        if walk is not None:
            distinct.setdefault((system.energy(walk), fold_of(walk)), walk)
    walks = np.array([*distinct.values()], dtype=np.int64).reshape(-1, system.beads, 3)
    return walks, np.array([energy for energy, _ in distinct], dtype=np.float64)


def common_fields(
    job: LatticeJob,
    pools: Mapping[int, Cells],
    best: Iterable[Coordinates | None],
) -> dict[str, Any]:
    """The fields of `LatticeSamples`, from each pool's cells and best conformation."""
    system, levels, (cell, sums) = job.system, job.levels, stacked(pools, job.sums)
    seen = np.bincount(cell[:, 2]) > 0
    rows, cell[:, 2] = np.flatnonzero(seen), seen.cumsum().take(cell[:, 2]) - 1
    walks, energies = distinct_folds(system, best)
    ranks = np.argsort(energies, kind="stable")
    # Whole numbers are summed as they are. The square of Rg is whole once multiplied by beads^2.
    spread = system.beads**2 / 2 ** layout.dropped_spread_bits(system.beads)
    scales = {"contacts": 1, "end_to_end_squared": 1, "radius_of_gyration_squared": spread}
    verdicts = slice(layout.SUMS, layout.SUMS + layout.VERDICT_KINDS * bool(job.knot_interval))
    counts = np.zeros((len(sums), layout.COUNTS), dtype=np.int64)
    counts[:, : layout.FIRST_TERM] = sums[:, : layout.FIRST_TERM]
    if system.terms:
        counts[:, layout.FIRST_TERM :] = sums[:, verdicts.stop :]
    return {
        "system": system.identity,
        **chain_fields(system),
        "strengths": np.array(system.strengths, dtype=np.float64),
        "knot_interval": job.knot_interval,
        "working_temperature": job.working_temperature,
        "cycle_seconds": job.cycle_seconds,
        "level_energy": levels.energy(rows),
        "resolved": levels.resolved(system),
        "cell": cell,
        "cell_samples": sums[:, layout.SAMPLES],
        "cell_native": sums[:, layout.NATIVE_SAMPLES] * (system.protein.native is not None),
        "cell_counts": counts,
        "observed": {
            name: sums[:, layout.SUM_NAMES.index(name)] / scales.get(name, LENGTH_SCALE)
            for name in OBSERVABLES
        },
        "cell_verdicts": sums[:, verdicts],
        "best_conformations": walks[ranks],
        "best_energies": energies[ranks],
        "terms": " ".join(term.name for term in system.terms),
        "count_ranges": np.array(system.count_ranges, dtype=np.int64).T,
    }


def journeys(job: ChainJob, parts: Iterable[Progressed]) -> NDArray[np.int64]:
    """Among obstacles, the number of chains by the region where they began and where they are."""
    if not has_regions(job.system):
        return np.zeros((0, 0), dtype=np.int64)
    regions, counts = regions_of(job.system), np.zeros((REGIONS, REGIONS), dtype=np.int64)
    for pool, state in parts:
        steps = np.vstack([state["origins"].T[None], unit_steps(3)[state["bonds"]]])
        reached = regions.of(steps.cumsum(axis=0).swapaxes(0, 1))
        counts[regions.of(job.start_of(pool.number)[0])] += np.bincount(reached, minlength=REGIONS)
    return counts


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
