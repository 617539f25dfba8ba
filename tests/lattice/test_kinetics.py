"""First passages and cycles, against the master equation of a short chain."""

from functools import cache

import numpy as np
import pytest
from scipy import stats

import gpu_fold
from gpu_fold.analysis.survival import GROUPS, Passages
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.lattice.samplers.kinetics.assemble import assemble
from gpu_fold.families.lattice.samplers.kinetics.batch import KineticsBatch
from gpu_fold.families.lattice.samplers.kinetics.job import KineticsJob
from gpu_fold.study.document import with_value
from tests.reference.master_equation import MasterEquation
from tests.support.runs import differing
from tests.support.studies import (
    FALSE_ALARMS,
    SMALL_TREFOIL,
    codes,
    covers_as_claimed,
    differing_fields,
    disagreements,
    hp,
    job_of,
    lattice_study,
    parts_of,
    point_of,
    sample,
    walls,
)

SHORT, COLD = "RULFD", 0.5
FLAT = {"kind": "go", "native": "RRULLUR", "dimension": 2, "sequence": "HPHPPHHP"}


@cache
def short_chain(cranks=True):
    return MasterEquation(SHORT, cranks=cranks)


def passages(steps=1e6, **keys):
    model = {"kind": "go", "native": SHORT}
    return lattice_study(model, None, "kinetics", temperature=COLD, steps=steps, **keys)


def cycles(length, **keys):
    keys = {"temperature": 0.4, "cycle_length": length, **keys}
    return lattice_study(FLAT, walls("box", 4, 2), "cycle", **keys)


def test_the_mean_passage_and_the_survival_curve_are_those_of_the_master_equation():
    point = point_of(passages(runs=8000))
    table, survival = point.tables["first_passage"], point.tables["survival"]
    assert not point.warnings
    assert table["mean_time_err"] < 0.005 * table["mean_time"]
    assert disagreements(table, {"mean_time": short_chain().mean_passage(COLD)}, GROUPS) == {}
    early = {name: values[:40:4] for name, values in survival.items()}
    exact = short_chain().surviving(COLD, early["step"])
    assert disagreements(early, {"never_folded": exact}, 10_000) == {}
    assert disagreements(table, {"mean_time": short_chain(False).mean_passage(COLD)}, GROUPS)


def coverage(steps, seeds=500):
    """The scores of the mean, and whether the intervals of the mean and the rate hold it."""
    content = {**passages(steps, repeats=2), "sweep": {"seed": list(range(seeds))}}
    table, exact = gpu_fold.run(content).table("first_passage"), short_chain().mean_passage(COLD)
    holds = (table["mean_time_low"] < exact) & (exact < table["mean_time_high"])
    assert (holds == (table["rate_low"] < 1 / exact) & (1 / exact < table["rate_high"])).all()
    scores = (table["mean_time"] - exact) / table["mean_time_err"]
    print(f"{steps:g} steps, {table['censored'].mean() / 256:.0%} censored: {holds.mean():.1%}")
    claimed = stats.binomtest(int(holds.sum()), seeds, 0.95).pvalue > FALSE_ALARMS
    return claimed and covers_as_claimed([scores], GROUPS - 1)


@pytest.mark.thorough
@pytest.mark.parametrize("in_means", [1000, 1], ids=["whole", "a third censored"])
def test_the_intervals_cover_as_often_as_they_claim(in_means):
    assert coverage(round(in_means * short_chain().mean_passage(COLD)))


def test_runs_that_shared_their_draws_would_be_noticed(monkeypatch):
    own = KineticsJob.streams
    monkeypatch.setattr(KineticsJob, "streams", lambda *a: own(*a)[:, np.arange(128) // 4])
    assert not coverage(1e6, seeds=200)


def test_censored_runs_are_counted_and_flagged():
    some, none = point_of(passages(100)), point_of(with_value(passages(3), "model.native", "k31"))
    runs = some.tables["runs"]
    assert codes(some) == {"censored"}
    assert set(runs["folding_time"][runs["folded"] == 0]) == {100}
    assert some.attempts == runs["folding_time"].sum() + 1024 * 4 * 6**3
    assert codes(none) == {"few_passages", "few_knot_tests"}
    assert np.isnan(none.estimates["folding_time"].value)
    assert none.tables["first_passage"]["mean_time_low"][0] == pytest.approx(3 * 1024 / np.log(40))


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_the_survival_curve_is_scipys():
    generator = np.random.default_rng(1)
    time, arrived = generator.integers(1, 60, 300), generator.random(300) < 0.7
    theirs = stats.ecdf(stats.CensoredData.right_censored(time, ~arrived)).sf
    steps = np.arange(5, 50)
    ours, band = Passages(time, arrived).surviving(steps), theirs.confidence_interval(0.682689)
    np.testing.assert_allclose(ours["share"], theirs.evaluate(steps))
    np.testing.assert_allclose(ours["share"] + ours["share_err"], band.high.evaluate(steps), 1e-5)


def test_an_energy_is_a_goal_like_the_native_state():
    (by_contacts,), (by_energy,) = sample(passages()), sample(passages(stop_at_energy=-1.5))
    assert differing_fields(by_contacts, by_energy) == ["stop_energy"]


def test_a_cycle_judges_an_energy_with_the_walls_as_they_end():
    """The chain alone cannot reach -5."""
    ending = [point_of(cycles(3200, stop_at_energy=-5, schedule=s)) for s in ([0, 1], [1, 0])]
    assert [point.diagnostics["folded_runs"] > 0 for point in ending] == [True, False]


def test_sparse_tests_for_knots_are_flagged():
    assert "few_knot_tests" in codes(point_of(with_value(KNOTTING, "sampler.knot_interval", 1e5)))


def test_the_yield_of_each_cycle_is_that_of_the_master_equation():
    content = cycles(320, cycles=3, runs=4000, warm_up=0)
    equation = MasterEquation(FLAT["native"], 2, 4, hydrophobic=(0, 2, 5, 6))
    table, start = point_of(content).tables["cycles"], job_of(content).system.start()
    falling, rising = (
        equation.cycle_yields(start, 0.4, strengths, 10, 3)
        for strengths in (np.linspace(2, 0, 32), np.linspace(0, 2, 32))
    )
    assert disagreements(table, {"yield": falling}, 10_000) == {}
    assert disagreements(table, {"yield": rising}, 10_000)


def test_a_slow_cycle_yields_the_equilibrium_share():
    counted = lattice_study(FLAT, walls("box", 4), "exact", working_temperature=0.4)
    exact = {"yield": point_of(counted).estimates["native_probability"].value}
    for length, agrees in (320, False), (160_000, True):
        point = point_of(cycles(length, runs=256))
        share = point.estimates["cycle_yield"]
        print(length, share, exact)
        table = {"yield": share.value, "yield_err": share.error}
        assert (disagreements(table, exact, GROUPS) == {}) == agrees
        assert point.tables["cycle_trace"]["p_native"][-1] == pytest.approx(share.value)
        assert point.estimates["assisted_rate"].value == pytest.approx(10 * share.value)


KNOTTING = lattice_study(
    {"kind": "go", "native": SMALL_TREFOIL},
    walls("box", 5),
    "kinetics",
    repeats=3,
    runs=20,
    temperature=0.6,
    steps=1.4e5,
    stop_at_energy=-16,
    knot_interval=7000,
)


@pytest.mark.parametrize("content", [KNOTTING, cycles(640, repeats=35, runs=5)])
def test_no_stop_batch_or_thread_changes_a_run(content):
    job, (straight,) = job_of(content), sample(content)
    assert 0 < straight.arrived.sum() < job.chains
    assert differing_fields(sample(content, CpuBackend(2), batch_bytes=1)[0], straight) == []
    batch = KineticsBatch(job.pools, CpuBackend(2))
    while batch.step < job.steps:
        batch.advance(min(batch.step + 9973, job.steps))
        batch = KineticsBatch(job.pools, CpuBackend(2), batch.states())
    assert differing_fields(assemble(job, parts_of(job, batch)), straight) == []


def test_a_knotting_time_is_that_of_the_first_test_that_finds_one():
    (samples,) = sample({**KNOTTING, "repeats": 16})
    on_time = (samples.knot_time % 7000 == 0) | samples.arrived & (
        samples.knot_time == samples.time
    )
    assert samples.knotted.any()
    assert on_time.all()
    assert (samples.knot_time <= samples.time).all()
    assert (samples.knot_time == samples.time)[~samples.knotted].all()


@pytest.mark.parametrize(
    ("content", "key", "more"),
    [(KNOTTING, "sampler.steps", 4e5), (cycles(640, cycles=2), "sampler.cycles", 5)],
)
def test_an_extended_run_equals_a_straight_one(content, key, more, tmp_path, attempts):
    longer = with_value(content, key, more) | {"repeats": 9}
    gpu_fold.run(content, tmp_path / "extended")
    gpu_fold.run(longer, tmp_path / "extended")
    gpu_fold.run(longer, tmp_path / "straight")
    assert differing(tmp_path / "extended", tmp_path / "straight") == []


@pytest.mark.parametrize("content", [KNOTTING, cycles(640)])
def test_a_run_stopped_at_once_still_has_its_report(content, tmp_path):
    (point,) = gpu_fold.run(content, tmp_path, max_time=1e-9).points
    assert "incomplete" in codes(point)
    assert "Stopped early" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(gpu_fold.InputError, match="no equilibrium"):
        point.thermodynamics([1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (passages() | {"model": hp("HPHH")}, "stop_at_energy: this model has no native"),
        (passages(stop_at_energy=2), "Bound states are negative"),
        (passages(moves={"pull": 1}), "moves: unknown key"),
        (cycles(100) | {"environment": walls("box", 4)}, "set attract_h or attract_p"),
        (cycles(100), "must be a multiple"),
        (cycles(100, schedule=[]), "sampler.schedule"),
        (cycles(1e15, cycles=2), "over 1e.15 steps"),
    ],
)
def test_what_cannot_be_timed_is_refused(content, message):
    with pytest.raises(gpu_fold.InputError, match=message):
        job_of(content)


@pytest.mark.parametrize(("warm_up", "is_short"), [(1e4, True), (1e6, False)])
def test_a_long_chain_that_had_no_time_to_relax_says_so(warm_up, is_short):
    keys = {"temperature": 1, "steps": 100, "stop_at_energy": -15, "runs": 1, "repeats": 2}
    point = point_of(lattice_study(hp("H100"), None, "kinetics", warm_up=warm_up, **keys))
    assert ("short_warm_up" in codes(point)) == is_short
