"""The outputs of Especial's thesis, against enumeration."""

from dataclasses import replace

import numpy as np
import pytest

import gpu_fold
from gpu_fold.families.lattice.analysis import folding, replica_exchange
from gpu_fold.families.lattice.analysis.density import LatticeDensity
from tests.reference import enumeration
from tests.support.studies import disagreements, lattice_study, point_of, sample, study, walls

NATIVE, SEQUENCE = "RULFDRU", "HPHPPHHP"
MODEL = {"kind": "go", "native": NATIVE, "sequence": SEQUENCE}
RUN = {"temperatures": [0.3, 0.42, 0.6, 0.9], "steps": 2e6, "swap_interval": 100}


def counted(attract_h, **keys):
    return point_of(lattice_study(MODEL, walls("box", 4, attract_h), "exact", **keys))


def sampled(attract_h, **keys):
    return lattice_study(MODEL, walls("box", 4, attract_h), "replica-exchange", **RUN, **keys)


def rows_of(table, **values):
    chosen = np.all([table[name] == value for name, value in values.items()], axis=0)
    return {name: column[chosen] for name, column in table.items()}


def test_the_working_temperature_gives_p_native_the_rate_and_a_slice_of_the_map():
    conformations = enumeration.walks(8)
    pairs = enumeration.native_pairs(conformations, NATIVE)
    shares = np.bincount(pairs, np.exp(pairs / 0.45)) / np.exp(pairs / 0.45).sum()
    point = point_of(study(NATIVE, **RUN, working_temperature=0.45, cycle_seconds=12))
    share, rate = point.estimates["native_probability"], point.estimates["assisted_rate"]
    table = rows_of(point.tables["probability_map"], temperature=0.45)
    assert disagreements(table, {"probability": shares[table["pairs"]]}, 8) == {}
    assert share == pytest.approx((table["probability"][-1], table["probability_err"][-1]))
    assert rate == pytest.approx((5 * share.value, 5 * share.error))


def test_a_working_temperature_far_from_the_ladder_gives_no_estimate():
    point = point_of(study(NATIVE, temperatures=[2, 3], working_temperature=0.2))
    assert np.isnan(point.estimates["native_probability"].value)
    assert 0.2 not in point.tables["probability_map"]["temperature"]


def basins_of(free):
    """Of an exact profile at T = 1."""
    pairs = np.arange(len(free))
    ln_g = -np.array([free], dtype=float) - pairs
    density = LatticeDensity(
        level_l=pairs,
        energy_l=-1.0 * pairs,
        count_l={"pairs": pairs},
        ln_g_rl=ln_g,
        mean_rl={},
        unit_sizes=np.ones(1),
        strengths=np.zeros(4),
        contacts=pairs[-1],
        exact=True,
    )
    table = folding._basins(density, np.ones(1))
    return list(zip(table["basin"], table["pairs"], table["free_energy"].round(9), strict=True))


def test_basins_are_found_between_ridges_that_no_move_can_skip():
    two_state = [2, 0, 1, 2, 3, 4, 3, 2.8, 2.9, 2, 1, 9, 0]
    assert basins_of(two_state) == [("unfolded", 1, 0), ("barrier", 5, 4), ("native", 12, 0)]
    cube = [2, 0, 1, 2, 3, 4, 3, 2.8, 2.9, 2, 9, np.inf, 0]
    assert basins_of(cube) == basins_of(two_state)
    found = basins_of([2, 0, 1, 3, 4, 3, 1, 2, 3, 3, 2, 1, 0])
    assert found[1:3] == [("barrier", 4, 4), ("intermediate", 6, 1)]
    assert [name for name, *_ in basins_of([0, 0.1, np.inf, 0])] == [
        "unfolded",
        "barrier",
        "native",
    ]


def test_the_joint_densities_of_a_ladder_are_exact():
    whole, ours = (p.tables["joint_density"] for p in (counted(0.5), point_of(sampled(0.5))))
    for quantity in ("pairs", "wall_h", "radius_of_gyration"):
        table, known = rows_of(ours, quantity=quantity), rows_of(whole, quantity=quantity)
        table = {name: values[table["ln_g_err"] < 0.15] for name, values in table.items()}
        by_cell = dict(zip(zip(known["energy"], known["value"]), known["ln_g"], strict=True))  # noqa: B905
        expected = np.array(
            [by_cell[cell] for cell in zip(table["energy"], table["value"], strict=True)]
        )
        assert len(expected) > 15
        assert disagreements(table, {"ln_g": expected}, 8, families=3) == {}
        assert disagreements(table, {"ln_g": np.roll(expected, 1)}, 8, families=3)


def test_the_series_are_samples_of_their_own_rungs():
    point, known = point_of(sampled(0.5)), counted(0.5)
    running = point.tables["running_histogram"]
    assert running["step"].max() == pytest.approx(RUN["steps"], rel=0.01)
    for temperature in np.unique(running["temperature"]):
        own = rows_of(running, temperature=temperature)
        means = np.bincount(
            np.unique(own["step"], return_inverse=True)[1], own["share"] * own["energy"]
        )
        table = {"energy": means.mean(), "energy_err": means.std(ddof=1) / 4}
        expected = known.thermodynamics([temperature])["energy"]
        assert disagreements(table, {"energy": expected}, 16, families=3) == {}


def test_the_autocorrelation_is_that_of_a_planted_process():
    (samples,), generator = sample(sampled(0.5)), np.random.default_rng(1)
    curves = replica_exchange.analyse(samples, {}).tables["thermodynamics"]
    deviation = np.sqrt(curves["heat_capacity"]) * curves["temperature"]

    def process(shape, memory):
        values = generator.normal(size=shape)
        for row in range(1, shape[1]):
            values[:, row] = memory * values[:, row - 1] + np.sqrt(1 - memory**2) * values[:, row]
        return values * deviation

    planted = replace(
        samples,
        recent_energy=process(samples.recent_energy.shape, 0.98),
        series_energy=process(samples.series_energy.shape, 0.98**samples.thinning),
    )
    table = replica_exchange.analyse(planted, {}).tables["autocorrelation"]
    assert table["lag"].max() > 1000 * table["lag"].min()
    assert disagreements(table, {"correlation": 0.98 ** (table["lag"] / 100)}, 8) == {}
    assert disagreements(table, {"correlation": 0.98 ** (table["lag"] / 300)}, 8)


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["replica-exchange", "wang-landau"])
def test_the_curve_between_wall_strengths_is_exact(kind, tmp_path):
    keys = RUN if kind == "replica-exchange" else {"steps": 6e6}
    content = lattice_study(MODEL, walls("box", 4), kind, working_temperature=0.4, **keys)
    content["sweep"] = {"environment.attract_h": [0.8, 0, 0.4]}
    results = gpu_fold.run(content, tmp_path)
    table = results.table("wall_scan")
    assert sorted(table["attract_h"]) == pytest.approx(np.linspace(0, 0.8, 41))
    np.testing.assert_equal(gpu_fold.load(tmp_path).table("wall_scan"), table)
    assert len((tmp_path / "wall_scan.csv").read_text().splitlines()) == 42

    own = rows_of(table, attract_h=0.4)
    at_point = own["melting_temperature"][0], own["melting_temperature_err"][0]
    assert at_point == pytest.approx(results.points[2].melting_temperature, rel=0.01)
    some = {name: values[3::7] for name, values in table.items()}
    known = [counted(each, working_temperature=0.4).estimates for each in some["attract_h"]]
    names = "melting_temperature", "native_probability"
    expected = {name: np.array([each[name].value for each in known]) for name in names}
    assert disagreements(some, expected, 8) == {}
    assert disagreements(some, {name: np.roll(expected[name], 1) for name in names}, 8)


def test_the_curve_has_a_gap_where_neither_neighbour_reaches():
    content = study(box=(12, 0, 0), sequence="H12", steps=2e5, temperatures=[0.4, 0.5, 0.6])
    content["sweep"] = {"environment.attract_h": [0, 8]}
    shares = gpu_fold.run(content).table("wall_scan")["native_probability"]
    assert np.isfinite(shares[0])
    assert np.isnan(shares[5])
