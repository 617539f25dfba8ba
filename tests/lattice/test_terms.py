"""Each optional term and each observable against a brute force, by every equilibrium sampler."""

import json
from functools import cache

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.families.lattice.analysis.replica_exchange import analyse
from tests.host_cuda.stand_in import FAST, replacing
from tests.reference.terms import AB_TEXT, BruteForce
from tests.support.studies import (
    codes,
    disagreements,
    hp,
    job_of,
    lattice_study,
    point_of,
    sample,
    walls,
)

UNITS, TEMPERATURES = 16, [0.6, 1.0, 2.0]
CHAIN, FOLD, FLAT_FOLD = "HPHHPPHH", "RULFDRU", "RRULLURR"
STRENGTHS = [[1, 4, 2], [1, 6, 0.5], [2, 7, 1], [3, 8, 1.25], [5, 8, 0.75]]
BLOCKS = [[1, 1, 1], [1, 2, 1], [3, 0, 2], [0, 3, 3]]
STRIPES = {"pattern": ["HP.", "*.P"], "attract_pattern": 0.75}
BOTH = {"bending": 0.5, "force": 0.25}
CASES = {
    "bending": (hp(CHAIN, bending=0.75), None),
    "force": (hp(CHAIN, force=0.5), None),
    "force on a square": (hp("HPHHPPHHPH", 2, force=-0.5), None),
    "graft": (hp(CHAIN), walls("surface", 8, 0.5, 0.25) | {"graft": "first"}),
    "graft in a slit": (hp("HPHHPPHHP", 2), walls("slit", 4, 0.5, 0) | {"graft": "last"}),
    "strengths": ({"kind": "go", "native": FOLD, "contacts": STRENGTHS, "non_native": 0.25}, None),
    "pattern": (hp("HPHHPPH"), walls("surface", 5) | STRIPES),
    "obstacles": (hp("HPHHPPH"), walls("box", 4) | {"obstacles": BLOCKS, "attract_obstacles": 0.5}),
    "native of HP": (hp(CHAIN, native=FOLD), None),
    "native of a matrix": ({"kind": "matrix", "sequence": "ABAABBAB", "native": FOLD}, None),
    "force in a tube": (hp("HPHHPPH", force=0.5), walls("tube", 4, 0.25, 0)),
    "all at a surface": (
        {"kind": "go", "native": FOLD, "sequence": CHAIN, "contacts": STRENGTHS, **BOTH},
        walls("surface", 6, 0.25, 0) | STRIPES | {"graft": "last"},
    ),
    "all at a line": (
        hp("HPHHPPHHP", 2, native=FLAT_FOLD, **BOTH),
        walls("surface", 7, 0, 0.25) | {"pattern": ["HHP.*"], "graft": "first"},
    ),
    "all in a box": (
        hp("HPHHPPHHP", 2, native=FLAT_FOLD, **BOTH),
        walls("box", 6, 0.25, 0) | {"obstacles": [[1, 1], [4, 2]], "attract_obstacles": -0.5},
    ),
}
SAMPLERS = {
    "replica-exchange": {"steps": 2e5, "swap_interval": 50},
    "wang-landau": {"steps": 4e6, "merge_interval": 25},
    "population": {"steps": 2e5, "chains": 32},
}
QUICK = {"all at a surface", "all in a box"}


@cache
def brute_force(case):
    return BruteForce(*CASES[case])


@pytest.fixture
def study_of(tmp_path):
    (tmp_path / "ab.txt").write_text(AB_TEXT)

    def study(case, kind, **keys):
        model, room = CASES[case]
        model = model | ({"matrix": str(tmp_path / "ab.txt")} if model["kind"] == "matrix" else {})
        keys = {"temperatures": TEMPERATURES, "repeats": UNITS, **SAMPLERS.get(kind, {}), **keys}
        return lattice_study(model, room, kind, **keys)

    return study


def lopsided(sites):
    """An observable that no symmetry keeps."""
    reach = sites[:, -1] - sites[:, 0]
    return np.stack([reach[:, 0] > 0, reach[:, 1] ** 2, reach[:, 0] * reach[:, 1] + 1], axis=1)


def comparisons(point, exact):
    """Every average of a point as one table, and the exact value of each of its columns."""
    tables = [
        (point.tables["thermodynamics"], exact.thermodynamics(TEMPERATURES)),
        (point.tables["shape"], exact.shape(TEMPERATURES)),
        (
            point.tables["contact_map"],
            {"probability": exact.mean(exact.touching, TEMPERATURES).ravel()},
        ),
        (
            point.average(lopsided, TEMPERATURES),
            {"value": exact.mean(lopsided(exact.sites), TEMPERATURES)},
        ),
    ]
    if profile := point.tables.get("density_profile"):
        beads, h_beads = np.transpose(
            [
                beads_in_layer(exact, point.lowest_conformation.size, *row)
                for row in zip(*map(profile.get, ("temperature", "axis", "layer")), strict=True)
            ]
        )
        common = beads > 0.02  # a rarer layer has too few samples for an error
        rows = {name: values[common] for name, values in profile.items()}
        tables.append((rows, {"beads": beads[common], "h_beads": h_beads[common]}))
    ours = {
        f"{name}{end}": np.ravel(table[f"{name}{end}"])
        for table, values in tables
        for name in values
        for end in ("", "_err")
    }
    return ours, {name: np.ravel(each) for _, values in tables for name, each in values.items()}


def beads_in_layer(exact, size, temperature, axis, layer):
    if axis == "r":
        places = np.hypot(*(exact.sites[..., :2] - (size - 1) / 2).T).T.astype(int)
    else:
        places = exact.sites[..., "xyz".index(axis)]
    inside = exact.weights(temperature) @ (places == layer)
    return inside.sum(), inside @ exact.is_h


@pytest.mark.parametrize("case", CASES)
def test_enumeration_is_the_brute_force(case, study_of):
    point, exact = point_of(study_of(case, "exact", keep_conformations=10**6)), brute_force(case)
    assert point.diagnostics["conformations"] == len(exact.sites)
    assert point.lowest_energy == pytest.approx(exact.energy.min())
    ours, expected = comparisons(point, exact)
    for name, values in expected.items():
        assert ours[name] == pytest.approx(values, rel=1e-9, abs=1e-9), name
        assert not ours[f"{name}_err"].any()


@pytest.mark.parametrize("kind", SAMPLERS)
@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.thorough] * (case not in QUICK)) for case in CASES],
)
def test_each_sampler_agrees_with_the_brute_force(case, kind, study_of):
    point = point_of(study_of(case, kind, keep_conformations=3000))
    ours, expected = comparisons(point, brute_force(case))
    assert disagreements(ours, expected, UNITS) == {}
    assert ours["energy_err"].max() < 0.03
    assert codes(point) <= {"rival_peak", "peak_at_edge", "category_uncertain", "q_not_resolved"}
    assert set(point.tables) >= {f"{term}_scan" for term in BOTH if term in CASES[case][0]}


def test_an_enumeration_that_keeps_only_some_conformations_gives_errors(study_of):
    point = point_of(study_of("force", "exact", keep_conformations=6000))
    ours, expected = comparisons(point, brute_force("force"))
    assert ours["probability_err"].all()
    counted = brute_force("force").thermodynamics(TEMPERATURES)
    for name in *counted, "gyration_xy", "gyration_xz", "gyration_yz":  # the last by symmetry
        assert ours[name] == pytest.approx(expected.pop(name), abs=1e-12)
    assert disagreements(ours, expected, UNITS) == {}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("case", "right", "wrong"),
    [
        (
            "bending",
            "unsigned(gain.terms[k]) * weight[k]",
            "unsigned(gain.terms[k]) * (weight[k] / 2)",
        ),
        ("graft", "> abs(bead - grafted)", "> abs(bead - grafted) + 1"),
        ("pattern", "cell[row * width + column]", "cell[row * 0 + column]"),
    ],
)
def test_the_same_comparison_rejects_a_wrong_term(case, right, wrong, study_of, host_cupy):
    content = study_of(case, "replica-exchange", steps=2e4, start="unfolded")
    exact = brute_force(case).thermodynamics(TEMPERATURES)
    assert disagreements(point_of(content).tables["thermodynamics"], exact, UNITS) == {}
    host_cupy(flags=FAST, edit=replacing(right, wrong))
    table = analyse(sample(content, CudaBackend())[0], {}).tables["thermodynamics"]
    assert disagreements(table, exact, UNITS)


@pytest.mark.parametrize("kind", ["exact", *SAMPLERS])
def test_reweighting_gives_the_averages_at_other_strengths(kind, study_of):
    model, room = CASES["all at a line"]
    point = point_of(study_of("all at a line", kind))
    other = {"force": 0.75, "bending": 0.25, "attract_pattern": 0.5, "attract_p": 0.5}
    table = point.reweighted(TEMPERATURES, **other)
    changed = BruteForce(model | other, room | other).thermodynamics(TEMPERATURES)
    assert point.reweighted(TEMPERATURES, force=0.375, bending=0.375)["supported"].all()
    if kind == "exact":
        assert all(table[name] == pytest.approx(values) for name, values in changed.items())
        return
    assert disagreements(table, changed, UNITS) == {}
    assert disagreements(table, brute_force("all at a line").thermodynamics(TEMPERATURES), UNITS)


def test_a_force_scan_is_right_wherever_it_claims_support():
    """A cold globule gives way all at once, to stretched chains that the ladder never saw."""
    model, ladder = hp("H" * 22, 2, force=0), [0.35, 0.45, 0.6, 0.9]
    forces = {"force": np.linspace(-1, 4, 26)}
    exact = point_of(lattice_study(model, None, "exact")).reweighted(ladder, **forces)
    run = {"temperatures": ladder, "steps": 1e6, "swap_interval": 100, "repeats": UNITS}
    table = point_of(lattice_study(model, None, "replica-exchange", **run)).reweighted(
        ladder, **forces
    )
    sound = table["supported"] == 1
    assert 0 < sound.mean() < 0.6
    rows = {name: values[sound] for name, values in table.items()}
    assert disagreements(rows, {"extension": exact["extension"][sound]}, UNITS) == {}
    assert np.abs(table["extension"] - exact["extension"])[~sound].max() > 1


GRAFTED = walls("surface", 12, 1, 1) | {"graft": "first"}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("keys", "room", "kind", "others"),
    [
        ({"force": 2, "bending": 0}, None, "replica-exchange", {"bending": [0, 1, 2, 3]}),
        ({"force": 3, "bending": 3}, None, "replica-exchange", {}),
        ({"force": 2}, GRAFTED, "replica-exchange", {"attract_h": [1, 1.5, 2]}),
        ({"force": 0.5}, GRAFTED, "wang-landau", {}),
        ({"force": 0.5}, None, "wang-landau", {}),
    ],
)
def test_states_far_from_the_sampled_ones_are_not_taken_to_be_absent(keys, room, kind, others):
    """A stiff rod that points down, or an adsorbed chain, wins without any step between."""
    model, ladder = hp("HPHPPHHPHPPH", **keys), [0.2, 0.3, 0.5, 0.8]
    others = others | {"force": np.linspace(-1, 3, 17)}
    exact = point_of(lattice_study(model, room, "exact")).reweighted(ladder, **others)
    run = {"temperatures": ladder, "steps": 1e7 if kind == "wang-landau" else 1e6, "repeats": UNITS}
    run |= {"levels": "energy"} if kind == "wang-landau" and room else {}
    table = point_of(lattice_study(model, room, kind, **run)).reweighted(ladder, **others)
    sound = table["supported"] == 1
    # Extensions differ by up to 22, and rare ones that no repeat has seen are in no error.
    allowed = 6 * table["extension_err"] + 22 * table["missed_share"]
    assert (np.abs(table["extension"] - exact["extension"]) <= allowed + 1e-9)[sound].all()
    assert sound.mean() > 0.9 if kind == "wang-landau" and not room else 0 < sound.mean() < 0.5


def test_a_run_writes_its_force_extension_curve_and_reopens_with_all_its_methods(
    tmp_path, study_of
):
    content = study_of("graft", "exact", keep_conformations=10**5)
    content["model"] = content["model"] | {"force": 0}
    (point,) = gpu_fold.run(content, tmp_path / "out").points
    scan = np.genfromtxt(tmp_path / "out/force_scan.csv", delimiter=",", names=True)
    (row,) = scan[(scan["force"] == 1.5) & (scan["temperature"] == 1)]
    pulled = BruteForce(content["model"] | {"force": 1.5}, content["environment"])
    assert row["extension"] == pytest.approx(pulled.thermodynamics([1])["extension"][0])
    for each in point, gpu_fold.load(tmp_path / "out").points[0]:
        assert each.reweighted(1, force=1.5)["extension"] == pytest.approx(row["extension"])
        assert each.contact_map(1)["probability"].sum() == pytest.approx(
            each.thermodynamics(1)["contacts"][0]
        )
    kept = gpu_fold.kept_conformations(tmp_path / "out", temperature=1)
    assert kept["weight"] @ kept["energy"] == pytest.approx(point.thermodynamics(1)["energy"][0])
    with pytest.raises(gpu_fold.InputError, match="optional terms"):
        gpu_fold.reweight(tmp_path / "out", "HHHHPPHH")
    with pytest.raises(gpu_fold.InputError, match="set its key in the study"):
        point.reweighted(1, bending=1)


def test_points_with_different_terms_share_a_batch_and_keep_their_own_bits():
    def study(**sweep):
        content = lattice_study(hp(CHAIN, force=0.5), walls("surface", 6), steps=1e5, repeats=2)
        return content | {"sweep": sweep}

    grafts = {"environment.graft": ["first", "last"], "model.bending": [0, 1]}
    together = gpu_fold.run(study(**grafts)).points[-1]
    alone = gpu_fold.run(study(**{key: values[-1:] for key, values in grafts.items()})).points[0]
    tables = (json.dumps(p.tables["density_of_states"]["ln_g"].tolist()) for p in (together, alone))
    assert len({*tables}) == 1


def test_a_native_that_its_graft_forbids_is_named():
    buried = {"kind": "go", "native": "RULLDDRRR", "dimension": 2}
    with pytest.warns(RuntimeWarning, match="native fits nowhere"):
        gpu_fold.run(lattice_study(buried, GRAFTED, "exact"))


def test_scattered_obstacles_follow_their_seed_and_their_share():
    def blocked(**keys):
        room = walls("box", 10) | {"obstacles": 0.2, "obstacle_size": 2} | keys
        return job_of(lattice_study(hp(CHAIN), room, steps=1)).system.blocked_sites

    assert len(blocked()) == 200
    assert np.array_equal(blocked(), blocked(obstacle_seed=0))
    assert not np.array_equal(blocked(), blocked(obstacle_seed=1))


@pytest.mark.parametrize(
    ("room", "cause"),
    [
        (walls("box", 4) | {"graft": "first"}, "environment.graft: unknown key"),
        (walls("surface") | {"graft": "middle"}, "environment.graft: 'middle' is not known"),
        (walls("surface") | {"pattern": ["HP", "H"]}, "rows of equal length"),
        (walls("surface") | {"pattern": "HX"}, "not 'X'"),
        (walls("surface") | {"attract_pattern": 1}, "there is no `pattern`"),
        (walls("box", 4) | {"obstacles": [[0, 0, 4]]}, "each from 0 to 3"),
        (walls("box", 4) | {"obstacles": 0.9}, "a share of the sites"),
        (walls("box", 4) | {"obstacles": 0.001}, "less than one obstacle"),
        (walls("box", 4) | {"attract_obstacles": 1}, "only if there are `obstacles`"),
        (
            walls("box", 4) | {"obstacles": [[1, y, z] for y in range(4) for z in range(4)]},
            "they leave 2 regions",
        ),
    ],
)
def test_a_wrong_term_is_refused_by_its_key(room, cause):
    with pytest.raises(gpu_fold.InputError, match=cause):
        job_of(lattice_study(hp(CHAIN), room, steps=1))


@pytest.mark.parametrize(("end", "ends"), [("first", (0, 7)), ("last", (-7, 0)), (None, (-7, 7))])
def test_a_graft_leaves_the_extension_one_sign(end, ends):
    room = walls("surface", 8) | {"graft": end}
    system = job_of(lattice_study(hp(CHAIN, force=1), room, steps=1)).system
    assert system.count_ranges[system.terms[0].place] == ends


def test_too_many_classes_are_blamed_on_the_key_that_asks_for_them():
    model = {"kind": "matrix", "matrix": "mj1985", "sequence": "WCFLMIVYKDE", **BOTH}
    with pytest.raises(gpu_fold.InputError, match=r"Leave out sampler\.levels"):
        job_of(lattice_study(model, walls("slit", 6, 0.5, 0.25), levels="contacts", steps=1))
