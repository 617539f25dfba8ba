"""The sampler `population`: its answers, its errors, its warnings and its bits."""

import dataclasses
import math

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.backends.layout import LOG_BITS
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.analysis.population import analyse
from gpu_fold.families.lattice.kernels import POPULATION
from gpu_fold.families.lattice.keys.moves import SEQUENCE_MOVES
from gpu_fold.families.lattice.samplers.wang_landau.population import PopulationBatch, epoch_at
from gpu_fold.families.lattice.twins.population import fixed_log
from tests.host_cuda.comparisons import check_launch, differences_on_a_gpu
from tests.lattice.test_densities import TABLES, UNITS, expected_warnings, misses, stored
from tests.reference import enumeration
from tests.support.studies import (
    EVERY_MOVE,
    codes,
    covers_as_claimed,
    differing_fields,
    differing_states,
    hp,
    job_of,
    lattice_study,
    point_of,
    sample,
    states_after,
    walls,
)

GO = "go12_bulk.tsv"
SHORT = lattice_study(
    hp("HPHHPPHHPHH"),
    walls("surface", None, 1, 0.5),
    "population",
    repeats=3,
    chains=45,
    steps=16_000,
    moves=EVERY_MOVE,
)


def populations(name, repeats=UNITS, **sampler):
    run = {"chains": 32, "steps": 3e5} | sampler
    return lattice_study(*TABLES[name][:2], "population", repeats=repeats, **run)


@pytest.fixture(scope="module")
def sound():
    return sample(populations(GO), CpuBackend(2))[0]


@pytest.mark.parametrize("name", TABLES)
def test_populations_give_every_stored_density(name):
    deep = name in ("hp14_bulk.tsv", "hp20_square.tsv")
    point = point_of(populations(name, steps=8e5 if deep else 3e5))
    assert misses(point, *stored(name)) == {}
    assert codes(point) <= expected_warnings(name)  # this run can just tell those peaks apart


def test_the_same_comparison_rejects_a_biased_resampling(monkeypatch):
    """After each epoch, the deepest chain of each population replaces all the others."""
    end_epoch = PopulationBatch._end_epoch

    def biased(batch):
        end_epoch(batch)
        _, chains, walkers, *_ = batch.arguments
        firsts = np.arange(0, batch.chains, walkers.walkers)
        deepest = firsts + walkers.walker_state[layout.SCORE].reshape(len(firsts), -1).argmax(
            axis=1
        )
        for values in (chains.site, chains.count, walkers.walker_state):
            values[:, : batch.chains] = values[:, deepest.repeat(walkers.walkers)]

    assert misses(point_of(populations(GO, chains=8)), *stored(GO)) == {}
    monkeypatch.setattr(PopulationBatch, "_end_epoch", biased)
    assert misses(point_of(populations(GO, chains=8)), *stored(GO))


def test_visits_count_with_the_weights_that_they_were_made_under(monkeypatch):
    """Weights that swing by a factor of 4 leave g right, unless all visits get the last weights."""
    end_epoch, swing = PopulationBatch._end_epoch, int(fixed_log.py_func(4.0))

    def swinging(batch):
        end_epoch(batch)
        rounds = batch.step // batch._job.interval
        if rounds in (768, 1024):  # in the middle of a sampled stage, and at its end
            way = 1 if rounds == 768 else -1
            batch.arguments.estimates.table[layout.LN_G].reshape(UNITS, -1)[:, -1] += way * swing
            batch._carried.reshape(UNITS, -1)[:, -1] /= 4.0**way

    monkeypatch.setattr(PopulationBatch, "_end_epoch", swinging)
    (samples,) = sample(populations(GO), CpuBackend(2))
    assert misses(analyse(samples, {}), *stored(GO)) == {}
    plain = dataclasses.replace(samples, weighted_visits=samples.visits.astype(float))
    assert misses(analyse(plain, {}), *stored(GO))


@pytest.mark.thorough
def test_wide_populations_have_smaller_errors_and_no_bias_that_shows():
    narrow, wide = (point_of(populations(GO, 32, chains=n)) for n in (16, 256))
    errors = [point.tables["density_of_states"]["ln_g_err"].mean() for point in (narrow, wide)]
    assert 2.5 < errors[0] / errors[1] < 6.4  # 4, and each error is known to an eighth
    assert misses(wide, *stored(GO)) == {}
    assert not wide.warnings


@pytest.mark.thorough
@pytest.mark.parametrize("seeds", [60, pytest.param(500, marks=pytest.mark.slow)])
def test_errors_of_ln_g_cover_as_often_as_they_claim(seeds):
    content = populations(GO, 8, chains=16, steps=1e5) | {"sweep": {"seed": list(range(seeds))}}
    _, truth = enumeration.ln_g(*stored(GO))
    tables = [point.tables["density_of_states"] for point in gpu_fold.run(content).points]
    scores = np.array([(table["ln_g"] - truth) / table["ln_g_err"] for table in tables]).T
    scores = scores[[0, 3, -1]]
    print("within 1 and 2 errors:", *((np.abs(scores) < width).mean(axis=1) for width in (1, 2)))
    assert covers_as_claimed(scores, 7, split=True)
    assert not covers_as_claimed(scores * 2.5, 7, split=True)


def test_a_knotted_protein_at_a_fiftieth_of_its_depth_is_wrong_and_says_so():
    point = point_of(lattice_study({"kind": "go", "native": "k31"}, None, "population", steps=1e5))
    assert not abs(point.melting_temperature.value - 0.659) < 0.02
    assert "too_shallow" in codes(point)


def test_the_levels_that_a_native_start_crossed_do_not_bar_the_way_back(monkeypatch):
    """On the way down in energy ln g falls, so any rise of its estimate is a false barrier."""

    def highest_barrier():
        run = {"chains": 32, "steps": 1e5, "start": "native", "knots": False}
        content = lattice_study({"kind": "go", "native": "k52"}, None, "population", **run)
        (samples,) = sample(content, CpuBackend(2))
        ln_g = samples.ln_g[:, -1, np.argsort(-samples.class_energy)][:, 1:]
        return (ln_g - np.minimum.accumulate(ln_g, axis=1)).max()

    assert highest_barrier() < 3
    monkeypatch.setattr(PopulationBatch, "_forget_passed_levels", lambda _: None)
    assert highest_barrier() > 3


def test_each_sign_alone_makes_a_run_too_shallow(sound):
    def message(**spoilt):
        warnings = analyse(dataclasses.replace(sound, **spoilt), {}).warnings
        return " ".join(each.message for each in warnings if each.code == "too_shallow")

    assert message() == ""
    old = sound.age_sums.copy()
    old[..., -1] = sound.visits[..., -1] * sound.steps // sound.merge_interval // 4
    assert "at E = -9 had been away" in message(age_sums=old)
    drifting = sound.weighted_visits.copy()
    drifting[:, -1, -2:] *= 1.5
    assert "lowest energies changed by" in message(weighted_visits=drifting)
    drifting = sound.weighted_visits.copy()
    drifting[:, -1, 3] *= 1.3
    assert "changed by" in message(weighted_visits=drifting)
    assert "settle only after 300,001 steps" in message(settling_steps=sound.steps + 1)


@pytest.mark.parametrize(
    ("room", "chains", "steps", "code"),
    [
        (walls("surface", 1000, 1, 1), 64, 2e4, "wall_not_touched"),
        (walls("slit", 40, 0.5, -1), 512, 16_000, "too_shallow"),
        (walls("surface", 200, 1, -1), 8, 2e5, "too_shallow"),
    ],
)
def test_chains_that_have_not_spread_through_a_large_room_are_flagged(room, chains, steps, code):
    run = {"chains": chains, "steps": steps, "start": "unfolded", "moves": SEQUENCE_MOVES}
    content = lattice_study(hp("HPHPPHHP"), room, "population", **run)
    assert code in codes(point_of(content))


@pytest.mark.thorough
def test_chains_do_not_stick_to_a_distant_repulsive_wall():
    system = hp("HPHPPHHP"), walls("surface", 200, -1, -1)
    exact = point_of(lattice_study(*system, "exact")).tables["density_of_states"]
    point = point_of(lattice_study(*system, "population", repeats=UNITS, chains=64, steps=4e5))
    assert misses(point, exact["energy"], exact["count"]) == {}
    assert not point.warnings


def test_a_level_with_old_visitors_loses_weight_and_one_without_visitors_gains():
    batch = PopulationBatch(job_of(populations(GO, 1)).pools, CpuBackend(1))
    table, ledger = batch.arguments.estimates.table, batch.arguments.estimates.ledger
    table[layout.SEEN, :6], ledger[layout.EPOCHS] = 1, 1000
    ledger[layout.FRESH, :5] = 100
    ledger[layout.BURDEN, :5] = 100 * layout.AGE_STEPS**2 * np.array([1, 1, 1, 1, 10_000])
    batch._end_epoch()
    factor = 2 ** (table[layout.LN_G] / 2 ** (LOG_BITS + 32))
    young, unvisited = 1 - 0.2 / layout.MEMORY, 1 - 1 / layout.MEMORY
    expected = [*[young] * 4, layout.MAX_FACTOR, *[unvisited] * 5]
    assert factor == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("factor", [0.125, 0.3, 0.97, 1.0, 1.5, 2.0])
def test_the_fixed_point_logarithm(factor):
    assert fixed_log.py_func(factor) / 2 ** (LOG_BITS + 32) == pytest.approx(
        math.log2(factor), abs=1e-9
    )


def test_epochs_follow_each_other_and_end_every_stage():
    edges = [0]
    while edges[-1] < 1 << 20:
        assert epoch_at(edges[-1]) == epoch_at(epoch_at(edges[-1])[-1])
        edges.append(epoch_at(edges[-1]).stop)
    assert {1 << power for power in range(4, 21)} <= set(edges)


@pytest.mark.parametrize("step", [200, 3200, 5000, 6400])
def test_a_run_goes_on_from_any_step_with_the_same_bits(step):
    earlier = states_after(SHORT, CpuBackend(2), step)
    continued, straight = (
        states_after(SHORT, CpuBackend(1), 16_000, each) for each in (earlier, ())
    )
    assert differing_states(continued, straight) == set()


def test_a_population_gives_all_that_wang_landau_gives():
    system = hp("HHPHPPHHPHH"), walls("surface", None, 1, 1)
    asked = {"knots": True, "keep_conformations": 20}
    wide = point_of(lattice_study(*system, "population", chains=32, steps=3e4, **asked))
    deep = point_of(lattice_study(*system, steps=1e6, **asked))
    assert wide.estimates.keys() == deep.estimates.keys()
    columns = [{(name, each) for name in p.tables for each in p.tables[name]} for p in (wide, deep)]
    assert columns[0] ^ columns[1] == {("density_of_states", "ln_g_wang_landau")}
    assert len(wide._source.kept.step) == 8 * 20


@pytest.mark.thorough
@pytest.mark.parametrize("order", ["backward", "shuffled"])
def test_host_run_matches_the_twin_with_one_launch_for_each_epoch(order, host_cupy, nvrtc):
    cupy, content = host_cupy(order=order), SHORT | {"sampler": SHORT["sampler"] | {"steps": 7000}}
    batch = PopulationBatch(job_of(content).pools, CudaBackend())
    batch.advance(7000)
    assert differing_states(batch.states(), states_after(content, CpuBackend(1), 7000)) == set()
    assert len(cupy.launches) == 2 * 4 + 1
    assert cupy.launches[0].grid == (2,)
    check_launch(cupy.launches[1], POPULATION, nvrtc)


def test_chains_of_nearby_lengths_share_a_batch_and_not_their_bits():
    sequences = ["HPHHPPHHPHH", "HHPHHPHHP", "HPHHPPHHPHHPH"]
    together = sample(SHORT | {"sweep": {"model.sequence": sequences}})
    for sequence, samples in zip(sequences, together, strict=True):
        assert differing_fields(sample(SHORT | {"model": hp(sequence)})[0], samples) == []


@pytest.mark.gpu
def test_a_physical_gpu_matches_the_twin():
    assert differences_on_a_gpu(SHORT) == []
