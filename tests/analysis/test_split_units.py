"""Errors from units that are split in time, against planted samples and exact answers."""

import numpy as np
import pytest

from gpu_fold.analysis import jackknife
from gpu_fold.analysis.jackknife import jackknife_error, leave_one_out, split_units, tally
from tests.support.studies import hp, lattice_study, point_of

UNITS, TRIALS = 8, 200_000
# The numbers of samples `[earlier or later, unit]`.
EVEN, UNEVEN = np.full((2, UNITS), 50.0), np.outer([20.0, 70], np.linspace(1, 2, UNITS))


def mean_and_errors(counts, shared=0):
    """Of samples of variance 1, to which each unit adds its own offset of the size `shared`."""
    rng, counts_t = np.random.default_rng(1), counts[..., None]
    sums = np.sqrt(counts_t) * rng.normal(size=(2, UNITS, TRIALS))
    sums += shared * counts_t * rng.normal(size=(UNITS, TRIALS))
    later, unit = np.indices(counts.shape)
    label, sizes = split_units(unit, later == 1, counts)
    assert (label.ravel() == np.arange(2 * UNITS)).all()
    sum_r, count_r = (leave_one_out(x.reshape(2 * UNITS, -1), True) for x in (sums, counts_t))
    means = sum_r / count_r
    return means[0], jackknife_error(means, sizes), jackknife_error(means[: 1 + UNITS], sizes[0])


@pytest.mark.parametrize("counts", [EVEN, UNEVEN], ids=["even", "uneven"])
def test_units_that_agree_by_chance_no_longer_give_a_tiny_error(counts):
    mean, split, whole = mean_and_errors(counts)
    assert (split >= whole).all()
    assert (np.abs(mean) < split).mean() == pytest.approx(0.695, abs=0.005)
    assert (np.abs(mean) < 2 * split).mean() == pytest.approx(0.948, abs=0.003)
    # Student's t gives 110 of these with 7 degrees of freedom, and 5 with 15.
    assert (np.abs(mean) > 6 * split).sum() < 12 < 80 < (np.abs(mean) > 6 * whole).sum()


def test_units_that_truly_differ_keep_the_error_of_their_scatter():
    _, split, whole = mean_and_errors(EVEN, shared=10)
    assert (split == whole).all()


def test_a_split_tally_leaves_out_whole_units_and_then_their_later_parts():
    label, value = np.array([0, 1, 2, 3, -1]), np.array([1, 2, 4, 8, 16])
    (found,) = tally(label, (2, 2), np.zeros(5, int), 1, value)
    assert found[:, 0].tolist() == [15, 10, 5, 11, 7]


@pytest.mark.parametrize(("units", "later"), [(16, [0, 1]), (8, [0, 0]), (1, [0, 1])])
def test_many_units_or_units_of_one_part_are_not_split(units, later):
    unit, is_later = np.arange(units).repeat(2), np.tile(later, units) == 1
    label, sizes = split_units(unit, is_later, np.ones(2 * units))
    assert (label.tolist(), sizes.tolist()) == (unit.tolist(), [2] * units)


@pytest.mark.parametrize("kind", ["replica-exchange", "wang-landau", "population"])
def test_every_sampler_splits_its_repeats_and_keeps_its_values(kind, monkeypatch):
    keys = {"temperatures": [0.3, 0.5, 0.9], "steps": 1e5 * (10 if kind == "wang-landau" else 1)}
    content = lattice_study(hp("HPHHPPHHPHH"), None, kind, repeats=UNITS, **keys)
    split = point_of(content).tables
    monkeypatch.setattr(jackknife, "MAX_SPLIT_UNITS", 0)
    whole = point_of(content).tables
    ratios = []
    for name in "curves", "density_of_states", "joint_density":
        for column in (column for column in whole[name] if f"{column}_err" in whole[name]):
            assert split[name][column] == pytest.approx(whole[name][column], abs=1e-8)
            ours, theirs = (each[name][f"{column}_err"] for each in (split, whole))
            ratios += [*ours[theirs > 1e-6] / theirs[theirs > 1e-6]]
    assert 1 - 1e-4 < min(ratios) < np.median(ratios) + 1e-9 < 1.5
    assert max(ratios) > 1.2
