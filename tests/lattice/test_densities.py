"""Every model, environment and sampler against exact densities of states."""

import itertools

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.cuda.backend import CudaBackend
from gpu_fold.families.lattice.analysis import multicanonical
from gpu_fold.families.lattice.analysis.replica_exchange import analyse
from tests.host_cuda.stand_in import FAST, replacing
from tests.reference import enumeration
from tests.support.studies import (
    EVERY_MOVE,
    GO12,
    codes,
    covers_as_claimed,
    disagreements,
    hp,
    lattice_study,
    point_of,
    sample,
    walls,
)

GO11 = {"kind": "go", "native": "RULFDRUFLD", "sequence": "HPHHPPHPHPH"}
# The model, environment and ladder for each table of data/.
TABLES = {
    "go11_box4.tsv": (GO11, walls("box", 4, 0.5, 0.25), [0.25, 0.35, 0.5, 0.8, 2, 1e6]),
    "go12_bulk.tsv": ({"kind": "go", "native": GO12}, None, [0.4, 0.55, 0.8, 3]),
    "hp11_surface.tsv": (hp("HHPHPPHHPHH"), walls("surface", None, 0.5, 0.25), [0.2, 0.3, 0.5, 1]),
    "hp14_bulk.tsv": (hp("HPHPHHPHPHHPPH"), None, [0.15, 0.22, 0.35, 1]),
    "hp20_square.tsv": (hp("2D20", 2), None, [0.22, 0.3, 0.45, 1]),
}
UNITS = 16


def stored(name):
    strengths = TABLES[name][1] or {}
    return enumeration.stored_counts(
        name, strengths.get("attract_h", 0), strengths.get("attract_p", 0)
    )


def misses(point, energy, count):
    energies, ln_g = enumeration.ln_g(energy, count)
    table = point.tables["density_of_states"]
    assert table["energy"] == pytest.approx(energies)
    return disagreements(table, {"ln_g": ln_g}, UNITS)


def walked(name, steps=6.5e6, **sampler):
    return point_of(lattice_study(*TABLES[name][:2], repeats=UNITS, steps=steps, **sampler))


@pytest.mark.thorough
@pytest.mark.parametrize("name", TABLES)
def test_enumeration_gives_every_stored_count(name):
    point = point_of(lattice_study(*TABLES[name][:2], "exact"))
    table, total = point.tables["contact_counts"], point.diagnostics["conformations"]
    counts = np.rint(np.exp(table["ln_g"]) * total)
    ours = np.stack([table["pairs"], table["wall_h"], table["wall_p"], counts], axis=1)
    assert ours.tolist() == np.loadtxt(enumeration.DATA / name, skiprows=2).tolist()
    assert point.tables["density_of_states"]["count"].sum() == total
    assert point.melting_temperature.error == 0
    assert not point.warnings


def expected_warnings(name):
    """The two peaks of that chain's heat capacity differ in height by only 1%."""
    return {"rival_peak"} if name == "hp14_bulk.tsv" else set()


@pytest.mark.parametrize("name", TABLES)
def test_wang_landau_gives_every_stored_density(name):
    point = walked(name, steps=2.6e7 if name == "hp14_bulk.tsv" else 6.5e6)
    assert misses(point, *stored(name)) == {}
    assert codes(point) == expected_warnings(name)


@pytest.mark.thorough
@pytest.mark.parametrize("name", TABLES)
def test_replica_exchange_gives_every_stored_density(name):
    model, environment, ladder = TABLES[name]
    run = {"repeats": UNITS, "temperatures": ladder, "steps": 2e6, "swap_interval": 100}
    assert (
        misses(
            point_of(lattice_study(model, environment, "replica-exchange", **run)), *stored(name)
        )
        == {}
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"windows": 4},
        {"levels": "contacts", "windows": 2, "walkers": 34},
        {"schedule": "flatness"},
        {"schedule": "flatness", "production": 0},
        {"production": 0, "windows": 4},
        {"walkers": 5, "merge_interval": 10, "steps": 1e6},
        {"moves": {"pull": 1}},
        {"moves": {"pivot": 3, "turn": 1, "translate": 1, "rebridge": 3}},
    ],
    ids=str,
)
def test_every_way_to_run_wang_landau_is_exact(options):
    assert misses(walked("hp11_surface.tsv", **options), *stored("hp11_surface.tsv")) == {}


def test_the_same_comparison_rejects_windows_that_are_not_joined(monkeypatch):
    join = multicanonical._join_windows
    monkeypatch.setattr(
        multicanonical, "_join_windows", lambda *parts: join(*parts[:2], parts[2][:1], parts[3][:1])
    )
    assert misses(walked("hp11_surface.tsv", windows=4), *stored("hp11_surface.tsv"))


@pytest.mark.thorough
def test_many_short_repeats_share_no_bias_unless_they_are_sampled_too_early(monkeypatch):
    def bias():
        point = point_of(
            lattice_study(*TABLES["go12_bulk.tsv"][:2], repeats=512, steps=1.6e6, start="unfolded")
        )
        truth = {"ln_g": enumeration.ln_g(*stored("go12_bulk.tsv"))[1]}
        return disagreements(point.tables["density_of_states"], truth, 32)

    assert bias() == {}
    monkeypatch.setattr("gpu_fold.families.lattice.samplers.wang_landau.job.SETTLING", 0)
    monkeypatch.setattr("gpu_fold.families.lattice.samplers.wang_landau.batch.KEPT_STAGES", 4)
    monkeypatch.setattr("gpu_fold.families.lattice.analysis.wang_landau.MIN_STAGE_SHARE", 0)
    assert bias()


@pytest.mark.thorough
def test_the_same_comparison_rejects_hooked_end_pulls(host_cupy):
    run = {"temperatures": TABLES["hp20_square.tsv"][2], "steps": 2e5, "moves": {"pull": 1}}
    content = lattice_study(hp("HPHHPHHPH", 2), None, "replica-exchange", repeats=UNITS, **run)
    pairs = enumeration.contact_sum(
        enumeration.walks(9, 2), lambda i, j: "HPHHPHHPH"[i] + "HPHHPHHPH"[j] == "HH"
    )
    truth = -pairs.astype(float), np.ones(len(pairs))
    assert misses(point_of(content), *truth) == {}
    host_cupy(flags=FAST, edit=replacing(" & !hook", " & (hook | true)"))
    assert misses(analyse(sample(content, CudaBackend())[0], {}), *truth)


SEQUENCE, NATIVE, PEPTIDE = "HHPHPH", "RRULL", "ABCACB"
MATRIX = "A B C\nA -1.5 -0.7 0.3\nB -0.7 -1.1 -0.2\nC 0.3 -0.2 0\n"


def is_native(i, j):
    return i + j == len(NATIVE)


def both_h(i, j):
    return SEQUENCE[i] == SEQUENCE[j] == "H"


def matrix_binding(i, j):
    rows = [line.split()[1:] for line in MATRIX.splitlines()[1:]]
    return -0.9 * float(rows["ABC".index(PEPTIDE[i])]["ABC".index(PEPTIDE[j])])


# Each model's keys, which pairs it counts, and their depth. All have the H beads of SEQUENCE.
GO = {"kind": "go", "native": NATIVE, "sequence": SEQUENCE}
MODELS = {
    "hp": (hp(SEQUENCE, contact="4/3"), both_h, lambda i, j: 4 / 3 * both_h(i, j)),
    "go": ({**GO, "non_native": -0.3}, is_native, lambda i, j: 1 if is_native(i, j) else -0.3),
    "go, hh": (
        {**GO, "non_native": 0.4, "non_native_pairs": "hh"},
        is_native,
        lambda i, j: 1 if is_native(i, j) else 0.4 * both_h(i, j),
    ),
    "matrix": (
        {"kind": "matrix", "sequence": PEPTIDE, "hydrophobic": "AB", "contact": 0.9},
        both_h,
        matrix_binding,
    ),
}
ROOMS = {"bulk": 0, "surface": 5, "slit": 3, "tube": 4, "sphere": 5, "box": 4}
SAMPLERS = {
    "exact": {},
    "wang-landau": {"steps": 4e5, "merge_interval": 20, "moves": EVERY_MOVE},
    "population": {"chains": 16, "steps": 2.5e4, "moves": EVERY_MOVE},
    "replica-exchange": {"steps": 5e4, "swap_interval": 20, "moves": EVERY_MOVE},
}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "shape", "dimension"), [*itertools.product(MODELS, ROOMS, [2, 3])]
)
def test_every_model_is_exact_in_every_environment_with_every_sampler(
    model, shape, dimension, tmp_path
):
    keys, is_pair, depth = MODELS[model]
    (tmp_path / "matrix.txt").write_text(MATRIX)
    keys = {**keys, "dimension": dimension}
    if model == "matrix":
        keys["matrix"] = tmp_path / "matrix.txt"
    size, temperatures = ROOMS[shape], [0.6, 1.5]
    chains = enumeration.placements(len(SEQUENCE), size, shape, dimension)
    outer, is_h = enumeration.at_wall(chains, shape, size, dimension), np.array([*SEQUENCE]) == "H"
    counts = {"pairs": enumeration.contact_sum(chains, is_pair)}
    energy = -enumeration.contact_sum(chains, depth)
    if size:
        counts |= {"wall_h": outer[:, is_h].sum(axis=1), "wall_p": outer[:, ~is_h].sum(axis=1)}
        energy -= 0.6 * counts["wall_h"] - counts["wall_p"] / 7
    observables = {
        **counts,
        "radius_of_gyration": np.sqrt(chains.var(axis=1).sum(axis=1)),
        "end_to_end_distance": np.linalg.norm(chains[:, -1] - chains[:, 0], axis=1),
    }
    around = [
        enumeration.canonical(
            energy, np.ones(len(energy)), np.add(temperatures, step), **observables
        )
        for step in (0, 1e-5, -1e-5)
    ]
    slopes = {f"d_{name}_dT": (around[1][name] - around[2][name]) / 2e-5 for name in observables}
    expected = {**around[0], **slopes}
    room = walls(shape, size, 0.6, "-1/7") if size else None
    for kind, run in SAMPLERS.items():
        ladder = [*temperatures, 1e6]
        point = point_of(lattice_study(keys, room, kind, repeats=32, temperatures=ladder, **run))
        table = point.thermodynamics(temperatures)
        assert point.lowest_energy == pytest.approx(energy.min())
        assert point.lowest_conformation.energy == pytest.approx(energy.min())
        if kind == "exact":
            for name, values in expected.items():
                assert table[name] == pytest.approx(values, abs=2e-5), name
        else:
            assert disagreements(table, expected, 32, families=144) == {}, kind


@pytest.fixture(scope="module")
def surface_points():
    system = TABLES["hp11_surface.tsv"][:2]
    return point_of(lattice_study(*system, repeats=32, steps=6.5e6)), point_of(
        lattice_study(*system, "exact")
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    "quantity", ["pairs", "wall_h", "wall_p", "radius_of_gyration", "end_to_end_distance"]
)
def test_joint_densities_are_exact(quantity):
    chains = enumeration.placements(7, 4, "surface")
    is_h, floor = np.array([*"HHPHPHH"]) == "H", chains[..., 2] == 0
    values = {
        "pairs": enumeration.contact_sum(chains, lambda i, j: is_h[i] & is_h[j]),
        "wall_h": floor[:, is_h].sum(axis=1),
        "wall_p": floor[:, ~is_h].sum(axis=1),
        "radius_of_gyration": np.sqrt(chains.var(axis=1).sum(axis=1)),
        "end_to_end_distance": np.linalg.norm(chains[:, -1] - chains[:, 0], axis=1),
    }
    energy, value = -values["pairs"] - 0.5 * floor.sum(axis=1), values[quantity]
    if value.dtype == float:
        width = 2 ** np.floor(np.log2(value + 1e-9)) / 16
        value = (np.floor(value / width + 1e-9) + 0.5) * width
    cells, count = np.unique(np.stack([energy, value], axis=1), axis=0, return_counts=True)
    for kind, run in ("exact", {}), ("wang-landau", {"steps": 3e6, "merge_interval": 20}):
        content = lattice_study(
            hp("HHPHPHH"), walls("surface", 4, 0.5, 0.5), kind, repeats=32, **run
        )
        table = point_of(content).tables["joint_density"]
        table = {name: column[table["quantity"] == quantity] for name, column in table.items()}
        assert np.stack([table["energy"], table["value"]], axis=1).tolist() == cells.tolist()
        if kind == "exact":
            assert table["ln_g"] == pytest.approx(np.log(count / count.sum()))
        else:
            assert disagreements(table, {"ln_g": np.log(count / count.sum())}, 32) == {}


@pytest.mark.thorough
def test_the_phase_diagram_is_exact_where_it_claims_support(surface_points):
    sampled, counted = surface_points
    temperatures = np.array([0.2, 0.5, 1.5])
    for attract_h, attract_p in (0.3, 0.1), (1, 0), (0.6, 0.6):
        expected = enumeration.canonical(
            *enumeration.stored_counts("hp11_surface.tsv", attract_h, attract_p), temperatures
        )
        expected = {name: expected[name] for name in ("energy", "heat_capacity")}
        strengths = {"attract_h": attract_h, "attract_p": attract_p}
        table = sampled.reweighted(temperatures, **strengths)
        assert table["supported"].all()
        assert disagreements(table, expected, 32) == {}
        assert counted.reweighted(temperatures, **strengths)["energy"] == pytest.approx(
            expected["energy"]
        )
    assert counted.tables["phase_diagram"]["supported"].all()


def test_the_phase_diagram_masks_what_the_samples_do_not_support():
    """Near a neutral wall the walk is flat in pairs alone, and seldom meets a flattened chain."""
    neutral, sticky = (
        point_of(lattice_study(hp("2D24"), walls("surface", None, strength, strength), steps=6e6))
        for strength in (0, 1)
    )
    table = neutral.tables["phase_diagram"]
    assert table["supported"][table["attract_h"] > 0.3].any()
    table = {name: column[table["attract_h"] == 1] for name, column in table.items()}
    direct = sticky.thermodynamics(table["temperature"])["energy"]
    wrong, supported = np.abs(table["energy"] - direct) > 1, table["supported"] == 1
    assert wrong.any()
    assert not (wrong & supported).any()


def test_transition_temperatures_are_exact(surface_points):
    sampled, counted = surface_points
    pairs, wall_h, wall_p, _ = np.loadtxt(enumeration.DATA / "hp11_surface.tsv", skiprows=2).T
    grid = np.arange(0.35, 1, 1e-4)
    means = enumeration.canonical(
        *stored("hp11_surface.tsv"), grid, core_formation=pairs, adsorption=wall_h + wall_p
    )
    for process in ("core_formation", "adsorption"):
        truth = grid[np.diff(means[process]).argmin()]
        assert counted.estimates[f"{process}_temperature"].value == pytest.approx(truth, abs=3e-4)
        found = dict(zip(("t", "t_err"), sampled.estimates[f"{process}_temperature"], strict=True))
        assert disagreements(found, {"t": truth}, 32) == {}
    assert sampled.category == counted.category


@pytest.mark.thorough
@pytest.mark.parametrize("seeds", [60, pytest.param(500, marks=pytest.mark.slow)])
def test_errors_of_ln_g_cover_as_often_as_they_claim(seeds):
    content = lattice_study(*TABLES["go12_bulk.tsv"][:2], steps=1.6e6)
    _, truth = enumeration.ln_g(*stored("go12_bulk.tsv"))
    tables = [
        point.tables["density_of_states"]
        for point in gpu_fold.run({**content, "sweep": {"seed": list(range(seeds))}}).points
    ]
    scores = np.array([(table["ln_g"] - truth) / table["ln_g_err"] for table in tables]).T[
        [0, 3, -1]
    ]
    print("within 1 and 2 errors:", *((np.abs(scores) < width).mean(axis=1) for width in (1, 2)))
    assert covers_as_claimed(scores, 7, split=True)
    assert not covers_as_claimed(scores * 2.5, 7, split=True)
