"""Ranges with geometric spacing."""

import numpy as np
import pytest

import gpu_fold
from gpu_fold.keys.fields import listed
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.support.studies import job_of, study


def geometric(first, to, count):
    return {"from": first, "to": to, "count": count, "spacing": "geometric"}


@pytest.mark.parametrize(
    ("ends", "values"),
    [
        ((0.5, 2, 5), [0.5, 0.707107, 1, 1.41421, 2]),
        ((-100, -1, 3), [-100, -10, -1]),
        ((1 / 3, 3, 3), [1 / 3, 1, 3]),
        ((1, 2**22, 23), [2**k for k in range(23)]),
        ((2, 2, 1), [2]),
    ],
)
def test_values_are_rounded_between_exact_ends(ends, values):
    assert listed(geometric(*ends)) == values


def test_close_values_stay_apart():
    assert np.diff(listed(geometric(1, 1.00001, 101))) == pytest.approx(1e-7, rel=0.01)


def test_temperatures_and_sweeps_take_a_spacing():
    assert list(job_of(study(temperatures=geometric(0.25, 1, 3))).temperatures) == [0.25, 0.5, 1]
    points = expand(read_document(study(sweep={"sampler.steps": geometric(1e3, 1e5, 3)})))
    assert [point.job.steps for point in points] == [1000, 10_000, 100_000]
    assert listed(geometric(1, 4, 3) | {"spacing": "linear"}) == [1, 2.5, 4]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (geometric(0, 1, 3), "both above 0 or both below 0, not 0 and 1"),
        (geometric(1, -1, 3), "both above 0 or both below 0, not 1 and -1"),
        (geometric(1, 2, 3) | {"spacing": "geometrical"}, "Did you mean 'geometric'"),
    ],
)
def test_a_bad_spacing_is_refused_by_its_key(given, words):
    for content in study(temperatures=given), study(sweep={"model.contact": given}):
        with pytest.raises(gpu_fold.InputError, match=rf"\.spacing: .*{words}"):
            expand(read_document(content))
