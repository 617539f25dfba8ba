"""Wang-Landau's schedule, its warnings, searches, categories and files."""

import csv
import dataclasses
import json

import numpy as np
import pytest

import gpu_fold
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.families.lattice import layout
from gpu_fold.families.lattice.analysis.wang_landau import MIN_STAGE_SHARE, analyse
from gpu_fold.families.lattice.samplers.enumeration import batch as enumeration
from gpu_fold.families.lattice.samplers.enumeration.batch import ExactBatch
from gpu_fold.families.lattice.samplers.wang_landau.assemble import assemble
from gpu_fold.families.lattice.samplers.wang_landau.batch import WangLandauBatch
from gpu_fold.families.lattice.samplers.wang_landau.job import DEPOSIT_UNIT, TAIL_GAIN
from gpu_fold.families.lattice.samplers.wang_landau.windows import deposit_shares, lay_windows
from tests.reference import enumeration as exact
from tests.support.studies import (
    GO12,
    codes,
    disagreements,
    hp,
    job_of,
    lattice_study,
    parts_of,
    point_of,
    sample,
    walls,
)

SHORT = hp("HHPHPPHHPHH"), walls("surface", None, 0.5, 0.25)
GO = {"kind": "go", "native": GO12}


def test_ln_f_falls_as_one_over_t_or_by_halves():
    def ln_f(**run):
        (samples,) = sample(lattice_study(GO, production=0, repeats=2, **run))
        return samples.ln_f * samples.attempts / 2 / len(samples.class_energy), samples.ln_f

    for steps in (3200 * 1024, 3200 * 4096):
        assert ln_f(steps=steps)[0] == pytest.approx(TAIL_GAIN, rel=1e-3)
    constant = ln_f(steps=3e6, schedule="constant")[1]
    halvings = np.log2(constant / ln_f(steps=3e6, schedule="flatness")[1])
    assert halvings == pytest.approx(halvings.round(), abs=1e-3)
    assert (halvings >= 3).all()


def test_a_short_first_stage_is_dropped_from_the_observables_too():
    (samples,) = sample(lattice_study(GO, steps=3200 * 252, repeats=2))
    assert samples.stage_rounds[0] < MIN_STAGE_SHARE * samples.stage_rounds.sum()
    first = samples.cell[:, 1] == 0
    spoilt = {name: np.where(first, 1e9, sums) for name, sums in samples.observed.items()}
    found, expected = (
        analyse(each, {}).tables["curves"]["radius_of_gyration"]
        for each in (dataclasses.replace(samples, observed=spoilt), samples)
    )
    assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("schedule", ["1/t", "flatness"])
def test_a_level_found_late_does_not_wreck_the_estimate(schedule, monkeypatch):
    """A window shuts the ground state out for the first sixteenth of the run."""
    job = job_of(
        lattice_study(GO, steps=3200 * 8192, repeats=16, schedule=schedule, start="unfolded")
    )
    batch = WangLandauBatch(job.pools, backend := CpuBackend(2))
    launch = backend.launch

    def shutting_out(kernel, arguments):
        arguments.walkers.highest[:] = 8
        launch(kernel, arguments)

    with monkeypatch.context() as patch:
        patch.setattr(backend, "launch", shutting_out)
        batch.advance(job.steps // 16)
    assert batch.arguments.records.best_score.max() < 9
    batch.advance(job.steps)
    point = analyse(assemble(job, parts_of(job, batch)), {})
    table = point.tables["density_of_states"]
    assert (
        disagreements(table, {"ln_g": exact.ln_g(*exact.stored_counts("go12_bulk.tsv"))[1]}, 16)
        == {}
    )
    assert table["ln_g_err"].max() < 0.05


def test_a_level_that_is_never_found_again_sinks_only_so_far():
    job = job_of(lattice_study(GO, steps=1e8, repeats=1, schedule="constant"))
    batch = WangLandauBatch(job.pools, CpuBackend(1))
    impossible = 8  # no conformation has all the native contacts but one
    batch.arguments.estimates.table[layout.SEEN, impossible] = 1
    batch.advance(16_000 * job.interval)
    ln_g = batch.arguments.estimates.table[layout.LN_G]
    depth = (ln_g[0] - ln_g[impossible : impossible + 1]) / DEPOSIT_UNIT / 2**layout.SHARE_BITS
    assert 15 < depth[0] < len(GO12 + "1") * np.log(5) + 1


@pytest.mark.parametrize("windows", [1, 2, 5])
def test_windows_overlap_and_their_deposits_are_level(windows):
    scores = np.arange(200) ** 2
    bounds = lay_windows(scores, windows)
    within = (bounds[:, :1] <= scores) & (scores <= bounds[:, 1:])
    assert within.any(axis=0).all()
    assert ((within[:-1] & within[1:]).sum(axis=1) >= within.sum(axis=1).min() // 2).all()
    visits = (within / within.sum(axis=1, keepdims=True)).mean(axis=0)
    deposits = visits * deposit_shares(scores, np.ones(200, dtype=bool), bounds)
    assert deposits == pytest.approx(2**layout.SHARE_BITS / 200, rel=3e-3)


def test_walkers_trade_windows_and_so_cross_the_whole_range():
    facts = point_of(lattice_study(*SHORT, steps=3e6, windows=4)).diagnostics
    assert facts["fewest_window_swaps"] > 1000
    assert facts["descents"] > 100


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (lattice_study(*SHORT, steps=6e6), set()),
        (lattice_study(hp("P8"), steps=1e5), set()),
        (lattice_study(*SHORT, steps=6e6, repeats=1), {"levels_not_converged"}),
        (lattice_study(*SHORT, steps=1), {"no_samples"}),
        (
            lattice_study(hp("H8"), walls("sphere", 5), steps=3e6, moves={"pull": 1}),
            {"half_of_states"},
        ),
    ],
)
def test_only_the_right_warnings_are_raised(content, expected):
    assert codes(point_of(content)) == expected


def test_a_run_that_is_too_short_flags_its_lowest_levels():
    point = point_of(lattice_study(hp("3D48.1"), steps=3e6))
    table = point.tables["density_of_states"]
    assert not table["converged"][0]
    assert table["converged"][-5:].all()
    assert codes(point) >= {"levels_not_converged", "ground_state_rare"}


@pytest.fixture(scope="module")
def sound():
    return sample(lattice_study(*SHORT, steps=6e6))[0]


@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        ("ground_state_rare", lambda s: {"descents": 0 * s.descents}),
        ("range_not_covered", lambda s: {"best_energies": s.best_energies - 1}),
        ("walker_stuck", lambda s: {"longest_stay": s.longest_stay + s.stage_rounds}),
        (
            "estimates_disagree",
            lambda s: {
                "ln_g": s.ln_g + s.class_energy / 2,
                "visits": np.rint(s.visits * np.exp(-s.class_energy / 2)).astype(int),
            },
        ),
    ],
)
def test_each_sufficiency_check_can_fail(sound, code, spoil):
    assert codes(analyse(sound, {})) == set()
    assert codes(analyse(dataclasses.replace(sound, **spoil(sound)), {})) == {code}


def test_a_level_that_few_repeats_visit_is_not_converged(sound):
    pool, _, level = sound.cell.T
    missed = (pool < 3) & (sound.level_energy[level] == -5)
    cells = {name: value[~missed] for name, value in vars(sound).items() if name.startswith("cell")}
    cells["observed"] = {name: sums[~missed] for name, sums in sound.observed.items()}
    table = analyse(dataclasses.replace(sound, **cells), {}).tables["density_of_states"]
    assert table["energy"][table["converged"] == 0].tolist() == [-5]


@pytest.mark.parametrize(
    ("name", "dimension", "energy"), [("2D25", 2, -8), ("2D36", 2, -14), ("3D42", 3, -32)]
)
def test_a_search_stops_at_its_energy_with_a_true_conformation(name, dimension, energy):
    point = point_of(
        lattice_study(hp(name, dimension), steps=1e10, stop_at_energy=energy, repeats=2)
    )
    lowest = point.lowest_conformation
    pairs = exact.contact_sum(
        exact.coordinates_of(lowest.steps)[None],
        lambda i, j: lowest.sequence[i] == lowest.sequence[j] == "H",
    )
    assert point.lowest_energy == -pairs[0] <= energy
    assert len(np.unique(lowest.coordinates, axis=0)) == len(lowest.sequence)
    assert point.complete
    assert point.attempts < 2e10
    assert "energy_not_reached" not in codes(point)


def test_a_search_that_fails_says_so():
    point = point_of(lattice_study(hp("2D20", 2), steps=3.2e6, stop_at_energy=-10))
    assert (point.lowest_energy, point.attempts, point.complete) == (-9, 8 * 3.2e6, True)
    assert "energy_not_reached" in codes(point)


def test_replica_exchange_flags_a_ground_state_that_few_repeats_find():
    content = lattice_study(
        hp("3D48.1"), None, "replica-exchange", temperatures=[0.2, 0.3], steps=2e5
    )
    assert any(
        "which counts at the coldest" in message for _, message in point_of(content).warnings
    )


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("strength", "category"), [("1/12", "IV"), ("1/3", "III"), ("1/2", "II"), (2, "I")]
)
def test_the_four_surfaces_of_the_thesis_fall_in_its_four_categories(strength, category):
    point = point_of(
        lattice_study(hp("2D36"), walls("surface", 36, strength, strength), steps=1e8, repeats=4)
    )
    assert point.category == category
    assert (
        f"{point.estimates['adsorption_temperature'].value:.3g}"
        in point.diagnostics["category_evidence"]
    )


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A sweep whose points have different tables and columns."""
    samplers = [
        {"kind": "exact"},
        {"kind": "wang-landau", "steps": 1e6, "temperatures": [0.5]},
        {"kind": "wang-landau", "steps": 1},
        {"kind": "replica-exchange", "steps": 1e4, "temperatures": [0.5, 1]},
    ]
    models = [
        hp("HPHHPHHPH", 2),
        {"kind": "go", "native": "RULFDR"},
        {"kind": "matrix", "sequence": "MKVLWE"},
    ]
    content = {**lattice_study(*SHORT), "sweep": {"model": models, "sampler": samplers}}
    folder = tmp_path_factory.mktemp("mixed")
    return gpu_fold.run(content, folder), folder


@pytest.mark.thorough
def test_a_sweep_over_models_and_samplers_is_written_and_read_back(mixed):
    results, folder = mixed
    again = gpu_fold.load(folder)
    for name in {name for point in results.points for name in point.tables}:
        with (folder / f"{name}.csv").open() as file:
            header, *rows = csv.reader(file)
        table = results.table(name)
        assert (header, len(rows)) == (list(table), len(table["point"]))
        np.testing.assert_equal(again.table(name), table)
    thermodynamics = results.table("thermodynamics")
    assert set(thermodynamics["point"][np.isfinite(thermodynamics["q"])]) == {4, 5, 7}
    assert thermodynamics["temperature"][thermodynamics["point"] == 1].tolist() == [0.5]
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["points"][0]["category"] == results.points[0].category
    assert "Phase diagram" in (folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("number", [0, 1, 9])
def test_other_programs_read_the_conformations(mixed, number):
    import ase.io
    import gemmi

    best, stem = (
        mixed[0].points[number].best_conformations,
        mixed[1] / "conformations" / f"point-{number}",
    )
    models, frames = gemmi.read_structure(f"{stem}.pdb"), ase.io.read(f"{stem}.xyz", ":")
    for conformation, model, frame in zip(best, models, frames, strict=True):
        positions = [residue["CA"][0].pos.tolist() for residue in model["A"]]
        assert positions == pytest.approx(3.8 * conformation.coordinates)
        assert frame.positions == pytest.approx(3.8 * conformation.coordinates)
        assert frame.get_potential_energy() == pytest.approx(conformation.energy)
        letters = gemmi.one_letter_code([residue.name for residue in model["A"]])
        assert letters == conformation.sequence.translate(str.maketrans("HP", "LS"))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "sampler", [{"steps": 1e13}, {"kind": "exact"}], ids=["wang-landau", "exact"]
)
def test_a_stopped_run_is_written_and_marked(sampler, tmp_path):
    content = {**lattice_study(hp("H17"), **sampler), "sweep": {"seed": [1, 2]}}
    gpu_fold.run(content, tmp_path, max_time=1)
    for point in gpu_fold.load(tmp_path).points:
        assert not point.complete
        assert "incomplete" in codes(point)


FULL_SQUARE = {"kind": "go", "native": "RRRUUULLLDDRRU", "dimension": 2}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "room", "moves"),
    [
        (FULL_SQUARE, walls("box", 4), {"kink-jump": 9, "pull": 1}),
        ({"kind": "go", "native": "RULFDRU"}, walls("box", 2), {"pull": 1}),
        (hp("HPHPPHHPHH"), walls("surface", None, 1, 1), {"pivot": 1}),
        (hp("HPHHPPHHPHHPHHHP", 2), walls("slit", 2), {"kink-jump": 1}),
    ],
)
def test_moves_that_leave_the_chain_trapped_are_flagged_and_the_default_ones_do_not(
    model, room, moves
):
    truth = point_of(lattice_study(model, room, "exact")).tables["density_of_states"]
    for kind, run in ("wang-landau", {}), ("replica-exchange", {"temperatures": [0.5, 1]}):
        trapped = point_of(lattice_study(model, room, kind, steps=2e5, moves=moves, **run))
        assert "moves_may_not_mix" in codes(trapped)
    table = point_of(lattice_study(model, room, steps=6.5e6, repeats=16)).tables[
        "density_of_states"
    ]
    assert table["energy"].tolist() == truth["energy"].tolist()
    assert disagreements(table, {"ln_g": truth["ln_g"]}, 16) == {}


def test_a_constant_ln_f_is_never_called_converged_however_well_the_repeats_agree():
    point = point_of(lattice_study(GO, steps=1e6, schedule="constant", repeats=64))
    table = point.tables["density_of_states"]
    assert table["ln_g_err"].max() < 0.3
    assert not table["converged"].any()
    assert "levels_not_converged" in codes(point)


def test_a_count_that_cannot_change_has_no_transition():
    point = point_of(lattice_study(hp("HPHPPHHPHH"), walls("slit", 2, 1, 1), "exact"))
    assert point.category is None
    assert np.isnan(point.estimates["adsorption_temperature"].value)


def test_any_share_of_production_gives_samples():
    assert "no_samples" not in codes(point_of(lattice_study(GO, steps=2e5, production=0.001)))


def test_an_enumeration_that_fills_its_room_can_be_stopped():
    job = job_of(lattice_study(hp("HP" * 16), walls("sphere", 4), "exact"))
    batch = ExactBatch(job.pools, CpuBackend(1))
    batch.compile()
    batch.advance(16)
    assert batch.steps > 1e8
    assert not enumeration.assemble(job, parts_of(job, batch)).complete
