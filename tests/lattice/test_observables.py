"""The native of any model, the microcanonical temperature, and a user's own observable."""

from dataclasses import dataclass

import mdtraj
import numpy as np
import pytest
from scipy.optimize import brentq

import gpu_fold
from gpu_fold.analysis.density import Density
from gpu_fold.analysis.microcanonical import microcanonical_tables
from gpu_fold.families.lattice.model.geometry import fold_of, symmetries
from tests.reference import enumeration
from tests.reference.terms import BruteForce
from tests.support.studies import (
    codes,
    covers_as_claimed,
    disagreements,
    hp,
    lattice_study,
    point_of,
)

UNITS = 16
DESIGNING = hp("HPPHPPHPHH", 2, native="RULULDLDR")
RUNS = {
    "replica-exchange": {"temperatures": [0.15, 0.22, 0.32, 0.5, 1], "steps": 4e5},
    "wang-landau": {"steps": 2e6},
    "population": {"steps": 1e5, "chains": 32},
}


@pytest.mark.parametrize("kind", ["exact", *RUNS])
def test_half_native_temperature_gap_and_profile_are_those_of_a_brute_force(kind):
    exact = BruteForce(DESIGNING)
    point = point_of(lattice_study(DESIGNING, None, kind, repeats=UNITS, **RUNS.get(kind, {})))
    native = exact.seen["p_native"]
    half = brentq(lambda t: exact.weights(t) @ native - 0.5, 0.1, 1)
    found, profile = point.estimates["half_native_temperature"], point.free_energy_profile(0.3)
    free = -0.3 * np.log(np.bincount(exact.formed.sum(axis=1), exact.weights(0.3)))
    assert point.estimates["energy_gap"] == (exact.energy[~native].min() - exact.energy.min(), 0)
    if kind == "exact":
        assert found == pytest.approx((half, 0))
        assert profile["free_energy"] == pytest.approx(free)
    else:
        table = {"half": found.value, "half_err": found.error, **profile}
        assert disagreements(table, {"half": half, "free_energy": free}, UNITS) == {}


@pytest.mark.parametrize("kind", ["exact", "replica-exchange"])
def test_phi_values_are_those_of_the_barrier_of_a_brute_force(kind):
    model = {"kind": "go", "native": "RRRULLLURRR", "dimension": 2}
    keys = RUNS.get(kind, {}) | {"repeats": UNITS, "keep_conformations": 20_000}
    exact, point = BruteForce(model), point_of(lattice_study(model, None, kind, **keys))
    basins, table = point.tables["basins"], point.tables["phi_values"]
    (barrier,) = basins["pairs"][basins["basin"] == "barrier"]
    near = np.abs(exact.formed.sum(axis=1) - barrier) <= 1
    formed = np.average(exact.formed, 0, exact.weights(point.folding_temperature.value) * near)
    phi = [formed[[bead - 1 in pair for pair in exact.native]].mean() for bead in table["bead"]]
    assert len(phi) == len({bead for pair in exact.native for bead in pair})
    if kind == "exact":
        assert table["phi"] == pytest.approx(phi)
    else:
        assert disagreements(table, {"phi": np.array(phi)}, UNITS) == {}


def test_a_native_changes_no_energy_and_need_not_be_the_ground_state():
    models = hp("HPPHPPHPHH", 2), hp("HPPHPPHPHH", 2, native="RRRRULLLL")
    plain, other = (point_of(lattice_study(model, None, "exact")) for model in models)
    for name in "energy", "ln_g":
        assert other.tables["density_of_states"][name] == pytest.approx(
            plain.tables["density_of_states"][name]
        )
    assert other.estimates["energy_gap"].value < 0
    assert np.isnan(other.estimates["half_native_temperature"].value)


@dataclass(frozen=True, kw_only=True)
class Given(Density):
    def curves(self, temperatures):
        raise NotImplementedError


def tables_of(entropy):
    energy = np.arange(-100.0, 1)
    levels = {"level_l": np.arange(101), "energy_l": energy, "ln_g_rl": entropy(energy)[None]}
    density = Given(**levels, mean_rl={}, unit_sizes=np.ones(1), exact=True)
    return microcanonical_tables(density, 1, {"energy": np.zeros(0), "supported": np.zeros(0)})


def test_beta_is_exact_for_a_quadratic_entropy():
    tables = tables_of(lambda energy: -(energy**2) / 100)
    table = tables["microcanonical"]
    inner = np.abs(table["energy"] + 50) < 35
    assert table["beta"][inner] == pytest.approx(-table["energy"][inner] / 50, abs=1e-6)
    assert table["gamma"][inner] == pytest.approx(-1 / 50, abs=1e-6)
    assert not len(tables["inflections"]["energy"])


@pytest.mark.parametrize(("slope", "order"), [(0.01, 1), (-0.01, 2)])
def test_an_inflection_has_its_energy_temperature_and_order(slope, order):
    def entropy(energy):
        return 2 * energy + slope * (energy + 50) ** 2 / 2 - 2e-6 * (energy + 50) ** 4

    found = tables_of(entropy)["inflections"]
    assert found["order"].tolist() == [order]
    assert found["energy"] == pytest.approx([-50], abs=0.7)
    assert found["temperature"] == pytest.approx([0.5], abs=0.003)


@pytest.mark.parametrize("kind", RUNS)
def test_sampled_beta_agrees_with_the_windows_of_a_brute_force(kind):
    energy = BruteForce(DESIGNING).energy
    point = point_of(lattice_study(DESIGNING, None, kind, repeats=UNITS, **RUNS[kind]))
    table = point.tables["microcanonical"]

    def beta_at(mean):
        def excess(beta):
            weight = np.exp(-beta * (energy - mean) - (energy - mean) ** 2 / 2)
            return weight @ (energy - mean)

        return brentq(excess, -20, 20)

    assert table["supported"].sum() >= 4
    assert disagreements(table, {"beta": np.array([*map(beta_at, table["energy"])])}, UNITS) == {}


def reach(sites):
    return np.abs(sites[:, -1] - sites[:, 0]).max(axis=1)


@pytest.mark.thorough
@pytest.mark.parametrize("kind", RUNS)
def test_the_errors_of_an_observable_cover_as_they_claim(kind):
    keys = RUNS[kind] | {"steps": RUNS[kind]["steps"] / 2, "keep_conformations": 300}
    content = lattice_study(DESIGNING, None, kind, **keys) | {"sweep": {"seed": [*range(100)]}}
    exact = BruteForce(DESIGNING)
    tables = [point.average(reach, 0.3) for point in gpu_fold.run(content).points]
    value, error = (np.ravel([table[name] for table in tables]) for name in ("value", "value_err"))
    scores = (value - exact.weights(0.3) @ reach(exact.sites)) / error
    assert covers_as_claimed([scores], 7)
    assert not covers_as_claimed([2 * scores], 7)


def test_an_average_beyond_its_samples_says_so_and_a_wrong_function_is_refused():
    keys = {"temperatures": [1, 2], "steps": 2e5, "keep_conformations": 200}
    point = point_of(lattice_study(DESIGNING, None, "replica-exchange", **keys))
    with pytest.warns(gpu_fold.ConvergenceWarning, match="do not support T = 0.1,"):
        table = point.average(reach, [0.1, 1.5])
    assert table["supported"].tolist() == [0, 1]
    assert table["effective_samples"][0] < 100 < table["effective_samples"][1] <= 1600
    with pytest.warns(gpu_fold.ConvergenceWarning, match="repeat each other"):
        point.draw(1.5, 5000)
    for function, cause in (np.mean, "for each"), (lambda s: reach(s) * np.nan, "NaN"):
        with pytest.raises(gpu_fold.InputError, match=cause):
            point.average(function, 1.5)
    with pytest.raises(gpu_fold.InputError, match="keep_conformations"):
        point_of(lattice_study(DESIGNING, None, "exact")).average(reach, 1)


def test_only_the_copies_of_a_conformation_share_its_key():
    sites = enumeration.walks(6)
    keys = [fold_of(walk) for walk in sites]
    images = [
        min((walk @ symmetry).tobytes() for symmetry in symmetries(range(3))) for walk in sites
    ]
    assert len({*keys}) == len({*images}) == len({*zip(keys, images, strict=True)}) == 92


@pytest.mark.thorough
def test_a_chain_of_two_letters_has_its_contacts_its_letters_and_one_ground_state(tmp_path):
    """The sequence of Socci and Onuchic (1994)."""
    (tmp_path / "ab.txt").write_text("A B\nA -3 -1\nB -1 -3\n")
    sequence = "ABABBBBBABBABABAAABBAAAAAAB"
    model = {"kind": "matrix", "sequence": sequence, "matrix": str(tmp_path / "ab.txt")}
    keys = {"temperatures": {"from": 1.1, "to": 2.5, "count": 8}, "steps": 5e6}
    content = lattice_study(model, None, "replica-exchange", **keys)
    (point,) = gpu_fold.run(content, tmp_path / "out").points
    assert point.tables["thermodynamics"]["contacts"][0] == pytest.approx(28, abs=0.5)
    assert point.tables["conformations"]["energy"].tolist() == [-84]
    residues = mdtraj.load(tmp_path / "out/conformations/point-0.pdb").topology.residues
    assert [each.name for each in residues] == [{"A": "LEU", "B": "SER"}[a] for a in sequence]
    picture = point.lowest_conformation._picture()
    assert (picture.count(">A<"), picture.count(">B<")) == (14, 13)
    assert "q_not_resolved" not in codes(point)
