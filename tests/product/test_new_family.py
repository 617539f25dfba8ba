"""A family that the core has never heard of runs through a sweep, checkpoints and the report."""

import csv
import html
import re
from dataclasses import replace
from typing import Literal

import numpy as np
import pytest

import gpu_fold
from gpu_fold.study import registry
from tests.storage.test_format import contents, rewind
from tests.support.toy_family import SPRING, Metropolis

STIFFNESSES = [0.5, 2, 8]


@pytest.fixture(autouse=True)
def registered():
    registry.FAMILIES.append(SPRING)
    yield
    registry.FAMILIES.remove(SPRING)


def springs(steps=4000, repeats=16):
    return {
        "repeats": repeats,
        "model": {"kind": "spring"},
        "sampler": {"kind": "metropolis", "steps": steps, "temperature": 3},
        "sweep": {"model.stiffness": STIFFNESSES},
    }


def test_a_sweep_gives_the_exact_answers_in_its_table_and_its_report(tmp_path):
    results = gpu_fold.run(springs(), tmp_path)
    for point, stiffness in zip(results.points, STIFFNESSES, strict=True):
        value, error = point.estimates["squared_position"]
        assert abs(value - 3 / stiffness) < 4 * error < 0.1 * value
    np.testing.assert_equal(gpu_fold.load(tmp_path).table("moments"), results.table("moments"))
    with (tmp_path / "moments.csv").open(encoding="utf-8") as file:
        written = [float(row["squared_position"]) for row in csv.DictReader(file)]
    np.testing.assert_allclose(written, results.table("moments")["squared_position"], 1e-6)
    page = html.unescape((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert re.findall(r'<img[^>]* alt="([^"]*)"', page) == ["Fluctuation", "Each repeat's mean"]
    assert "Mean square (nm²)" in page
    assert all(str(point.estimates["squared_position"]) in page for point in results.points)
    assert "Mean square" in results._repr_html_()


def test_a_run_goes_on_from_a_checkpoint_and_is_extended(tmp_path, attempts):
    gpu_fold.run(springs(200, 3), folder := tmp_path / "run", checkpoint_every=1e-9)
    whole = contents(folder)
    rewind(folder)
    attempts.clear()
    gpu_fold.run(springs(200, 3), folder)
    assert 0 < sum(attempts) < 200 * 3 * len(STIFFNESSES)
    np.testing.assert_equal(contents(folder), whole)
    for place in (folder, tmp_path / "straight"):
        gpu_fold.run(springs(300, 40), place)
    np.testing.assert_equal(contents(folder), contents(tmp_path / "straight"))


def test_a_run_that_is_stopped_before_it_samples_says_so(tmp_path):
    results = gpu_fold.run(springs(), tmp_path, max_time=1e-9)
    assert [[each.code for each in p.warnings] for p in results.points] == [["incomplete"]] * 3
    assert "passed" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_name_that_another_family_has_is_refused(monkeypatch):
    class Exact(Metropolis):
        kind: Literal["exact"] = "exact"

    (method,) = SPRING.methods.values()
    for methods in ({"exact": method}, {"spring-exact": replace(method, section=Exact)}):
        families = [*registry.FAMILIES[:5], replace(SPRING, methods=methods)]
        with monkeypatch.context() as patch:
            patch.setattr(registry, "FAMILIES", families)
            with pytest.raises(TypeError, match="'exact' to two different things"):
                gpu_fold.run(springs())


def test_its_keys_are_checked_like_any_others():
    for change, message in [
        ({"model": {"kind": "sprung"}}, "Did you mean 'spring'"),
        ({"environment": {"kind": "box", "size": 5}}, "the model spring takes no box"),
        ({"sampler": {"kind": "exact"}}, "Choose from: metropolis"),
        ({"model": {"kind": "hp", "sequence": "HPPH"}}, "metropolis cannot sample"),
    ]:
        with pytest.raises(gpu_fold.InputError, match=message):
            gpu_fold.run(springs() | {"sweep": {}} | change)
