"""The three-letter backbone: its energy, its samplers, and its files."""

from dataclasses import replace
from functools import cache

import gemmi
import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends import layout
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.backbone.analysis.ladder import analyse
from gpu_fold.families.backbone.model import chain as backbone
from gpu_fold.families.backbone.model.energy import energy_parts, energy_terms, parts_present
from gpu_fold.families.backbone.samplers import ladder as sampler
from gpu_fold.sampling import rungs
from tests.conftest import reference_file
from tests.reference.enumeration import canonical
from tests.support.studies import (
    backbone_study,
    codes,
    differing_fields,
    disagreements,
    hp,
    job_of,
    lattice_study,
    point_of,
    sample,
    states_after,
    walls,
)

SAMPLERS = ["replica-exchange", "simulated-tempering"]
LADDER = [0.6, 0.9, 1.4]
HAIRPIN = "pphpphhpphpphhpp" + "ttt" + "pphpphhpphpphhpp"


def total_energy(torsions, sequence):
    return sum(energy_terms(backbone.build(torsions), sequence).values())


def dihedral(*points):
    return np.degrees(gemmi.calculate_dihedral(*(gemmi.Position(*point) for point in points)))


@pytest.fixture(scope="module")
def reference():
    """The atoms in our order, and the numbered remarks."""
    lines = [
        line.split()
        for line in reference_file("parameters/wallin_A35_emin.pdb").read_text().splitlines()
    ]
    atoms = np.array([line[5:8] for line in lines if line[0] == "ATOM"], float).reshape(35, 7, 3)
    remarks = {line[1]: float(line[2]) for line in lines if line[0] == "REMARK" and line[1] != "MC"}
    return atoms[:, [0, 1, 2, 3, 5, 6, 4, 4]], remarks


def test_each_term_of_the_reference_is_reproduced_from_its_atoms_and_its_torsions(reference):
    atoms, remark = reference
    angles = [[dihedral(h, n, ca, c), dihedral(n, ca, c, o)] for n, h, ca, _, c, o, *_ in atoms]
    torsions = backbone.packed(np.array([angles]) + 180)
    stated = [remark["3"] + remark["6"], remark["2"], remark["4"], remark["5"]]
    for built in atoms[None], backbone.build(torsions):
        assert np.ravel([*energy_terms(built, HAIRPIN).values()]) == pytest.approx(stated, abs=0.03)
    seen = backbone.observables(torsions, backbone.build(torsions))
    assert seen["alpha"] == remark["8"]
    assert seen["radius_of_gyration"] == pytest.approx(remark["10"], abs=0.01)


def test_an_ideal_helix_is_right_handed_and_of_l_residues():
    torsions = backbone.packed([[(-57, -47)] * 16])
    (atoms,) = backbone.build(torsions)
    n, _, ca, _, c, _, cb, _ = atoms[5]
    assert dihedral(atoms[4, backbone.CARBONYL_C], n, ca, c) == pytest.approx(-57, abs=0.01)
    assert dihedral(*atoms[4:8, backbone.ALPHA_C]) == pytest.approx(50, abs=3)
    assert np.linalg.det([n - ca, c - ca, cb - ca]) > 0
    assert backbone.observables(torsions, atoms[None])["alpha"] == 14


def test_a_mutant_is_rescored_as_if_rebuilt():
    random = np.random.default_rng(1)
    torsions = backbone.packed(random.normal((-70, -30), 25, (50, 12, 2)))
    parts = energy_parts(backbone.build(torsions))
    for kinds in random.integers(3, size=(8, 12)):
        sequence = "".join(backbone.LETTERS[kind] for kind in kinds)
        rescored = parts @ parts_present(kinds[None])[0]
        np.testing.assert_allclose(rescored, total_energy(torsions, sequence), atol=1e-8)


@pytest.mark.parametrize(
    ("sequence", "steps"),
    [("tt", 1e4), ("N1", 3e4), pytest.param("h10t2(hp)26", 1e4, marks=pytest.mark.thorough)],
)
def test_tracked_energies_are_the_recomputed_ones(sequence, steps):
    """No pair is scored afresh within a round, which is here as long as it may be."""
    content = backbone_study(sequence, steps=steps, swap_interval=1e4)
    letters = job_of(content).chain.sequence
    for state in states_after(content, CpuBackend(1), int(steps)):
        recomputed = total_energy(state["torsion"].T.reshape(4, -1, 2), letters)
        np.testing.assert_allclose(state["energy"] / layout.ENERGY_SCALE, recomputed, atol=2e-3)


def test_the_kernel_measures_what_the_model_defines():
    content = backbone_study("hpphhttph", steps=3000, swap_interval=3000)
    (samples,), states = sample(content), states_after(content, CpuBackend(1), 3000)
    torsions = np.hstack([state["torsion"] for state in states]).T.reshape(32, -1, 2)
    seen = backbone.observables(torsions, backbone.build(torsions))
    sums = samples.observed.values()
    assert [each.sum() for each in sums] == pytest.approx([v.sum() for v in seen.values()], 1e-5)
    assert samples.observed["alpha"].sum() * samples.observed["beta"].sum() > 0


def harmonics(degrees):
    angles = np.radians(degrees.reshape(len(degrees), -1))
    return np.hstack([np.cos(angles), np.sin(angles), np.cos(2 * angles), np.sin(2 * angles)])


@cache
def quadrature(sequence, points=24):
    """The trapezoid rule over all four torsions, which converges fast on a periodic function."""
    grid = np.indices([points] * 4).reshape(4, -1).T.reshape(-1, 2, 2) * 360 / points
    pieces = np.array_split(backbone.packed(grid), points**2)
    energy = np.concatenate([total_energy(piece, sequence) for piece in pieces])
    exact = canonical(energy, np.ones(len(energy)), LADDER)
    weight = np.exp(-energy / LADDER[0])
    return {name: exact[name] for name in ("energy", "heat_capacity")}, weight @ harmonics(
        grid
    ) / weight.sum()


def misses_of_two_residues(kind, **keys):
    run = {"temperatures": LADDER, "steps": 1e5, "swap_interval": 10, "keep_conformations": 6000}
    results = gpu_fold.run(backbone_study("ht", kind, repeats=32, **run, **keys), threads=1)
    kept, (exact, moments) = results.points[0]._source.kept, quadrature("ht")
    values = harmonics(kept.shape * backbone.DEGREES)
    means = np.array([values[(kept.repeat == n) & (kept.ensemble == 0)].mean(0) for n in range(32)])
    table = {"torsions": means.mean(axis=0), "torsions_err": means.std(axis=0, ddof=1) / 32**0.5}
    table |= results.points[0].tables["thermodynamics"]
    return disagreements(table, {**exact, "torsions": moments}, 32, families=3)


@pytest.mark.parametrize(
    ("kind", "moves"),
    [*((kind, None) for kind in SAMPLERS), (SAMPLERS[0], {"pivot": 1, "crank": 9})],
)
def test_two_residues_match_quadrature(kind, moves):
    assert misses_of_two_residues(kind, moves=moves) == {}


@pytest.mark.parametrize(
    ("kind", "factor", "missed"),
    [*((kind, 1.02, "energy") for kind in SAMPLERS), (SAMPLERS[0], 1.1, "torsions")],
)
@pytest.mark.thorough
def test_wrong_temperatures_do_not(kind, factor, missed, monkeypatch):
    right = rungs._coldness
    monkeypatch.setattr(rungs, "_coldness", lambda *given: right(*given) * factor)
    assert missed in misses_of_two_residues(kind)


def test_tempering_tunes_its_weights_and_says_if_it_cannot(monkeypatch):
    content = backbone_study("hpphhp", SAMPLERS[1], temperatures=[0.4, 0.6, 0.9], steps=1e5)
    point = point_of(content)
    assert point.tables["ladder"]["share"] == pytest.approx([1 / 3] * 3, abs=0.04)
    assert not point.warnings
    right = sampler.tuned_balance
    monkeypatch.setattr(sampler, "tuned_balance", lambda *sums: 0 * right(*sums))
    assert "weights_not_tuned" in codes(point_of(content))


@pytest.mark.parametrize("kind", SAMPLERS)
def test_samples_do_not_depend_on_batches_or_threads(kind):
    content = backbone_study("hpthp", kind, repeats=35, steps=2000, keep_conformations=9)
    content["sweep"] = {"model.sequence": ["hpthp", "ttphh"]}
    for one, other in zip(sample(content), sample(content, CpuBackend(3), 1), strict=True):
        assert len(one.kept.step) == 35 * 9
        assert differing_fields(one, other) == []


def test_short_and_stopped_runs_say_so():
    assert "not_equilibrated" in codes(point_of(backbone_study("N1", steps=500)))
    (stopped,) = gpu_fold.run(backbone_study("N1", steps=1e9), max_time=1e-6).points
    assert codes(stopped) == {"incomplete"}
    assert np.isnan(stopped.estimates["alpha"].value)


def test_a_slow_start_is_noticed_even_if_the_halves_agree():
    (samples,) = sample(backbone_study("hpp", steps=32 * 32 * 100))
    assert not analyse(samples, {}).warnings
    late = samples.rung_energy + samples.rung_samples * (np.arange(32) < 8)[:, None]
    ((code, message),) = analyse(replace(samples, rung_energy=late), {}).warnings
    assert (code, "second eighth" in message, "halves" in message) == (
        "not_equilibrated",
        True,
        False,
    )


def test_a_run_leaves_its_report_and_atoms_that_a_pdb_reader_takes(tmp_path):
    (point,) = gpu_fold.run(backbone_study("hpthph", steps=2000), tmp_path).points
    structure = gemmi.read_structure(str(tmp_path / "conformations" / "point-0.pdb"))
    residues, lowest = structure[0][0], point.lowest_conformation
    assert [residue.name for residue in residues] == ["LEU", "SER", "GLY", "LEU", "SER", "LEU"]
    atoms = [[atom.pos.tolist() for atom in residue] for residue in residues]
    np.testing.assert_allclose(atoms, lowest.coordinates, atol=6e-4)
    angles = np.degrees(gemmi.calculate_phi_psi(*(residues[n] for n in (1, 2, 3))))
    assert angles == pytest.approx(lowest.torsions[2], abs=0.2)
    assert 'alt="Alpha content"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert gpu_fold.load(tmp_path).points[0].estimates["beta"] == point.estimates["beta"]


@pytest.mark.parametrize(
    "text", ["a1", " PPHPPHHPPHPPHHPP\n", "p2(hp2h)1hp2hp2h2p2", ">A1\npphpphhp\nphpphhpp"]
)
def test_a_sequence_may_be_written_in_several_ways(text):
    assert job_of(backbone_study(text, steps=1)).chain.sequence == backbone.SEQUENCES["A1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (backbone_study("hpxth", steps=1), "model.sequence: character 3 is 'X'.*h, p and t"),
        (backbone_study("h", steps=1), "2 to 64 residues, not 1"),
        (backbone_study("h65", steps=1), "2 to 64 residues, not 65"),
        (backbone_study("A2", steps=1), "no built-in name. Choose from: N1"),
        (backbone_study("A1", "exact"), "sampler.kind: exact cannot.*simulated-tempering"),
        (lattice_study(hp("HPPH"), None, SAMPLERS[1], steps=1), "cannot sample this model"),
        ({**backbone_study("A1", steps=1), "environment": walls("box", 9)}, "always in bulk"),
        (
            backbone_study("A1", steps=1, moves={"pivot": 1, "pull": 1}),
            "pull: unknown move. Choose from: pivot",
        ),
        (backbone_study("A1", steps=1, moves={"crank": 1}), "pivot or nudge"),
        (lattice_study(hp("HPPH"), steps=1, moves={"nudge": 1}), "nudge: unknown move"),
        (backbone_study("A1", steps=1, temperatures=[0.01, 1]), "from 0.1 to 10"),
        (backbone_study("A1", steps=1, working_temperature=2), "outside the ladder"),
        (backbone_study("A1", steps=1, swap_interval=1e5), "at most 10,000"),
        (backbone_study("A1", steps=1, knots=True), "sampler.knots: .*does not take"),
    ],
)
def test_bad_input_names_its_cause(content, message):
    with pytest.raises(gpu_fold.InputError, match=message):
        job_of(content)
