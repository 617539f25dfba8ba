"""Knots while sampling: the kernel against knot typing, and the averages that come of it."""

from dataclasses import replace

import numpy as np
import pytest

from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.analysis import replica_exchange
from gpu_fold.families.lattice.kernels import ENUMERATION
from gpu_fold.families.lattice.model.geometry import unit_steps
from gpu_fold.families.lattice.samplers import knot_tests as knots
from gpu_fold.families.lattice.samplers.enumeration.batch import ExactBatch
from gpu_fold.families.lattice.samplers.replica_exchange.batch import ExchangeBatch
from gpu_fold.structure.alexander import polynomial
from gpu_fold.structure.kmt import reduced
from gpu_fold.structure.knots import by_centre
from gpu_fold.study.document import with_value
from tests.host_cuda.stand_in import FAST
from tests.support.advice import cured
from tests.support.studies import (
    SMALL_TREFOIL,
    codes,
    conformations_of,
    differing_fields,
    disagreements,
    globules,
    hairpin,
    hp,
    job_of,
    lattice_study,
    point_of,
    sample,
    study,
    verdicts_of,
    walls,
)

SMALL = {"kind": "go", "native": SMALL_TREFOIL}
LADDER = [0.6, 0.7, 0.8]


def determinant(coefficients):
    return abs(np.polyval(coefficients, -1))


@pytest.mark.parametrize("sites", ["narrow", "wide"])
def test_what_kmt_leaves_is_judged_as_knot_typing_does(sites):
    verdicts, chains = verdicts_of(globules(sites)), conformations_of(globules(sites))
    left = verdicts != layout.REDUCED
    typed = np.array([determinant(by_centre(points * 1.0)) > 1 for points in chains[left]])
    assert 0 < typed.sum() < len(typed)  # so KMT alone would be wrong
    assert verdicts[left].tolist() == np.where(typed, layout.KNOTTED, layout.UNKNOTTED).tolist()


def test_kmt_never_straightens_a_knot_whose_ends_lie_outside():
    """There every closure agrees, so the answer is certain."""
    knotted, batch = {True: [], False: []}, globules()
    for points, verdict in zip(conformations_of(batch), verdicts_of(batch), strict=True):
        reach = points @ unit_steps(3).T
        outward = reach[[0, -1]] == reach.max(axis=0)
        if outward.any(axis=1).all():
            rays = unit_steps(3)[outward.argmax(axis=1)] + [[0.01, 0.02, 0.03], [0.03, 0.01, 0.02]]
            found = polynomial(reduced(points, rays), rays)
            knotted[verdict == layout.REDUCED].append(found != (1,))
    assert len(knotted[True]) > 30
    assert not any(knotted[True])
    assert any(knotted[False])


def with_tails(length):
    """The small trefoil between two straight tails."""
    return "F" * length + SMALL["native"] + "R" * length


def test_the_longest_chain_overflows_nothing(host_cupy):
    """Its ends are about as far from its centre as any can be. The sanitizer watches the sums."""
    host_cupy()
    content = study(with_tails(488), start="native", temperatures=[0.01], repeats=1, steps=100)
    (samples,) = sample(with_value(content, "sampler.knot_interval", 1), CudaBackend())
    assert samples.cell_verdicts.sum(axis=0).tolist() == [0, 0, 1, 0]


@pytest.mark.thorough
def test_p_knot_is_the_share_of_knotted_chains_under_both_samplers():
    """Repelling walls squeeze the chain, and knot it, as it cools."""
    system = hp("P170"), walls("box", 6, 0, -1)
    keys = {"temperatures": [0.6, 1, 2], "moves": {"pull": 1, "rebridge": 2}, "knot_interval": 3000}
    crowd = lattice_study(*system, "replica-exchange", repeats=1280, steps=3e4, **keys)
    batch = ExchangeBatch(
        job_of(with_value(crowd, "sampler.knot_interval", 1e9)).pools, CpuBackend(2)
    )
    batch.advance(batch.steps)
    on_rung = (verdicts_of(batch) == layout.KNOTTED)[batch.arguments.ladders.occupant]
    direct = on_rung.reshape(-1, 3).mean(axis=0)
    spread = np.sqrt(direct * (1 - direct) / 1280)
    for kind, more in ("replica-exchange", {"swap_interval": 1000}), ("wang-landau", {}):
        steps = 5e5 if more else 4e6
        point = point_of(lattice_study(*system, kind, repeats=16, steps=steps, **keys, **more))
        table = point.tables["thermodynamics"]
        joined = {"p_knot": table["p_knot"], "p_knot_err": np.hypot(table["p_knot_err"], spread)}
        print(direct, table["p_knot"], table["p_kmt"], joined["p_knot_err"])
        assert disagreements(joined, {"p_knot": direct}, 16, families=2) == {}
        # As if the samples that were not tested had no knot.
        assert disagreements(joined | {"p_knot": table["p_knot"] / 3}, {"p_knot": direct}, 16, 2)
        assert (table["p_kmt"] > table["p_knot"]).all()


def test_knots_along_q_and_along_the_energy_add_up_to_p_knot():
    keys = {"temperatures": LADDER, "steps": 2e6, "start": "native", "knot_interval": 1}
    point = point_of(lattice_study(SMALL, None, "replica-exchange", **keys))
    profile, joint = point.tables["free_energy_profile"], point.tables["joint_density"]
    temperature, own = profile["temperature"][0], joint["quantity"] == "knot"
    (whole,) = point.thermodynamics(temperature)["p_knot"]
    assert 0.1 < whole < 0.9
    assert profile["p_knot"][[0, -1]] == pytest.approx([0, 1])
    assert np.exp(-profile["free_energy"] / temperature) @ profile["p_knot"] == pytest.approx(whole)
    weights = np.exp(joint["ln_g"] - joint["energy"] / temperature)[own]
    assert np.average(joint["value"][own], weights=weights) == pytest.approx(whole)


@pytest.mark.parametrize("kind", ["replica-exchange", "wang-landau"])
def test_testing_for_knots_changes_no_other_sample(kind):
    keys = {"temperatures": LADDER, "steps": 64_000}
    off, on = (
        sample(lattice_study(SMALL, None, kind, **keys, **more))[0]
        for more in ({"knots": False}, {"knot_interval": 1})
    )
    assert sorted(differing_fields(off, on)) == ["cell_verdicts", "knot_interval"]
    assert on.cell_verdicts.sum(axis=1).tolist() == on.cell_samples.tolist()


def endings(start, beads, size):
    """Every way to go on from `start` within a box."""
    if len(start) == beads:
        yield start
        return
    for step in unit_steps(3).tolist():
        site = tuple(a + b for a, b in zip(start[-1], step, strict=True))
        if site not in start and min(site) >= 0 and max(site) < size:
            yield from endings([*start, site], beads, size)


def test_enumeration_tests_every_walk(host_cupy, monkeypatch):
    """Those of one branch, which starts as the small trefoil does."""
    host_cupy(flags=FAST)
    monkeypatch.setattr("gpu_fold.families.lattice.samplers.enumeration.batch.MAX_WALKS", np.inf)
    job, fork = replace(job_of(lattice_study(SMALL, walls("box", 4), "exact")), branches=1), 17
    stem = (job.system.protein.native - job.system.protein.native.min(axis=0))[: fork + 1]
    walks = np.array([*endings(list(map(tuple, stem.tolist())), 24, 4)])
    crowd = lattice_study(SMALL, None, "replica-exchange", temperatures=1, steps=1)
    tester = ExchangeBatch(job_of(crowd | {"repeats": len(walks)}).pools, CpuBackend(1))
    tester.arguments.chains.site[:] = tester._pools[0].job.packing.pack(walks).T
    expected = np.bincount(verdicts_of(tester), minlength=layout.VERDICT_KINDS)
    assert expected[[layout.REDUCED, layout.KNOTTED]].all()

    ways = np.array([["RLUDFB".index(step)] for step in SMALL["native"][:fork]], dtype=np.int8)
    place = np.array([np.ravel_multi_index(stem[0] + 1, (6, 6, 6))], dtype=np.int32)
    for backend in (CpuBackend(1), CudaBackend()):
        batch = ExactBatch(job.pools, backend)
        branch = {"start": backend.upload(place), "ways": backend.upload(ways)}
        branch["start_site"] = backend.upload(0 * place)  # only optional terms read it
        tree = batch.arguments.tree._replace(fork=np.int32(fork), branches=np.int32(1), **branch)
        census = batch.arguments.census._replace(stop_branch=np.int32(1))
        backend.launch(ENUMERATION, batch.arguments._replace(tree=tree, census=census))
        counted = backend.download(census.histogram).sum(axis=(0, 1))[layout.SUMS :]
        assert counted.tolist() == expected.tolist()


def test_knots_are_tested_by_default_only_if_the_native_has_one():
    assert job_of(study("k31", swap_interval=1000)).knot_interval == 103_000
    assert job_of(study("k31", knots=False, knot_interval=5)).knot_interval == 0
    assert job_of(study(hairpin(41))).knot_interval == 0
    assert job_of(study(hairpin(41), knot_interval=150)).knot_interval == 200
    assert job_of(study(hairpin(301))).knot_interval == 0
    assert job_of(study(with_tails(150))).knot_interval > 0
    with pytest.raises(ValueError, match="square lattice cannot be knotted"):
        job_of(lattice_study(hp("H30", 2), steps=1, knots=True))


def test_few_tests_and_assumed_knots_are_flagged(monkeypatch):
    content = study("k52", start="native", temperatures=[0.1], knot_interval=500)
    assert "few_knot_tests" in codes(point_of(content))
    roomy = knots.describe_closure
    monkeypatch.setattr(
        knots, "describe_closure", lambda job: roomy(job)._replace(max_crossings=np.int32(4))
    )
    point = replica_exchange.analyse(sample(content)[0], {})
    assert job_of(cured(content, point, "knots_assumed")).knot_interval == 0
    assert point.tables["thermodynamics"]["p_knot"] == pytest.approx(1)
