"""Curves, maps and the search for T_m resolve narrow peaks on wide ladders."""

import numpy as np
import pytest

from gpu_fold.analysis.temperature_grids import curve_temperatures, ladder_grid
from gpu_fold.analysis.transitions import heat_capacity, heat_capacity_peaks
from tests.support.studies import point_of, study


def levels(gaps, transitions):
    """Energies and ln g, with each level giving way to the next at one of these temperatures."""
    return np.cumsum([0.0, *gaps]), np.cumsum([0, *np.divide(gaps, transitions)])


@pytest.mark.parametrize("span", [(0.62, 20), (0.001, 1e6)])
def test_each_peak_is_drawn_to_one_percent_and_the_old_points_stay(span):
    energy, ln_g = levels([28, 30], [0.69, 3])
    grid = curve_temperatures(energy, ln_g, ladder_grid(*span))
    assert set(np.linspace(*span, 81)) < set(grid)
    assert len(grid) < 200
    drawn = heat_capacity(energy, ln_g[None], grid)[0]
    for low, high in (0.62, 1), (1.5, 6):
        true = heat_capacity(energy, ln_g[None], fine := np.linspace(low, high, 2000))[0]
        line = np.interp(fine, grid, drawn)
        assert line.max() == pytest.approx(true.max(), rel=0.01)
        assert np.abs(line - true).max() < 0.04 * true.max()


@pytest.mark.parametrize("span", [(0.62, 0.74), (0.7, 0.7), (0.7, 0.7 + 1e-9), (0.01, 0.02)])
def test_a_grid_that_is_fine_enough_is_left_alone(span):
    grid = ladder_grid(*span)
    assert curve_temperatures(*levels([28], [0.69]), grid).tolist() == grid.tolist()


def test_the_search_for_t_m_finds_a_narrow_peak_beside_a_broad_one():
    for narrow in np.linspace(2, 2.2, 8):
        energy, ln_g = levels([5, 600], [0.3, narrow])
        (found,) = heat_capacity_peaks(energy, ln_g[None], 0.001, 1e6)
        assert found == pytest.approx(narrow, rel=1e-3)


def test_the_tables_of_a_wide_ladder_follow_its_transition():
    point = point_of(study(temperatures=[0.3, 0.4, 0.5, 0.7, 1, 3, 1000], steps=2e4))
    (top,) = point.thermodynamics(point.melting_temperature.value)["heat_capacity"]
    assert point.tables["curves"]["heat_capacity"].max() == pytest.approx(top, rel=0.01)
    chances = point.tables["probability_map"]
    native = chances["probability"][chances["q"] == 1]
    assert native[0] > 0.8
    assert np.abs(np.diff(native)).max() < 0.25
