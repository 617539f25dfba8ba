"""Designability against a brute force and published counts, and the design of sequences."""

import itertools
import json

import numpy as np
import pytest
from typer.testing import CliRunner

import gpu_fold
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.cli import app
from gpu_fold.families.lattice.model.contact_maps import contact_maps
from gpu_fold.families.lattice.model.protein import Alphabet
from gpu_fold.families.lattice.model.z_score import design_by_z_score, z_score
from gpu_fold.families.lattice.samplers import sequence_space
from gpu_fold.tools import designability
from tests.reference import enumeration
from tests.reference.terms import AB, AB_TEXT, BruteForce
from tests.support.studies import hp, job_of, lattice_study, point_of

# Irbäck and Troein (2002), for the square lattice.
DESIGNING = {10: 6, 11: 62, 12: 87, 13: 173, 14: 386, 16: 1539, 18: 6349}
DESIGNING |= {19: 13454, 20: 24900, 21: 52183}
TARGET = "RULFDRUFLDR"


@pytest.mark.parametrize(
    "length", [pytest.param(n, marks=[pytest.mark.slow] * (n > 18)) for n in DESIGNING]
)
def test_the_designing_sequences_are_the_published_ones(length):
    command = ["designability", "--length", str(length), "--dimension", "2", "--json"]
    found = json.loads(CliRunner().invoke(app, command).stdout)
    assert found["designing_sequences"] == DESIGNING[length]


@pytest.mark.parametrize(
    ("beads", "dimension", "count"),
    [
        (16, 2, 69),
        (18, 2, 1673),
        (25, 2, 1081),
        pytest.param(27, 3, 103_346, marks=pytest.mark.thorough),
    ],
)
def test_the_compact_conformations_are_the_published_ones(beads, dimension, count):
    """Chan and Dill (1989, 1990)."""
    assert contact_maps(beads, dimension, compact=True).conformations.sum() == count


def up_to_symmetry(beads, dimension):
    """One walk of each shape: the one that goes along +x, +y and +z before any other way."""
    chain = BruteForce(hp("H" * beads, dimension))
    bonds = np.diff(chain.sites, axis=1)
    first = np.where(bonds.any(axis=1), (bonds != 0).argmax(axis=1), beads)
    leading = np.take_along_axis(bonds, first.clip(max=beads - 2)[:, None], axis=1)[:, 0]
    chosen = (np.diff(first) >= 0).all(axis=1) & ((leading > 0) | (first == beads)).all(axis=1)
    return chain.pairs, chain.touching[chosen], chain.sites[chosen]


@pytest.mark.parametrize("compact", [False, True])
@pytest.mark.parametrize(
    ("beads", "dimension", "energies"),
    [(4, 2, (-1, 0, 0)), (11, 2, (-1, 0, 0)), (12, 2, (-2.3, -1, 0)), (8, 3, (-3, 1, -0.5))],
)
def test_every_sequence_has_the_levels_of_a_brute_force(
    beads, dimension, energies, compact, monkeypatch
):
    monkeypatch.setattr(sequence_space, "BLOCK_SEQUENCES", 256)
    monkeypatch.setattr(designability, "LAUNCH_MAPS", 50)
    found = gpu_fold.designability(beads, dimension, compact=compact, energies=energies)
    pairs, touching, sites = up_to_symmetry(beads, dimension)
    chosen = touching.sum(axis=1) >= touching.sum(axis=1).max() * compact
    is_h = np.array([*itertools.product((0, 1), repeat=beads)])
    tenths = np.rint(10 * np.array(energies[::-1]))[is_h[:, pairs].sum(axis=2)].astype(np.float32)
    energy = tenths @ touching[chosen].T
    ground, table = energy.min(axis=1), found.sequences
    excited = np.where(energy > ground[:, None], energy, np.inf).min(axis=1)
    assert found.conformations == chosen.sum()
    assert table["sequence"].tolist() == ["".join("PH"[bit] for bit in row) for row in is_h]
    assert table["ground_energy"] == pytest.approx(ground / 10)
    assert table["degeneracy"].tolist() == (energy == ground[:, None]).sum(axis=1).tolist()
    assert np.nan_to_num(table["gap"], nan=np.inf) == pytest.approx((excited - ground) / 10)
    designing = table["degeneracy"] == 1
    folds = [enumeration.coordinates_of(s) for s in found.folds["steps"][table["fold"][designing]]]
    assert np.array_equal(
        np.reshape(folds, (-1, beads, 3)), sites[chosen][energy.argmin(axis=1)[designing]]
    )
    counted = np.bincount(table["fold"][designing], minlength=len(found.folds["fold"]))
    assert found.folds["designability"].tolist() == counted.tolist() == sorted(counted)[::-1]


@pytest.mark.thorough
def test_the_cuda_kernel_finds_the_same(host_cupy, monkeypatch, tmp_path):
    monkeypatch.setattr(sequence_space, "BLOCK_SEQUENCES", 1024)
    monkeypatch.setattr(designability, "LAUNCH_MAPS", 100)
    gpu_fold.designability(11, 2, output=tmp_path / "cpu")
    cupy = host_cupy()
    monkeypatch.setattr(designability, "choose_backend", lambda *_: (CudaBackend(), ""))
    gpu_fold.designability(11, 2, output=tmp_path / "cuda")
    assert len(cupy.launches) == 10
    for name in "sequences.csv", "folds.csv":
        assert (tmp_path / "cuda" / name).read_bytes() == (tmp_path / "cpu" / name).read_bytes()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"length": 18}, "up to 16 beads in 3 dimensions"),
        ({"length": 36, "compact": True}, "length: should be less than or equal to 27"),
        ({"length": 8, "energies": (-1, 0)}, "energies"),
        ({"length": 8, "energies": (-1.00001, -1, 0)}, "too many digits"),
    ],
)
def test_a_request_out_of_reach_is_refused(options, cause):
    with pytest.raises(gpu_fold.InputError, match=cause):
        gpu_fold.designability(**options)


def test_annealing_finds_the_lowest_z_score_of_all_orders():
    alphabet = Alphabet("AB", "", tuple(tuple(AB[a, b] for b in "AB") for a in "AB"))
    pairs = [(i, j) for i in range(12) for j in range(i + 3, 12, 2)]
    sites = enumeration.coordinates_of(TARGET)
    native = np.array([np.abs(sites[i] - sites[j]).sum() == 1 for i, j in pairs])

    def by_definition(sequence):
        each = np.array([AB[sequence[i], sequence[j]] for i, j in pairs])
        return (each[native].mean() - each.mean()) * np.sqrt(native.sum()) / (each.std() or np.inf)

    orders = (
        "".join("AB"[k in c] for k in range(12)) for c in itertools.combinations(range(12), 5)
    )
    designed = design_by_z_score(TARGET, alphabet, "A" * 7 + "B" * 5)
    assert z_score(TARGET, alphabet, designed) == pytest.approx(by_definition(designed))
    assert by_definition(designed) == pytest.approx(min(map(by_definition, orders)))


def test_the_sequence_that_a_study_designs_never_changes():
    """A stored run could not go on with another."""
    model = {"kind": "matrix", "matrix": "mj1985", "native": "RULLFFRBRFDLLDRRBULDLUBDRR"}
    job = job_of(lattice_study(model | {"sequence": "design"}, steps=1))
    assert job.system.protein.sequence == "PWLQRKSGDVGLTSANIFMRHCEYCYM"


def exact_point(sequence, temperature):
    model = {"kind": "matrix", "matrix": "mj1985", "native": TARGET, "sequence": sequence}
    return point_of(lattice_study(model, None, "exact", temperatures=temperature))


def test_enumeration_confirms_a_design_and_the_gain_of_its_second_stage(monkeypatch):
    def spoiled(*given):
        best = design_by_z_score(*given)
        return best[1] + best[0] + best[2:]

    monkeypatch.setattr("gpu_fold.tools.sequence_design.design_by_z_score", spoiled)
    found = gpu_fold.design_sequence(TARGET, matrix="mj1985", steps=2_000_000)
    final, first = (
        exact_point(found[k], found["temperature"]) for k in ("sequence", "sequence_by_z_score")
    )
    assert found["verified"]
    assert sorted(found["sequence"]) == sorted(found["sequence_by_z_score"])
    (share,) = final.tables["thermodynamics"]["p_native"]
    assert abs(share - found["native_probability"]) < 5.4 * found["native_probability_err"]  # t, 7
    assert final.estimates["energy_gap"].value == pytest.approx(found["energy_gap"])
    assert share > first.tables["thermodynamics"]["p_native"][0]


def test_a_fold_that_no_order_makes_stable_is_not_verified(tmp_path):
    (tmp_path / "ab.txt").write_text(AB_TEXT)
    options = {"matrix": tmp_path / "ab.txt", "composition": "A12", "steps": 200_000}
    with pytest.warns(gpu_fold.ConvergenceWarning, match="reaches only"):
        assert not gpu_fold.design_sequence(TARGET, **options)["verified"]
    with pytest.raises(gpu_fold.InputError, match="composition: it has 3 letters"):
        gpu_fold.design_sequence(TARGET, composition="ACD")
