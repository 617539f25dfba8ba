"""The kernel arguments that every lattice sampler starts a batch with, on the host."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import log_table
from gpu_fold.backends.number_sets import number_set
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import Chains, Models, Records
from gpu_fold.families.lattice.model.geometry import unit_steps
from gpu_fold.families.lattice.model.packing import LONG, longest_shift
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.entries import entry_of
from gpu_fold.families.lattice.samplers.job import ChainJob
from gpu_fold.families.lattice.samplers.state import NO_SCORE
from gpu_fold.sampling.batch_arguments import all_streams, for_all_chains, for_all_pools
from gpu_fold.sampling.job import Pool
from gpu_fold.sampling.state import spans

assert LONG.field_bits == layout.LONG_AXIS_BITS, "the kernels unpack such sites by that constant"


def _along_walls(job: ChainJob, length: int) -> NDArray[Any]:
    """The packed site with this coordinate on each axis that has walls."""
    site, walls = np.zeros(3, dtype=np.int64), job.system.walls
    site[walls.axes if walls else []] = length
    return job.packing.pack(site)


def _describe_models(job: ChainJob, most_beads: int, entries: NDArray[np.int32]) -> Models:
    system, walls, packing = job.system, job.system.walls, job.packing
    kind = layout.BULK if not walls else layout.ROUND if walls.round else layout.CUBOID
    axes = packing.bounded
    # The highest bounded field is compared as a whole, and needs no sign bit.
    signs = sum(1 << (packing.field_bits * axis - 1) for axis in range(1, axes))
    steps = unit_steps(system.protein.dimension) @ (1, packing.y, packing.z)
    return Models(
        most_beads=np.int32(most_beads),
        directions=np.int32(2 * system.protein.dimension),
        neighbours=steps.astype(np.int32),
        neighbour_set=number_set(tuple(steps.tolist()) if packing.dtype is np.int16 else (1,)),
        slot_bits=np.int32(layout.slot_bits(most_beads)),
        unit_y=np.int32(packing.y),
        unit_z=np.int32(packing.z),
        walls=np.int32(layout.PLANES if axes == 1 else kind),
        wall_directions=np.int32(2 * axes),
        shift_directions=np.int32(2 * packing.located),
        first_term=np.int32(system.compiled_terms.start),
        counts=np.int32(system.compiled_terms.stop),
        field_bits=np.int32(packing.field_bits),
        bounded=np.int32(-1 if axes == 3 else (1 << packing.field_bits * axes) - 1),
        signs=np.int32(signs),
        inset=np.int32(_along_walls(job, 1)),
        entry_words=np.int32(len(entries)),
        entries=entries,
        log_table=log_table(),
    )


def _inner_corner(job: ChainJob) -> NDArray[Any]:
    if (walls := job.system.walls) is None:
        return np.asarray(0)
    off_walls = walls.size - (1 if walls.shape == "surface" else 2)
    return _along_walls(job, off_walls - 1) if off_walls else np.asarray(-1)


def _hydrophobic_words(system: System, most_beads: int) -> NDArray[np.int16]:
    bits = np.zeros(most_beads + -most_beads % 16, dtype=bool)
    bits[: system.beads] = system.protein.hydrophobic
    return np.packbits(bits, bitorder="little").view("<i2")[:, None]


def describe_proteins(
    pools: Sequence[Pool], system_of: Callable[[Any], System] = attrgetter("system")
) -> tuple[Models, NDArray[np.int32]]:
    """The proteins of a batch, and each chain's entry. Points with equal interactions share one.

    `system_of` gives a job's system as it is now, which differs from its own while a chain grows.
    """
    first, most = pools[0].job, max(pool.job.system.beads for pool in pools)
    systems = {system_of(pool.job).interactions: system_of(pool.job) for pool in pools}
    entries = [entry_of(system, first.packing) for system in systems.values()]
    places = dict(zip(systems, spans(map(len, entries)), strict=True))
    entry = for_all_chains(pools, lambda job: [places[system_of(job).interactions].start])
    return _describe_models(first, most, np.concatenate(entries)), entry


def starting_chains(pools: Sequence[Pool]) -> tuple[Models, Chains]:
    (models, entry), packing = describe_proteins(pools), pools[0].job.packing
    beads = np.arange(most := int(models.most_beads))

    def sites(pool: Pool) -> Any:
        return packing.pack(pool.job.start_of(pool.number)[0]).take(beads, mode="clip")[:, None]

    def far_corner(job: ChainJob) -> list[Any]:
        return [_along_walls(job, job.system.walls.size - 1 if job.system.walls else 0)]

    hydrophobic = for_all_chains(pools, lambda job: _hydrophobic_words(job.system, most), np.int16)
    return models, Chains(
        chains=np.int32(hydrophobic.shape[1]),
        words=np.int32(len(hydrophobic)),
        entry=entry,
        site=for_all_pools(pools, sites, packing.dtype),
        count=for_all_pools(pools, lambda pool: pool.job.start_of(pool.number)[1][:, None]),
        stream=all_streams(pools),
        far_corner=for_all_chains(pools, far_corner, packing.dtype),
        inner_corner=for_all_chains(pools, lambda job: [_inner_corner(job)], packing.dtype),
        reach=for_all_chains(pools, lambda job: [longest_shift(job.system)], np.int16),
        hydrophobic=hydrophobic,
    )


def empty_records(pools: Sequence[Pool], chains: Chains) -> Records:
    """Empty records for a batch, in which the pools' histograms lie one after another."""
    starts = np.cumsum([0, *(pool.job.levels.size for pool in pools)], dtype=np.int32)
    origin = for_all_chains(pools, lambda job: [job.levels.linear_form()[0]])
    return Records(
        levels=starts[-1],
        sums=np.int32(pools[0].job.sums),
        level_origin=origin + np.repeat(starts[:-1], [pool.chains for pool in pools]),
        level_stride=for_all_chains(pools, lambda job: job.levels.linear_form()[1][:, None]),
        histogram=np.zeros((starts[-1], pools[0].job.sums), dtype=np.int64),
        tally=np.zeros((chains.chains, layout.TALLIES), dtype=np.int64),
        history=np.zeros(chains.chains, dtype=np.int32),
        best_score=np.full(chains.chains, NO_SCORE, dtype=np.int32),
        best_site=np.zeros_like(chains.site),
    )
