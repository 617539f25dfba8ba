"""The starting state of a batch, as kernel arguments on the host."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpu_fold.backends import layout
from gpu_fold.backends.arguments import Chains, ExchangeArguments, Ladders, Model, Records, Schedule
from gpu_fold.backends.packing import packing_for
from gpu_fold.models.system import System
from gpu_fold.samplers.job import ExchangeJob, Pool


def describe_model(system: System) -> Model:
    contacts, packing = system.model.native.contacts, packing_for(system)
    links = np.unique([*contacts, *contacts[:, ::-1], (system.beads, 0)], axis=0).astype(np.int32)
    return Model(
        beads=np.int32(system.beads),
        contacts=np.int32(len(contacts)),
        walls=np.int32(system.cage is not None),
        unit_y=np.int32(packing.y),
        unit_z=np.int32(packing.z),
        contact_beads=contacts.astype(np.int32),
        links=np.int32(len(links)),
        first_link=np.searchsorted(links[:, 0], np.arange(system.beads)).astype(np.int32),
        link_bead=links[:, 0].copy(),
        link_partner=links[:, 1].copy(),
        log_table=layout.log_table(),
    )


def _schedule(job: ExchangeJob) -> Schedule:
    totals = np.cumsum(job.move_weights)
    shares = np.rint(totals / totals[-1] * (1 << layout.MOVE_SHARE_BITS))
    return Schedule(
        seed=np.random.SeedSequence(job.seed).generate_state(1, np.uint64)[0],
        first_step=np.int64(0),
        stop_step=np.int64(0),
        swap_interval=np.int32(job.swap_interval),
        kink_jump_share=np.int32(shares[layout.KINK_JUMP]),
        pull_share=np.int32(shares[layout.PULL]),
    )


def _one_ladder(job: ExchangeJob) -> dict[str, NDArray[Any]]:
    """What all ladders of a job start with. The last axis is the rung, or 1 for any rung."""
    system, packing = job.system, packing_for(job.system)
    span = system.cage.size - 1 if system.cage else 0
    start = system.start(job.start_folded)
    weight, coarseness = layout.fixed_point_weights(
        np.array(system.binding, dtype=np.float64),
        np.array(system.largest_counts),
        np.array(job.temperatures),
    )
    bits = np.pad(system.model.hydrophobic, (0, -system.beads % 16))
    origin, strides = job.levels.linear_form()
    return {
        "site": packing.pack(start)[:, None],
        "count": system.counts(start).astype(np.int16)[:, None],
        "far_corner": packing.pack(np.full((1, 3), span)),
        "span": np.array([span], dtype=np.int16),
        "hydrophobic": np.packbits(bits, bitorder="little").view("<i2")[:, None],
        "weight": weight,
        "coarseness": coarseness,
        "level_origin": np.array([origin], dtype=np.int32),
        "level_stride": strides.astype(np.int32)[:, None],
        "history": np.array([layout.FOLDED * job.start_folded], dtype=np.int32),
    }


def starting_arguments(pools: Sequence[Pool]) -> ExchangeArguments:
    """Chains lie in the order pool, repeat, replica; histograms in the order of the pools."""
    first = pools[0].job
    rungs = len(first.temperatures)
    ladder_of = {job: _one_ladder(job) for job in dict.fromkeys(pool.job for pool in pools)}
    ladder_counts = [len(pool.repeats) for pool in pools]

    def for_all_chains(name: str) -> NDArray[Any]:
        rows = ladder_of[first][name].shape[:-1]
        values = np.empty((*rows, len(pools), rungs), dtype=ladder_of[first][name].dtype)
        for number, pool in enumerate(pools):
            values[..., number, :] = ladder_of[pool.job][name]
        return np.repeat(values, ladder_counts, axis=-2).reshape(*rows, -1)

    pool_chains = [pool.chains for pool in pools]
    chains = sum(pool_chains)
    level_starts = np.cumsum([0, *(pool.job.levels.size for pool in pools)], dtype=np.int32)
    site, hydrophobic = for_all_chains("site"), for_all_chains("hydrophobic")
    streams = [pool.job.streams(repeat) for pool in pools for repeat in pool.repeats]
    return ExchangeArguments(
        describe_model(first.system),
        Chains(
            chains=np.int32(chains),
            words=np.int32(len(hydrophobic)),
            site=site,
            count=for_all_chains("count"),
            stream=np.ascontiguousarray(np.hstack(streams)),
            far_corner=for_all_chains("far_corner"),
            span=for_all_chains("span"),
            hydrophobic=hydrophobic,
        ),
        Ladders(
            rungs=np.int32(rungs),
            slot=np.arange(chains, dtype=np.int32),
            occupant=np.arange(chains, dtype=np.int32),
            weight=for_all_chains("weight"),
            coarseness=for_all_chains("coarseness"),
            swap_budget=np.zeros(chains, dtype=np.int32),
        ),
        Records(
            levels=level_starts[-1],
            level_origin=for_all_chains("level_origin") + np.repeat(level_starts[:-1], pool_chains),
            level_stride=for_all_chains("level_stride"),
            histogram=np.zeros((level_starts[-1], layout.SUMS), dtype=np.int64),
            tally=np.zeros((chains, layout.TALLIES), dtype=np.int64),
            history=for_all_chains("history"),
            best_score=np.full(chains, np.iinfo(np.int32).min, dtype=np.int32),
            best_site=np.zeros_like(site),
        ),
        _schedule(first),
    )
