"""Values that the samples do not support are marked, in tables, in methods and in figures."""

import csv
import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import gpu_fold
from gpu_fold.analysis.support import LadderSupport, LevelSupport
from gpu_fold.families.lattice.report.maps import lattice_maps
from gpu_fold.families.lattice.report.presentation import _CURVES
from gpu_fold.report.charts import support_note
from gpu_fold.report.figures import new_axes, plot_supported
from gpu_fold.report.ladders import ENERGY_CURVES
from tests.support.studies import (
    GO12,
    backbone_study,
    codes,
    disagreements,
    hp,
    lattice_study,
    point_of,
    study,
    walls,
)

CHAIN = hp("HPHPPHHPHPPHPHHP", 2)
GRID = np.geomspace(0.05, 20, 40)


@cache
def exact():
    return point_of(lattice_study(CHAIN, None, "exact"))


@cache
def warm_ladder():
    run = {"temperatures": [0.8, 1.2, 2], "steps": 5000, "swap_interval": 50}
    return point_of(lattice_study(CHAIN, None, "replica-exchange", repeats=16, **run))


def assert_right_where_supported(point, units):
    found = point.thermodynamics(GRID)
    kept = found["supported"] == 1
    assert 10 < kept.sum() < len(GRID)
    truth = exact().thermodynamics(GRID[kept])
    wanted = {name: truth[name] for name in ("energy", "heat_capacity")}
    assert disagreements({name: v[kept] for name, v in found.items()}, wanted, units) == {}


def test_a_ladder_is_right_where_it_is_supported_and_marks_where_it_is_wrong():
    assert_right_where_supported(warm_ladder(), 16)
    cold, truth = warm_ladder().thermodynamics(0.05), exact().thermodynamics(0.05)
    assert cold["energy"] > truth["energy"] + 0.9
    assert (cold["supported"], truth["supported"]) == (0, 1)


def test_a_cold_ladder_marks_that_its_entropy_has_a_wrong_zero():
    """The chain never leaves so sticky a wall, so most of g is not seen."""
    system = hp("HPHHPPHH"), walls("box", 6, 2, 2)
    truth = point_of(lattice_study(*system, "exact")).thermodynamics(0.5)
    cold, warm = (
        point_of(lattice_study(*system, "replica-exchange", temperatures=ladder, steps=3e5))
        for ladder in ([0.4, 0.5], [0.5, 0.8, 1.3, 2.5, 6])
    )
    wrong, right = cold.thermodynamics(0.5), warm.thermodynamics(0.5)
    assert wrong["entropy"] - truth["entropy"] > 1
    assert disagreements(right, {"entropy": truth["entropy"]}, 8) == {}
    assert [each["zero_supported"] for each in (wrong, right, truth)] == [0, 1, 1]
    assert wrong["supported"] == 1
    assert "dotted" in support_note(_CURVES, [cold])
    assert support_note(_CURVES, [warm]) == ""


def test_wang_landau_is_unsupported_where_levels_have_not_converged():
    point = point_of(lattice_study(CHAIN, steps=6e4, repeats=16))
    assert point.tables["density_of_states"]["converged"][[0, -1]].tolist() == [0, 1]
    assert_right_where_supported(point, 16)
    assert point.tables["curves"]["supported"][[0, -1]].tolist() == [0, 1]


@pytest.mark.parametrize("room", [walls("slit", 3, -20), walls("surface", 12, -12, -12)])
def test_a_repulsive_wall_that_no_sample_touched_leaves_hot_temperatures_unsupported(room):
    run = {"temperatures": [0.3, 0.45, 0.7, 1], "steps": 2e5}
    point = point_of(lattice_study(hp("HPHPPHHPHH"), room, "replica-exchange", **run))
    assert point.tables["density_of_states"]["energy"].max() == 0
    assert point.thermodynamics([1, 3, 10])["supported"].tolist() == [1, 0, 0]


def test_methods_warn_once_and_name_the_temperatures_and_the_range():
    words = r"not support T = 0\.05, 0\.1, so .* They support T = 0\.[678]\d* to \d"
    with pytest.warns(gpu_fold.ConvergenceWarning, match=words) as caught:
        table = warm_ladder().thermodynamics([0.1, 1, 0.05])
    assert [each.filename for each in caught] == [__file__]
    assert table["supported"].tolist() == [0, 1, 0]
    with pytest.warns(gpu_fold.ConvergenceWarning, match=r"not support T = 0\.1, so"):
        assert set(warm_ladder().free_energy_profile(0.1)["supported"]) == {0}
    with warnings.catch_warnings(action="error"):
        assert set(warm_ladder().free_energy_profile(1)["supported"]) == {1}
        assert set(exact().thermodynamics([0.001, 1e6])["supported"]) == {1}


def test_a_point_without_samples_supports_nothing():
    point = point_of(study(steps=10))
    assert set(point.tables["curves"]["supported"]) == {0}
    with pytest.warns(gpu_fold.ConvergenceWarning, match="They support no temperature"):
        point.thermodynamics(0.5)


def test_a_gap_is_marked_in_tables_and_figures():
    point = point_of(study(temperatures=[0.1, 0.12, 5, 6], steps=1e5, moves={"pull": 1}))
    assert "overlap_gap" in codes(point)
    for name in "thermodynamics", "curves", "probability_map":
        at, table = point.tables[name]["temperature"], point.tables[name]
        assert [*table][-1] == "supported"
        assert table["supported"].tolist() == ((at <= 0.12) | (at >= 5)).tolist()
    assert np.isnan(point.estimates["native_probability"].value)
    assert point.diagnostics["unsupported"][0] == "folding_temperature"
    assert set(point.tables["basins"]["supported"]) == {0}
    assert "Hatched" in next(lattice_maps(point))[1]
    assert "dotted" in support_note(ENERGY_CURVES, [exact(), point])
    assert support_note(ENERGY_CURVES, [exact(), warm_ladder()]) == ""


def test_an_estimate_without_support_is_marked_wherever_it_is_shown(tmp_path):
    model = {"kind": "go", "native": GO12}
    sweep = {"sweep": {"repeats": [1, 8]}}
    results = gpu_fold.run(lattice_study(model, steps=2e6) | sweep, tmp_path)
    alone, several = results.points
    assert {"melting_temperature", "native_probability"} <= {*alone.diagnostics["unsupported"]}
    assert "unsupported" not in several.diagnostics
    assert [{*point.tables["transitions"]["supported"]} for point in results.points] == [{0}, {1}]
    rows = [*csv.DictReader((tmp_path / "points.csv").read_text().splitlines())]
    assert [row["unsupported"].split()[:1] for row in rows] == [["melting_temperature"], []]
    page = (tmp_path / "report.html").read_text()
    assert [f"{p.melting_temperature} (unsupported)" in page for p in results.points] == [1, 0]
    (stored, _) = gpu_fold.load(tmp_path).points
    assert stored.diagnostics["unsupported"] == alone.diagnostics["unsupported"]


def test_a_binned_ladder_is_marked_too():
    point = point_of(backbone_study("hhpphhpp", temperatures=[0.6, 0.7], steps=4000, repeats=2))
    assert point.thermodynamics([0.05, 0.6, 0.65, 0.7])["supported"].tolist() == [0, 1, 1, 1]
    assert set(point.tables["curves"]["supported"]) == {1}


def test_the_mark_stays_last_when_a_sweep_mixes_models():
    go = point_of(lattice_study({"kind": "go", "native": GO12[:7]}, None, "exact"))
    table = gpu_fold.Results("", {}, [exact(), go], "cpu", 0, {}).table("curves")
    assert [*table][-2:] == ["p_native_err", "supported"]


def test_an_unseen_level_limits_a_ladder_whose_overlap_is_good():
    """At T = 0.2 the rung's own lowest level has 99% of the weight, but a lower one may exist."""
    energy, ln_g, at = np.array([-1.0, 0]), np.zeros(2), np.array([0.45, 0.2])
    support = LadderSupport(np.array([0.5]), np.array([1e4]), np.array([False]))
    assert support.covers(energy, ln_g, at).tolist() == [True, False]
    assert replace(support, ground_seen=True).covers(energy, ln_g, at).tolist() == [True, True]


def test_a_rung_without_samples_is_no_end_of_the_ladder():
    ladder = {"temperature": np.array([0.1, 1, 2])}
    ladder |= dict.fromkeys(("overlap", "swap_rate", "autocorrelation_time"), np.full(3, 0.5))
    support = LadderSupport.of(ladder, np.array([0, 100.0, 100]), 1)
    found = support.covers(np.array([-1.0, 0]), np.array([0, 5.0]), np.array([0.1, 1, 1.5]))
    assert found.tolist() == [False, True, True]


def test_a_level_of_little_weight_counts_by_its_variance():
    """At T = 10 the doubtful level has 0.6% of the weight, and 70% of the variance."""
    energy, ln_g = np.array([0.0, 1, 10]), np.array([0, 0, -3.5])
    found = LevelSupport(np.array([10.0])).covers(energy, ln_g, np.array([1.0, 10]))
    assert found.tolist() == [True, False]


def test_underflow_does_not_hide_a_doubtful_excitation():
    found = LevelSupport(np.array([1.0])).covers(np.arange(2.0), np.zeros(2), np.array([1e-3, 0.1]))
    assert found.tolist() == [False, False]


def test_a_chain_that_has_lost_all_its_contacts_can_hide_no_higher_level():
    point = point_of(study(temperatures=[0.4, 0.45, 0.5], steps=1e5))
    assert point.tables["density_of_states"]["energy"][-1] == 0
    share = point.estimates["native_probability"]  # at T = 0.6, where it is known by enumeration
    assert share.value == pytest.approx(0.1404, abs=4 * share.error)


def test_a_line_is_dotted_up_to_its_supported_neighbours():
    axes, x = new_axes(), np.arange(6.0)
    plot_supported(axes, x, x, np.array([1, 1, 0, 0, 1, 1], bool))
    solid, dotted = axes.lines
    np.testing.assert_equal(solid.get_ydata(), [0, 1, np.nan, np.nan, 4, 5])
    assert (dotted.get_linestyle(), dotted.get_xdata().tolist()) == (":", [1, 2, 3, 4])
