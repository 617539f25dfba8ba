"""Ladders off the lattice: their opposite starts, their crossings, and those that are chosen."""

from dataclasses import replace

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.backbone.analysis.ladder import analyse
from gpu_fold.families.backbone.keys.sections import LADDER
from gpu_fold.families.backbone.model.chain import contents
from gpu_fold.runner import launches
from gpu_fold.runner.options import RunOptions
from gpu_fold.study.document import with_value
from tests.support.advice import cured
from tests.support.runs import differing
from tests.support.studies import (
    backbone_study,
    bead_study,
    binding_study,
    codes,
    differing_states,
    job_of,
    point_of,
    sample,
    states_after,
    walls,
)

T_M = "melting_temperature"
SHORT_GO = {"residues": [19, 30], "contact_cutoff": 9}


def bead_ladder(model="clementi", environment=None, keys=(), **sampler):
    return bead_study(model, environment, "replica-exchange", keys, **sampler)


def test_frozen_backbones_agree_only_if_they_start_alike():
    frozen = {"steps": 12_800, "temperatures": [0.2, 0.22]}
    point = point_of(content := backbone_study("hpphhpph", **frozen))
    assert {"starts_disagree", "ladder_too_cold"} <= codes(point)
    assert max(job_of(cured(content, point, "ladder_too_cold")).temperatures) > 0.3
    alike = point_of(backbone_study("hpphhpph", start="unfolded", **frozen))
    assert "starts_disagree" not in codes(alike)


def test_crossings_are_counted_along_each_replica_and_both_ways():
    (samples,) = sample(backbone_study("hpph", steps=51_200, temperatures=[0.4, 0.5, 0.65]))
    assert not analyse(samples, {}).warnings
    one_way = samples.series.copy()
    one_way[..., 1].sort(axis=0)
    (message,) = dict(analyse(replace(samples, series=one_way), {}).warnings).values()
    assert "the energy fell from" in message
    assert " not even once" in message


def test_the_series_is_thinned_to_what_the_replicas_had_wherever_a_run_stops():
    content, cpu = backbone_study("hpphh", steps=2100, swap_interval=2, repeats=9), CpuBackend(1)
    whole = states_after(content, cpu, 2100)
    assert [state["series"].shape for state in whole] == [(262, 4, 4)] * 8 + [(262, 0, 4)]
    for step in (8, 1024, 1026, 2048, 2050, 2056):
        early = states_after(content, cpu, step)
        assert not differing_states(states_after(content, cpu, 2100, early), whole)
    rung, energy, *seen = whole[1]["series"][2056 // 8 - 1].T
    assert rung.tolist() == early[1]["slots"].tolist()
    assert np.corrcoef(energy, early[1]["energy"])[0, 1] == pytest.approx(1)
    assert np.array_equal(seen, contents(early[1]["torsion"].T.reshape(4, -1, 2)))


@pytest.mark.parametrize("shape", ["slit", "tube", "sphere"])
def test_beads_start_at_every_combination_of_extremes(shape):
    job = job_of(bead_ladder(environment=walls(shape, 150, 1), temperatures=[1], steps=100))
    points = np.concatenate([job.fresh(repeat, 0)["position"] for repeat in range(4)])
    sizes, native = points.var(axis=1).sum(axis=1), job.system.reference.var(axis=0).sum()
    assert np.isclose(sizes, native).tolist() == [False, True, False, True]
    gaps = job.system.walls.clearance(points).min(axis=1)
    assert np.isclose(gaps, 1).tolist() == [False, True, True, False]


def test_a_native_that_does_not_fit_is_not_a_start():
    narrow = bead_ladder(environment=walls("tube", 10), temperatures=[1], steps=100)
    assert not job_of(narrow).opposed
    with pytest.raises(gpu_fold.InputError, match="too small: the native needs"):
        job_of(with_value(narrow, "sampler.start", "opposite"))


def test_a_distant_wall_is_noticed_from_either_start():
    def found(size, start):
        keys = {"temperatures": [0.8, 1], "steps": 25_600, "start": start}
        return codes(point_of(bead_ladder("clementi", walls("slit", size, 1, 1), SHORT_GO, **keys)))

    assert "wall_not_touched" in found(900, "unfolded")
    assert "starts_disagree" in found(900, "opposite")
    assert not {"wall_not_touched", "starts_disagree"} & found(24, "opposite")


def test_a_go_ladder_that_cannot_melt_its_chain_is_told_so():
    content = bead_ladder(temperatures=[0.2, 0.22], steps=12_800, start="native")
    assert "ladder_too_cold" in codes(point_of(content))
    warm = with_value(content, "sampler.temperatures", [0.8, 0.85])
    assert "ladder_too_cold" not in codes(point_of(warm))


def test_complexes_that_stay_as_they_began_disagree():
    stuck = {"steps": 6400, "temperatures": [1], "crowd": {"size": 300}, "keys": {"tether": 0}}
    assert "starts_disagree" in codes(point_of(binding_study("karanicolas-brooks", **stuck)))
    alike = binding_study("karanicolas-brooks", start="native", **stuck)
    assert "starts_disagree" not in codes(point_of(alike))


@pytest.mark.parametrize(
    "content",
    [
        backbone_study("hpp", steps=1, start="native"),
        bead_ladder(temperatures=[1], steps=1, start="mixed"),
    ],
)
def test_a_start_that_a_model_lacks_is_refused(content):
    with pytest.raises(gpu_fold.InputError, match=r"sampler\.start: .*has no start"):
        job_of(content)


def test_a_backbone_of_given_length_keeps_its_ladder():
    content = {"model": {"kind": "backbone", "sequence": "A1"}, "sampler": {"steps": 100}}
    assert job_of(content).temperatures == LADDER


def test_a_pilot_lays_a_ladder_around_the_transition_and_the_working_temperature():
    sampler = {"precision": {T_M: "4%"}, "working_temperature": 0.7}
    point = point_of({"model": {"kind": "backbone", "sequence": "hpphhp"}, "sampler": sampler})
    coldest, *_, warmest = point.diagnostics["chosen"]["temperatures"]
    assert coldest < point.melting_temperature.value < point.diagnostics["melts_at"] < warmest
    assert warmest == 0.7
    assert (point.diagnostics["stopped_by"], point.warnings) == ("precision", [])


def test_an_elastic_model_alone_is_sampled_at_its_usual_temperature():
    point = point_of({"model": bead_study()["model"]})
    assert point.diagnostics["chosen"]["temperatures"] == [0.1]
    assert codes(point) == {"precision_not_reached"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "ladder"),
    [
        (bead_ladder()["model"], [0.62, 0.67, 0.72, 0.77, 0.83, 0.9, 1]),
        (backbone_study("hpphhpph")["model"], [0.35, 0.39, 0.43, 0.48, 0.54, 0.62]),
    ],
)
def test_a_model_alone_gives_the_melting_temperature_of_a_long_run(model, ladder):
    point = point_of({"model": model})
    long = point_of({"model": model, "seed": 2, "sampler": {"temperatures": ladder, "steps": 3e6}})
    (value, error), (right, its_error) = point.melting_temperature, long.melting_temperature
    assert not point.warnings
    assert error <= 0.01 * value
    assert abs(value - right) < 4 * np.hypot(error, its_error)


def stop_after(count, patch):
    """Make a run find its time up once it has made so many launches."""
    made, real = [], launches.launches

    def counted(batch):
        for launch in real(batch):
            made.append(launch)
            yield launch

    patch.setattr(launches, "launches", counted)
    patch.setattr(RunOptions, "is_time_up", lambda *_: len(made) >= count)


@pytest.mark.parametrize(
    "content",
    [
        backbone_study("hpp", "simulated-tempering", precision={"energy": 0.01}),
        bead_ladder(keys=SHORT_GO, precision={"q": 0.02}),
        binding_study(precision={"dissociation_constant": "30%"}, swap_interval=64),
    ],
    ids=["tempering", "beads", "complex"],
)
def test_a_run_to_a_precision_has_the_same_bits_after_stops(content, attempts, tmp_path):
    (straight,) = gpu_fold.run(content, tmp_path / "straight").points
    assert straight.diagnostics["stopped_by"] == "precision"
    complete = []
    for count in (1, len(attempts) // 3, len(attempts) // 3, 10**9):
        with pytest.MonkeyPatch.context() as patch:
            stop_after(count, patch)
            complete.append(gpu_fold.run(content, tmp_path / "stopped").complete)
    assert complete[::3] == [False, True]
    assert differing(tmp_path / "straight", tmp_path / "stopped") == []
