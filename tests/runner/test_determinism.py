"""One seed gives the same bits however the work is cut up."""

import dataclasses
import itertools
from dataclasses import replace

import numpy as np
import pytest

from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cpu.lanes import WIDTH
from gpu_fold.backends.cpu.launch import split_ladders
from gpu_fold.families.lattice.model import packing
from gpu_fold.families.lattice.samplers.replica_exchange.assemble import assemble
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from gpu_fold.families.lattice.samplers.wang_landau import assemble as wang_landau_samples
from gpu_fold.families.lattice.samplers.wang_landau.batch import WangLandauBatch
from gpu_fold.runner.batches import new_shares, plan_batches
from gpu_fold.study.document import read_document, with_value
from gpu_fold.study.points import expand
from tests.reference import enumeration
from tests.support.studies import (
    EVERY_MOVE,
    differing_fields,
    hairpin,
    hp,
    job_of,
    lattice_study,
    parts_of,
    sample,
    study,
    use_engine,
    walls,
)

SWEEP = {
    "model.sequence": ["ctc01", "ctc07"],
    "environment.attract_h": [0, 0.5],
    "environment.size": [6, 9],
}
CAGED = study("k31", "ctc01", (6, 0.5, 0), repeats=35, moves=EVERY_MOVE, steps=7777)


@pytest.fixture(scope="module")
def swept():
    return sample({**CAGED, "sweep": SWEEP})


@pytest.mark.thorough
@pytest.mark.parametrize(("threads", "batch_bytes"), [(2, None), (3, None), (1, 1), (2, 9 << 20)])
def test_threads_and_batch_size_change_nothing(swept, threads, batch_bytes):
    again = sample({**CAGED, "sweep": SWEEP}, CpuBackend(threads), batch_bytes=batch_bytes)
    assert [differing_fields(*pair) for pair in zip(swept, again, strict=True)] == [[]] * 8


def test_a_sweep_is_one_batch_until_memory_runs_out():
    points = expand(read_document({**CAGED, "sweep": SWEEP}))
    counts = [
        len(plan_batches(points, new_shares(points), limit))
        for limit in (CpuBackend.batch_bytes, 9 << 20, 1)
    ]
    assert 1 == counts[0] < counts[1] < counts[2] == 8 * 32


def test_a_point_does_not_depend_on_its_sweep_but_on_its_seed(swept):
    assert differing_fields(sample(CAGED)[0], swept[2]) == []
    assert "cell_samples" in differing_fields(sample({**CAGED, "seed": 2})[0], swept[2])


def test_repeats_differ_and_do_not_depend_on_their_number():
    few, more = (sample({**CAGED, "repeats": repeats})[0].count_sums for repeats in (3, 5))
    assert np.array_equal(few, more[:3])
    assert len({pool.tobytes() for pool in more}) == 5


@pytest.mark.parametrize("steps", [5130, 10240, 10241, 10250, 20485, 47777])
def test_a_long_run_stopped_past_512_rounds_equals_a_shorter_one(steps):
    def content(steps):
        return study("k31", "ctc01", (6, 1, 0), moves=EVERY_MOVE, steps=steps, swap_interval=10)

    job = job_of(content(1e12))
    batch = ExchangeBatch(job.pools, CpuBackend(1))
    for stop in (*range(37, steps, 613), steps):
        batch.advance(stop)
    stopped = dataclasses.replace(assemble(job, parts_of(job, batch)), steps_wanted=steps)
    assert differing_fields(stopped, sample(content(steps))[0]) == []
    assert 16 < stopped.rounds.shape[1] <= 32


@pytest.mark.parametrize("steps", [99, 100, 3200, 3201, 3300, 6450])
def test_every_attempt_and_sample_is_counted_once(steps):
    (samples,) = sample(study(repeats=35, steps=steps))
    assert samples.attempts == steps * 35 * 4
    assert samples.cell_samples.sum() == steps // 100 * 35 * 4
    assert min(steps // 100, 17) <= samples.rounds.shape[1] <= 32


def test_rounds_longer_than_short_lanes_can_count_are_tallied():
    (samples,) = sample(study(steps=2e5, swap_interval=1e5))
    assert samples.attempts == 2e5 * 32


def coils(beads, dimension=3, room=None):
    ladder = {"temperatures": [0.3, 99], "moves": EVERY_MOVE, "steps": 2e4, "swap_interval": 100}
    sequence = ("HPP" * beads)[:beads]
    return lattice_study(hp(sequence, dimension), room, "replica-exchange", repeats=3, **ladder)


@pytest.mark.parametrize(
    "content",
    [
        coils(packing.SHORT_CHAIN_BEADS),
        coils(packing.FLAT_CHAIN_BEADS, 2),
        coils(52, 3, walls("box", packing.SMALL_BOX_SIZE, 1, 1)),
        coils(52, 3, walls("sphere", packing.SMALL_BOX_SIZE, 1, 1)),
        coils(packing.SMALL_TUBE_BEADS, 3, walls("tube", 2, 1, 1)),
        coils(packing.THIN_SLAB_BEADS, 3, walls("slit", packing.THIN_SLAB_SIZE, 1, 1)),
        coils(5, 3, walls("surface", packing.THIN_SLAB_SIZE, 1, 1)),
        coils(150, 2, walls("slit", packing.THIN_SLAB_SIZE, 1, 1)),
    ],
    ids=lambda content: content.get("environment", {"kind": "bulk"})["kind"],
)
def test_narrow_sites_give_what_wide_ones_do_at_their_limit(content, monkeypatch):
    use_engine(monkeypatch, "lockstep")
    system = job_of(content).system
    assert packing.packing_for(system).dtype == np.int16
    (narrow,) = sample(content)
    monkeypatch.setattr(packing, "_narrowest", lambda _: packing.WIDE)
    assert differing_fields(narrow, sample(content)[0]) == []


@pytest.mark.parametrize(
    "content",
    [
        *(
            study(hairpin(n), ("HPP" * n)[:n], size and (size, 1, 0.5), repeats=3, moves=EVERY_MOVE)
            for n, size in [
                (4, None),
                (5, 3),
                (9, 5),
                (68, None),
                (999, 1000),
                (1000, None),
                (1000, 600),
            ]
        ),
        coils(400, 2),
        coils(4, 2, walls("sphere", 2, 1, 0)),
        coils(30, 3, walls("sphere", 4, 1, 0)),
        coils(9, 3, walls("sphere", 1000, 99, 99)),
        coils(9, 3, walls("tube", 999, 99, 99)),
        coils(9, 3, walls("slit", 1000, 99, 99)),
        coils(100, 3, walls("tube", 3, 1, -1)),
        coils(100, 3, walls("surface", 2, 1, -1)),
    ],
)
@pytest.mark.parametrize("engine", ["lockstep", "table"])
def test_chains_stay_valid_and_their_tracked_counts_right(content, engine, monkeypatch):
    use_engine(monkeypatch, engine)
    job = replace(job_of(content), steps=10_000)
    system, room = job.system, job.system.walls
    batch = ExchangeBatch(job.pools, CpuBackend(1))
    start = batch.arguments.chains.site.copy()
    batch.advance(10_000)
    chains = batch.arguments.chains
    assert (chains.site != start).any()
    for sites, counts in zip(chains.site.T, chains.count.T, strict=True):
        coordinates = job.packing.unpack(sites)
        assert len(np.unique(coordinates, axis=0)) == system.beads
        assert (np.abs(np.diff(coordinates, axis=0)).sum(axis=1) == 1).all()
        assert (
            not room
            or enumeration.allowed(coordinates, room.shape, room.size, room.dimension).all()
        )
        assert counts.tolist() == system.counts(coordinates).tolist()


WALKING = lattice_study(
    hp("2D20"),
    walls("surface", None, 0.5, 0.25),
    repeats=35,
    steps=1e5,
    walkers=12,
    windows=3,
    merge_interval=10,
)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "content",
    [
        {**WALKING, "sweep": {"environment.attract_h": [0.5, 2], "environment.size": [9, 20]}},
        lattice_study(hp("2D20"), steps=1e9, stop_at_energy=-11, repeats=5, walkers=3),
        lattice_study(hp("HPHHPPHPHH"), walls("slit", 3, 1), "exact"),
    ],
    ids=["sweep", "search", "exact"],
)
def test_threads_and_batch_size_change_no_density_of_states(content):
    first = sample(content)
    for threads, batch_bytes in (3, None), (2, 1):
        again = sample(content, CpuBackend(threads), batch_bytes=batch_bytes)
        assert not any(differing_fields(*pair) for pair in zip(first, again, strict=True))


@pytest.mark.parametrize("rounds", [3, 16, 64, 70, 80, 81, 700])
def test_a_long_wang_landau_run_that_is_stopped_equals_a_shorter_one(rounds):
    job = job_of(with_value(WALKING, "sampler.steps", 1e12))
    batch = WangLandauBatch(job.pools, CpuBackend(1))
    for stop in (*range(7, rounds * 10, 133), rounds * 10):
        batch.advance(stop)
    stopped = wang_landau_samples.assemble(job, parts_of(job, batch))
    (straight,) = sample(with_value(WALKING, "sampler.steps", rounds * 120))
    assert differing_fields(stopped, straight) == ["complete", "steps_wanted"]
    assert straight.attempts == rounds * 120 * 35


def test_threads_get_whole_ladders_and_every_chain():
    for ladders, rungs, threads in itertools.product(
        [1, 2, 7, 50, 2439], [1, 5, 41, 256], [1, 2, 64]
    ):
        pieces = split_ladders(ladders, rungs, threads, WIDTH)
        edges = [0, *(stop for _, stop in pieces)]
        assert [first for first, _ in pieces] == edges[:-1]
        assert edges[-1] == ladders * rungs
        assert all(first < stop and stop % rungs == 0 for first, stop in pieces)
