"""A run that is asked for a precision: where it stops, what it chooses, and how it goes on."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest

import gpu_fold
from gpu_fold.analysis.jackknife import jackknife_error, leave_one_out
from gpu_fold.study import steering
from gpu_fold.study.document import override, read_document, with_value
from gpu_fold.study.points import expand
from tests.support.runs import ROOT, command, differing
from tests.support.studies import GO12, codes, covers_as_claimed, hp, point_of, study, walls

T_M = "melting_temperature"
# Too long to be counted at once, so a pilot finds its ladder.
OPEN = {
    "model": hp("HPHHPPHHPHH"),
    "environment": walls("surface", 8, 0.3),
    "sampler": {"swap_interval": 100, "precision": {T_M: "1%"}},
}


def to_precision(error, **keys):
    return study(**{"steps": None, "precision": {T_M: error}} | keys)


def exact(content):
    return point_of(content | {"sampler": {"kind": "exact"}}).melting_temperature.value


def test_each_point_stops_by_itself_with_the_samples_of_a_run_of_those_steps():
    content = to_precision(0.002, sweep={"model.contact": [0.9, 1.5]})
    points = gpu_fold.run(content).points
    assert points[0].diagnostics["steps"] < points[1].diagnostics["steps"]
    for point in points:
        assert point.melting_temperature.error <= 0.002
        assert (point.diagnostics["stopped_by"], point.warnings) == ("precision", [])
        fixed = study(steps=point.diagnostics["steps"])
        fixed = with_value(fixed, "model.contact", point.parameters["model.contact"])
        assert point_of(fixed).melting_temperature == point.melting_temperature


def test_a_small_error_does_not_stop_a_run_whose_checks_fail():
    point = point_of(to_precision(1, swap_interval=4))
    assert point.diagnostics["steps"] > 1024
    assert not point.warnings
    assert codes(point_of(study(steps=1024, swap_interval=4)))


def test_a_cap_ends_the_run_and_the_advice_lifts_it(attempts, tmp_path):
    (capped,) = gpu_fold.run(content := to_precision(0.002, steps=30_000), tmp_path).points
    assert (capped.diagnostics["steps"], capped.diagnostics["stopped_by"]) == (30_000, "steps")
    assert gpu_fold.load(tmp_path).points[0].warnings == capped.warnings
    message = dict(capped.warnings)["precision_not_reached"]
    advice = message.partition("--set ")[2].partition(",")[0]
    lifted = gpu_fold.run(override(read_document(content), [advice]).content, tmp_path)
    assert not lifted.points[0].warnings
    assert sum(attempts) == lifted.attempts


def test_a_ladder_without_a_peak_is_not_sampled_for_ever_or_replaced():
    point = point_of(to_precision(0.01, temperatures=[0.7, 0.9, 1.2]))
    assert point.diagnostics["stopped_by"] == "no_estimate"
    assert codes(point) == {"peak_at_edge", "precision_not_reached"}


@pytest.mark.parametrize(
    ("name", "warned"), [(T_M, set()), ("adsorption_temperature", {"precision_not_reached"})]
)
def test_a_chosen_enumeration_says_if_it_lacks_an_estimate(name, warned, tmp_path):
    gpu_fold.run({"model": hp("HPHHPPHH"), "sampler": {"precision": {name: 0.01}}}, tmp_path)
    (point,) = gpu_fold.load(tmp_path).points
    assert point.diagnostics["chosen"] == {"kind": "exact"}
    assert codes(point) == warned


def test_an_unknown_estimate_is_refused_before_any_work(tmp_path):
    content = study(steps=None, precision={"melting_temprature": 0.01})
    with pytest.raises(gpu_fold.InputError, match=f"no such estimate. Did you mean '{T_M}'"):
        gpu_fold.run(content, tmp_path / "out")
    assert not any(tmp_path.iterdir())


def test_a_finer_precision_goes_on_to_the_bits_of_a_straight_run(attempts, tmp_path):
    coarse, finer = with_value(OPEN, f"sampler.precision.{T_M}", "4%"), OPEN
    first = gpu_fold.run(coarse, tmp_path / "grown")
    (point,) = (grown := gpu_fold.run(finer, tmp_path / "grown")).points
    assert grown.attempts > first.attempts
    assert sum(attempts) == grown.attempts + point.diagnostics["dropped_attempts"]
    gpu_fold.run(finer, tmp_path / "straight")
    assert differing(tmp_path / "grown", tmp_path / "straight") == []
    assert point_of(finer).melting_temperature == point.melting_temperature
    assert gpu_fold.run(coarse, tmp_path / "grown").attempts == grown.attempts


def test_a_stopped_run_of_format_2_goes_on_with_its_ladder_and_its_looks(attempts, tmp_path):
    """That folder is never made again."""
    folder = shutil.copytree(ROOT / "tests/data/precision-2", tmp_path / "old")
    (before,) = gpu_fold.load(folder).points
    (after,) = gpu_fold.run(folder / "study.toml", folder).points
    assert "incomplete" in codes(before)
    assert (after.diagnostics["stopped_by"], after.warnings) == ("precision", [])
    assert after.diagnostics["chosen"] == before.diagnostics["chosen"]
    assert sum(attempts) == after.attempts - before.attempts < after.attempts


def test_a_run_of_given_steps_goes_on_to_a_precision(attempts, tmp_path):
    gpu_fold.run(study(steps=40_000), tmp_path)
    results = gpu_fold.run(to_precision(0.002), tmp_path)
    assert sum(attempts) == results.attempts > 32 * 40_000
    assert not results.points[0].warnings


def test_a_built_in_study_goes_on_with_the_sampler_that_its_folder_was_begun_with(
    attempts, tmp_path
):
    former = {"kind": "replica-exchange", "temperatures": [0.6, 0.7], "steps": 2000}
    gpu_fold.run(read_document("chaperonin").content | {"sampler": former, "repeats": 2}, tmp_path)
    assert gpu_fold.run("chaperonin", tmp_path).attempts == sum(attempts) == 3 * 2 * 2 * 2000


@pytest.mark.parametrize(
    ("model", "sampler", "kind"),
    [
        (hp("HPHHPPHHPHH"), {}, "exact"),
        (hp("HPHHPPHHPHH"), {"swap_interval": 50}, "replica-exchange"),
        (hp("3D48.1"), {}, "replica-exchange"),
        (hp("3D48.1"), {"temperatures": [0.1]}, "population"),
        (hp("3D48.1"), {"precision": {"core_formation_temperature": 0.01}}, "population"),
        ({"kind": "go", "native": "k31"}, {"steps": 1000}, "replica-exchange"),
        ({"kind": "go", "native": "k31"}, {"chains": 64}, "population"),
    ],
)
def test_the_sampler_is_chosen_as_the_manual_says(model, sampler, kind):
    (point,) = expand(read_document({"model": model, "sampler": sampler}))
    assert point.course.chosen["kind"] == kind


def test_a_go_chain_gets_a_population_only_in_a_snug_cage():
    kinds = [point.course.chosen["kind"] for point in expand(read_document("cage-size"))]
    assert kinds == ["population", *["replica-exchange"] * 3] * 2


@pytest.mark.parametrize("contact", [0.05, 20])
def test_a_pilot_finds_a_ladder_at_any_scale_of_energy(contact):
    content = with_value(OPEN, "model.contact", contact)
    point = point_of(content := with_value(content, "environment.attract_h", 0.3 * contact))
    ladder, (value, error) = point.diagnostics["chosen"]["temperatures"], point.melting_temperature
    assert not point.warnings
    assert ladder[0] < value < ladder[-1]
    assert error <= 0.01 * value
    assert abs(value - exact(content)) < 5.4 * error  # Student's 99.9% for 8 repeats
    assert np.nanmin(point.tables["ladder"]["swap_rate"]) > 0.3


def test_a_chosen_ladder_that_misses_the_peak_is_laid_again(monkeypatch):
    after_pilot, wrong = steering._after_pilot, [1.5, 2, 3, 4]

    def misled(point, result):
        course = (decision := after_pilot(point, result)).course
        chosen = course.chosen | ({} if course.pilot else {"temperatures": wrong})
        return decision._replace(course=replace(course, chosen=chosen))

    monkeypatch.setattr(steering, "_after_pilot", misled)
    point = point_of(OPEN)
    assert not point.warnings
    assert (
        abs(point.melting_temperature.value - exact(OPEN)) < 5.4 * point.melting_temperature.error
    )


def stopped_scores(runs):
    """The misses, in errors, of runs whose repeats average white noise and drop its first third."""
    generator, scores = np.random.default_rng(1), []
    (start,) = expand(read_document(to_precision(1)))
    blank = start.analyse(start.method.assemble(start.job, []))
    for _ in range(runs):
        point, noise = start, generator.normal(0, generator.uniform(28, 42), (8, 6000))
        while True:
            made = 6 * point.course.steps // start.course.steps
            halves = np.concatenate(np.split(noise[:, made // 3 : made], 2, axis=1))
            sums = leave_one_out(np.stack([halves.mean(axis=1), np.ones(16)], axis=1), split=True)
            mean_r, sizes = sums[:, 0] / sums[:, 1], np.array([[2.0] * 8, [1.0] * 8])
            found = gpu_fold.Estimate(mean_r[0], float(jackknife_error(mean_r, sizes)))
            facts = {"independent_units": 8}
            result = replace(blank, estimates={T_M: found}, diagnostics=facts, warnings=[])
            if (decision := steering.decide(point, result)).ending:
                break
            point = replace(point, course=decision.course)
        scores.append(found.value / found.error)
    return np.array([scores])


def test_the_stopping_rule_keeps_the_coverage_and_the_naive_one_does_not(monkeypatch):
    """Without any stopping rule, these errors cover about as often as the normal law says."""
    assert covers_as_claimed(stopped_scores(1000), math.inf)
    for name in "SURE", "FAIRLY_SURE":
        monkeypatch.setattr(steering, name, 0.4)  # at which an error is taken at its face value
    assert not covers_as_claimed(stopped_scores(1000), math.inf)


@pytest.mark.thorough
def test_the_command_prints_and_stores_its_choices(tmp_path):
    (tmp_path / "open.toml").write_text(
        f'model = {{ kind = "go", native = "{GO12}" }}\nsampler.swap_interval = 100\n'
    )
    run = command("run", "open.toml", "-o", "out", cwd=tmp_path)
    (point,) = json.loads((tmp_path / "out" / "summary.json").read_text())["points"]
    ladder = ",".join(map(str, point["diagnostics"]["chosen"]["temperatures"]))
    assert f"temperatures = [{ladder}]" in run.stdout
    assert ladder in (tmp_path / "out" / "report.html").read_text()
    assert point["diagnostics"]["precision"] == {T_M: "1%"}
