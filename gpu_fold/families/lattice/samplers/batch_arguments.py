"""The kernel arguments that every lattice sampler starts a batch with, on the host."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends.layout import log_table
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.arguments import Chains, Model, Records
from gpu_fold.families.lattice.model.geometry import Coordinates
from gpu_fold.families.lattice.model.packing import longest_shift, packing_for
from gpu_fold.families.lattice.model.protein import Protein, meeting_pairs
from gpu_fold.families.lattice.model.system import System
from gpu_fold.families.lattice.samplers.job import ChainJob
from gpu_fold.families.lattice.samplers.state import NO_SCORE
from gpu_fold.sampling.batch_arguments import all_streams, for_all_chains
from gpu_fold.sampling.job import Pool


def _along_walls(system: System, length: int) -> NDArray[Any]:
    """The packed site with this coordinate on each axis that has walls."""
    site = np.zeros(3, dtype=np.int64)
    site[system.walls.axes if system.walls else []] = length
    return packing_for(system).pack(site)


def _describe_clique(protein: Protein) -> dict[str, Any]:
    members = np.isin(np.arange(protein.beads), protein.pairs)
    members &= len(protein.pairs) == np.count_nonzero(np.triu(meeting_pairs(members)))
    beads, bonds = np.flatnonzero(members), np.count_nonzero(members[1:] & members[:-1])
    evens, odds = beads[beads % 2 == 0], beads[beads % 2 == 1]
    return {
        "clique": np.int32(len(beads)),
        "clique_evens": np.int32(len(evens)),
        "clique_tests": np.int32((len(evens) + len(evens) % 2) * len(odds) - bonds),
        "clique_bead": np.append(evens, odds).astype(np.int32),
    }


def describe_model(system: System) -> Model:
    protein, walls, packing = system.protein, system.walls, packing_for(system)
    pairs, axes = protein.pairs, packing.bounded
    links = np.unique(np.vstack([pairs, pairs[:, ::-1], (system.beads, 0)]), axis=0)
    kind = layout.BULK if not walls else layout.ROUND if walls.round else layout.CUBOID
    multiples = np.zeros((0, 0)) if protein.multiples is None else protein.multiples
    # The highest bounded field is compared as a whole, and needs no sign bit.
    signs = sum(1 << (packing.field_bits * axis - 1) for axis in range(1, axes))
    return Model(
        beads=np.int32(system.beads),
        directions=np.int32(2 * protein.dimension),
        unit_y=np.int32(packing.y),
        unit_z=np.int32(packing.z),
        walls=np.int32(layout.PLANES if axes == 1 else kind),
        wall_directions=np.int32(2 * axes),
        field_bits=np.int32(packing.field_bits),
        bounded=np.int32(-1 if axes == 3 else (1 << packing.field_bits * axes) - 1),
        signs=np.int32(signs),
        inset=np.int32(_along_walls(system, 1)),
        contacts=np.int32(len(pairs)),
        contact_beads=np.ascontiguousarray(pairs, dtype=np.int32),
        **_describe_clique(protein),
        links=np.int32(len(links)),
        first_link=np.searchsorted(links[:, 0], np.arange(system.beads)).astype(np.int32),
        link_bead=links[:, 0].astype(np.int32),
        link_partner=links[:, 1].astype(np.int32),
        weighted=np.int32(len(multiples)),
        weighted_bits=np.int32(layout.weighted_bits(system.count_ranges)),
        multiples=multiples.astype(np.int32),
        log_table=log_table(),
    )


def _inner_corner(system: System) -> NDArray[Any]:
    if system.walls is None:
        return np.asarray(0)
    off_walls = system.walls.size - (1 if system.walls.shape == "surface" else 2)
    return _along_walls(system, off_walls - 1) if off_walls else np.asarray(-1)


def _hydrophobic_words(system: System) -> NDArray[np.int16]:
    bits = np.pad(system.protein.hydrophobic, (0, -system.beads % 16))
    return np.packbits(bits, bitorder="little").view("<i2")


def starting_chains(pools: Sequence[Pool], start: Callable[[Any], Coordinates]) -> Chains:
    packing, start = packing_for(pools[0].job.system), cache(start)

    def far_corner(job: ChainJob) -> list[Any]:
        return [_along_walls(job.system, job.system.walls.size - 1 if job.system.walls else 0)]

    hydrophobic = for_all_chains(pools, lambda j: _hydrophobic_words(j.system)[:, None], np.int16)
    return Chains(
        chains=np.int32(hydrophobic.shape[1]),
        words=np.int32(len(hydrophobic)),
        site=for_all_chains(pools, lambda job: packing.pack(start(job))[:, None], packing.dtype),
        count=for_all_chains(pools, lambda job: job.system.counts(start(job))[:, None]),
        stream=all_streams(pools),
        far_corner=for_all_chains(pools, far_corner, packing.dtype),
        inner_corner=for_all_chains(pools, lambda job: [_inner_corner(job.system)], packing.dtype),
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
