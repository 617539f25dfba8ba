"""The benchmarks take too long for the tests, but they must import, and their model must add up."""

import re
import runpy
from importlib import import_module
from itertools import islice
from pathlib import Path

import pytest
from scipy import stats

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.runner.batches import new_shares
from gpu_fold.runner.launches import LAUNCH_SECONDS, new_batch
from gpu_fold.study.builtin import example_text
from gpu_fold.study.document import read_document, with_value
from gpu_fold.study.points import expand
from tests.support.studies import hp, lattice_study, states_after, study

FOLDER = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize("script", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_a_benchmark_can_be_imported(script, monkeypatch, request):
    if script.stem == "topoly_agreement":
        pytest.importorskip("topoly")
    if script.stem == "cuda_figures":
        request.getfixturevalue("nvrtc")
    monkeypatch.syspath_prepend(FOLDER)
    assert runpy.run_path(str(script))["__doc__"]


@pytest.fixture
def model(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return import_module("device_model")


@pytest.fixture
def script(model):
    return import_module("depth_and_work")


def points_of(content):
    return expand(read_document(content))


def bounds(model, content):
    points = points_of(content)
    return model.bounds_of(points, model.plan_batches(points, model.new_shares(points), 1 << 32))


def test_the_model_has_its_anchors_and_batches_share_only_the_throughput(model):
    assert max(bounds(model, study("k31", "ctc01", (6, 0.5, 0), steps=4e8))) == pytest.approx(
        4e8 / 1.1e6
    )
    assert max(bounds(model, lattice_study(hp("3D48.1"), steps=34e6, walkers=1))) == pytest.approx(
        100
    )
    wide = study("k31", repeats=25_000, steps=29e4, moves={"kink-jump": 1})
    assert max(alone := bounds(model, wide)) == pytest.approx(1)
    beside = bounds(model, wide | {"sweep": {"sampler.steps": [29e4, 14.5e4]}})
    assert beside == pytest.approx((alone.by_depth, 1.5))


def test_the_counts_are_those_of_a_batch_that_runs(model):
    class Counted(CpuBackend):
        def launch(self, *arguments):
            asked["waits"] += 1
            super().launch(*arguments)

        def download(self, array):
            return self.upload(array)

        def upload(self, array):
            asked.update({"copies": 1, "bytes copied": array.nbytes})
            return super().upload(array)

    asked, content = model.Counter(), study(steps=6e4, knots=True, knot_interval=5000)
    gpu = model.modelled(points_of(content))
    assert gpu.device_seconds < LAUNCH_SECONDS
    states_after(content, Counted(1), 60_000)
    assert {name: gpu.counts[name] for name in asked} == asked
    assert gpu.counts["launches"] > asked["waits"] > 30
    assert gpu.counts["checkpoints"] == 1


def test_a_sample_stands_for_like_batches_and_unmeasured_bytes_are_a_bound(model, monkeypatch):
    points = points_of(study(steps=6e4, sweep={"model.contact": [1, 1.01, 1.02, 1.03, 1.04, 1.05]}))
    monkeypatch.setattr(model, "MAX_BATCH_BYTES", 25 * points[0].job.pools[0].bytes_needed)
    monkeypatch.setattr(model, "SAMPLED_POINTS", 1)
    gpu, batch = model.modelled(points), new_batch(points, new_shares(points), CpuBackend(1))
    batch.advance(60_000)
    saved = sum(array.nbytes for state in batch.states() for array in state.values())
    assert gpu.bytes_measured
    assert gpu.batches == gpu.counts["checkpoints"] == 2
    assert gpu.counts["bytes saved"] == pytest.approx(saved, rel=0.05)
    monkeypatch.setattr(model, "MEASURED_WORK", 0)
    bound = model.modelled(points)
    assert not bound.bytes_measured
    assert all(bound.counts[kind] >= count for kind, count in gpu.counts.items())
    assert model.modelled(points, whole=True) == gpu


def test_the_survey_finds_the_studies_and_can_miss_its_target(
    script, model, monkeypatch, capsys, tmp_path
):
    names = set(script.lattice_studies())
    assert {"screen", "adsorption", "wide-cage"} < names
    assert not names & {"hairpin", "lasso", "quick"}
    with pytest.raises(SystemExit, match="needs the steps"):
        script.survey(["quick"], 1, 0.01)
    monkeypatch.chdir(tmp_path)
    Path("quick").write_text(re.sub(r"precision = .*", "steps = 5e6", example_text("quick")))
    assert script.survey(["quick"], 1, 0.01)
    assert re.search(r"quick +5.0e\+06 +3.2e\+08 +64 +1 +\S+ +scaled", capsys.readouterr().out)
    monkeypatch.setitem(model.HOST_COSTS, "launches", 0.01)
    assert not script.survey(["quick"], 1, 0.01)
    assert "MISSED by quick" in capsys.readouterr().out


def test_a_race_scales_by_the_errors_and_needs_runs_that_agree(script, tmp_path, attempts, capsys):
    assert script.times_sooner(gpu_fold.Estimate(1, 0.1), 3, gpu_fold.Estimate(1, 0.3), 5) == (
        pytest.approx(15)
    )
    gpu_fold.run(content := study(steps=5e4), narrow := tmp_path / "narrow", threads=2)
    other = with_value(content, "model.contact", 1.2)
    gpu_fold.run(other, wide := tmp_path / "wide", threads=1)
    assert not script.race(wide, narrow, "melting_temperature")
    assert "the values disagree. Target 10 MISSED" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="not on two cores"):
        script.race(narrow, wide, "melting_temperature")
    with pytest.raises(SystemExit, match=r"no melting with an error, but: .*melting_temperature"):
        script.race(wide, narrow, "melting")


@pytest.mark.thorough
def test_runs_that_pass_are_right_and_without_their_checks_they_are_not(monkeypatch):
    """The quick part of the standing benchmark: its short runs, on three of its systems."""
    monkeypatch.syspath_prepend(FOLDER)
    honesty = import_module("honesty")
    systems = enumerate(islice(honesty.drawn_systems(1), 8, 13, 2))
    runs = [run for n, each in systems for run in honesty.runs_of(each, 100 * n, 1, ample=False)]
    passed = [run for run in runs if not run.codes]
    assert len(runs) / 4 < len(passed) < len(runs)
    assert max(run.miss for run in passed) < honesty.GROSS < max(run.miss for run in runs)
    outside = sum(run.miss > run.allowed for run in passed)
    assert stats.binomtest(outside, len(passed), 0.02, "greater").pvalue > 0.01
