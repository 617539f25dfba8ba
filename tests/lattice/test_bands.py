"""A contact matrix has thousands of energies. Walked in bands, all that follows is still exact."""

import dataclasses

import numpy as np
import pytest

import gpu_fold
from gpu_fold.families.lattice.analysis.wang_landau import analyse
from gpu_fold.families.lattice.model.protein import most_contacts
from gpu_fold.structure.contact_energies import miyazawa_jernigan
from gpu_fold.structure.residues import AMINO_ACIDS
from tests.reference import enumeration
from tests.support.advice import cured
from tests.support.studies import (
    codes,
    disagreements,
    job_of,
    lattice_study,
    point_of,
    sample,
    walls,
)

PEPTIDE, UNITS = "WKFLDYG", 32
MODEL = {"kind": "matrix", "sequence": PEPTIDE}
ROOM = walls("surface", 4, 1.5, 0.5)
WALK = {"repeats": UNITS, "steps": 3e6, "merge_interval": 20}
TEMPERATURES = np.array([1, 2.5, 6])


@pytest.fixture(scope="module")
def truth():
    """Of every placement: the chain's own energy, and the five quantities."""
    chains, matrix = enumeration.placements(len(PEPTIDE), 4, "surface"), miyazawa_jernigan().energy
    rows, is_h = [*map(AMINO_ACIDS.index, PEPTIDE)], np.isin([*PEPTIDE], [*"WFLY"])
    floor = chains[..., 2] == 0
    return {
        "own": enumeration.contact_sum(chains, lambda i, j: float(matrix[rows[i]][rows[j]])),
        "pairs": enumeration.contact_sum(chains, lambda i, j: is_h[i] & is_h[j]),
        "wall_h": floor[:, is_h].sum(axis=1),
        "wall_p": floor[:, ~is_h].sum(axis=1),
        "radius_of_gyration": np.sqrt(chains.var(axis=1).sum(axis=1)),
        "end_to_end_distance": np.linalg.norm(chains[:, -1] - chains[:, 0], axis=1),
    }


def energies(truth, scale=1):
    return truth["own"] - scale * (1.5 * truth["wall_h"] + 0.5 * truth["wall_p"])


def misses(point, truth):
    levels, ln_g = enumeration.ln_g(energies(truth), np.ones(len(truth["own"])))
    table = point.tables["density_of_states"]
    assert table["energy"] == pytest.approx(levels)
    return disagreements(table, {"ln_g": ln_g}, UNITS)


@pytest.mark.thorough
@pytest.mark.parametrize("windows", [1, 4])
def test_g_is_exact_at_every_energy_unless_levels_get_the_wrong_band(truth, windows):
    (samples,) = sample(lattice_study(MODEL, ROOM, windows=windows, **WALK))
    point = analyse(samples, {})
    assert point.diagnostics["bands"] < point.diagnostics["levels"] / 3
    assert misses(point, truth) == {}
    assert not point.warnings
    shifted = dataclasses.replace(samples, level_class=np.roll(samples.level_class, 1))
    assert misses(analyse(shifted, {}), truth)


@pytest.fixture(params=["wang-landau", "exact"])
def pooled(request, monkeypatch):
    """Its histogram keeps only the chain's energy and the walls', as a long chain's does."""
    monkeypatch.setattr("gpu_fold.families.lattice.samplers.levels.JOINT_LEVELS", 0)
    monkeypatch.setattr("gpu_fold.families.lattice.samplers.joint_histogram.MAX_CELLS", 10_000)
    run = WALK if request.param == "wang-landau" else {}
    content = lattice_study(MODEL, ROOM, request.param, **run)
    assert not job_of(content).levels.resolved(job_of(content).system)[:3].any()
    return point_of(content), 2 ** job_of(content).classes.band_bits


def check(table, expected):
    if table[f"{next(iter(expected))}_err"].any():
        assert disagreements(table, expected, UNITS, families=8) == {}
    else:
        for name, values in expected.items():
            assert table[name] == pytest.approx(values, abs=2e-5)


def test_joint_densities_and_reweighting_need_no_joint_counts(pooled, truth):
    point, width = pooled
    centre = -(np.rint(-100 * energies(truth)) // width * width + (width - 1) / 2) / 100
    for quantity in list(truth)[1:]:
        value = truth[quantity]
        if value.dtype == float:
            step = 2 ** np.floor(np.log2(value + 1e-9)) / 16
            value = (np.floor(value / step + 1e-9) + 0.5) * step
        cells, count = np.unique(np.stack([centre, value], axis=1), axis=0, return_counts=True)
        table = point.tables["joint_density"]
        table = {name: column[table["quantity"] == quantity] for name, column in table.items()}
        assert np.stack([table["energy"], table["value"]], axis=1) == pytest.approx(cells)
        check(table, {"ln_g": np.log(count / count.sum())})
    for scale in (0, 1.5):
        table = point.reweighted(TEMPERATURES, attract_h=1.5 * scale, attract_p=0.5 * scale)
        averages = {name: truth[name] for name in ("pairs", "wall_h", "radius_of_gyration")}
        expected = enumeration.canonical(
            energies(truth, scale), np.ones(len(centre)), TEMPERATURES, **averages
        )
        assert table["supported"].all()
        check(table, {name: expected[name] for name in ("energy", "heat_capacity", *averages)})
    assert point.tables["phase_diagram"]["supported"].mean() > 0.5
    assert "q_not_resolved" not in codes(point)
    with pytest.raises(gpu_fold.InputError, match="only in the sampled ratio"):
        point.reweighted([1], attract_h=1, attract_p=1)


@pytest.mark.parametrize(
    ("beads", "strengths", "lacking"),
    [(36, (2, 2), None), (36, (0, 0), None), (48, (2, 0), None), (64, (2, 1), "phase diagram")],
)
def test_real_lengths_keep_their_tables_or_say_what_they_lack(beads, strengths, lacking):
    sequence = ("MLSDEDFKAVFGMTRSAFANLPLWKQQNLKKEKGLF" * 2)[:beads]
    room = walls("surface", None, *strengths)
    content = lattice_study({"kind": "matrix", "sequence": sequence}, room, steps=1e5, repeats=2)
    point = point_of(content)
    assert len(set(point.tables["joint_density"]["quantity"])) == 5
    assert ("phase_diagram" in point.tables) == (lacking is None)
    if lacking:
        assert lacking in dict(point.warnings)["q_not_resolved"]
        (scan,) = cured(content, point, "q_not_resolved")["sweep"].values()
        assert scan == [[0, 0], [1, 0.5], [2, 1], [4, 2]]


@pytest.mark.parametrize(("dimension", "longest"), [(2, 12), (3, 8)])
def test_the_bound_on_contacts_holds_and_is_reached(dimension, longest):
    slack = [
        most_contacts(n, dimension)
        - enumeration.contact_sum(enumeration.walks(n, dimension), lambda *_: 1).max()
        for n in range(4, longest + 1)
    ]
    assert min(slack) == 0
    assert [most_contacts(n, 3) for n in (27, 64, 1000)] == [28, 81, 1701]
