"""Unfolding, Q(t), P_fold, chevrons and growth, against the master equation of a short chain."""

from functools import cache

import mdtraj
import numpy as np
import pytest
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

import gpu_fold
from gpu_fold.analysis.survival import GROUPS
from gpu_fold.backends.cpu.backend import CpuBackend
from gpu_fold.study.document import with_value
from tests.reference import enumeration
from tests.reference.master_equation import MasterEquation, grown_contacts
from tests.reference.terms import BruteForce
from tests.support.runs import differing
from tests.support.studies import (
    FALSE_ALARMS,
    codes,
    differing_states,
    disagreements,
    hp,
    job_of,
    lattice_study,
    point_of,
    states_after,
    walls,
)

NATIVE, WARM = "RRULLURR", 0.45
FLAT = {"kind": "go", "native": NATIVE, "dimension": 2}
EXIT = walls("surface") | {"graft": "last"}


@cache
def equation():
    return MasterEquation(NATIVE, 2)


def timed(model=FLAT, room=None, kind="kinetics", **keys):
    return lattice_study(model, room, kind, **{"temperature": WARM, "steps": 1e6, **keys})


def native_state():
    return equation().index[enumeration.coordinates_of(NATIVE).tobytes()]


def before_stopping(step, stopped, gains):
    """For each state, the expected sum of `gains` over the steps before it reaches `stopped`."""
    waiting, found = np.flatnonzero(~stopped), np.zeros(len(stopped))
    within = step.tocsr()[waiting][:, waiting]
    found[waiting] = spsolve((sparse.eye_array(len(waiting)) - within).tocsc(), gains[waiting])
    return found


def mean_times(stopped, temperature=WARM):
    return before_stopping(equation().step(temperature), stopped, np.ones(len(stopped)))


@pytest.mark.parametrize(
    ("keys", "most"), [({}, 1), ({"stop_at_q": 0}, 0), ({"stop_at_q": 0.6}, 2)]
)
def test_the_unfolding_time_is_that_of_the_master_equation(keys, most):
    point = point_of(timed(start="native", runs=4000, **keys))
    exact, wrong = (mean_times(equation().pairs <= n)[native_state()] for n in (most, most + 1))
    assert not point.warnings
    assert disagreements(point.tables["first_passage"], {"mean_time": exact}, GROUPS) == {}
    assert disagreements(point.tables["first_passage"], {"mean_time": wrong}, GROUPS)
    assert point.estimates["unfolding_rate"].value == pytest.approx(1 / exact, rel=0.05)


def test_runs_take_the_given_conformations_in_turn_and_stop_on_q_from_below():
    starts = ["RRRRRRRR", "RURURURU", "RRRULLLL"]
    point = point_of(timed(conformations=starts, stop_at_q=0.75, runs=3000))
    places = [equation().index[enumeration.coordinates_of(each).tobytes()] for each in starts]
    times = point.tables["runs"]["folding_time"].reshape(-1, 3)
    table = {"time": times.mean(axis=0), "time_err": stats.sem(times)}
    assert disagreements(table, {"time": mean_times(equation().pairs >= 3)[places]}, 8000) == {}


def test_any_model_with_a_native_folds_by_its_own_energy():
    model = hp("HHPPHHPHH", 2, native=NATIVE, bending=-0.25, force=0.25)
    own = MasterEquation(NATIVE, 2)
    stopped, own.pairs = own.pairs >= 3, -BruteForce(model).energy
    exact = before_stopping(own.step(1), stopped, np.ones(len(stopped)))
    start = own.index[enumeration.coordinates_of("RURURURU").tobytes()]
    keys = {"conformations": "RURURURU", "stop_at_q": 0.75, "temperature": 1, "runs": 2000}
    table = point_of(timed(model, **keys)).tables["first_passage"]
    assert disagreements(table, {"mean_time": exact[start]}, GROUPS) == {}


def test_q_relaxes_as_the_master_equation_says():
    point = point_of(timed(start="native", stop_at_q="never", steps=2000, runs=2000))
    table, backward = point.tables["relaxation"], equation().step(WARM).T.tocsr()
    weights, exact = np.eye(1, len(equation().pairs), native_state())[0], []
    for _ in range(2001):
        exact.append(weights @ equation().pairs / 4)
        weights = backward @ weights
    assert (table["step"][0], table["q"][0], table["step"][-1]) == (0, 1, 1920)
    later = {name: values[1:] for name, values in table.items()}
    assert disagreements(later, {"q": np.take(exact, later["step"])}, 16_000) == {}
    assert disagreements(later, {"q": np.take(exact, later["step"] // 2)}, 16_000)
    assert not point.warnings


def committor():
    stopped, step = (equation().pairs == 0) | equation().native, equation().step(WARM)
    return before_stopping(step, stopped, step @ equation().native) + equation().native


def test_p_fold_of_thousands_of_conformations_is_the_committor(tmp_path):
    sites, exact = enumeration.walks(9, 2), committor()
    content = timed(kind="p-fold", conformations=sites[::2], stop_at_q=[0, 1], runs=50)
    (point,) = gpu_fold.run(content, tmp_path).points
    table, exact = point.tables["p_fold"], exact[::2]
    assert len(exact) > 2900
    assert not point.warnings
    assert (table["decided"] == 400).all()

    def chance(truth):
        between = (truth > 0.02) & (truth < 0.98)
        scores = (table["p_fold"] - truth)[between] ** 2 * 400 / (truth * (1 - truth))[between]
        return stats.chi2.sf(scores.sum(), between.sum())

    assert FALSE_ALARMS < chance(exact) < 1 - FALSE_ALARMS
    assert chance(exact * 0.95) < FALSE_ALARMS
    assert table["p_fold"][exact % 1 == 0] == pytest.approx(exact[exact % 1 == 0])
    members = point.tables["transition_state"]["conformation"]
    assert np.abs(exact[members] - 0.5).max() < 0.2
    formed = BruteForce(FLAT).formed[::2][members].mean(axis=0)
    contacts = np.array(BruteForce(FLAT).native) + 1
    phi = point.tables["phi_values"]
    assert phi["phi"] == pytest.approx([formed[(contacts == b).any(1)].mean() for b in phi["bead"]])
    movie = mdtraj.load(tmp_path / "conformations/point-0-transition-state.pdb")
    assert movie.n_frames == len(members)
    again = timed(kind="p-fold", conformations=str(tmp_path / "transition_state.csv"))
    assert np.array_equal(job_of(again).given, sites[::2][members])


def test_undecided_runs_are_warned_of():
    content = timed(kind="p-fold", conformations=["RRULLLLL"], stop_at_q=[0, 1], steps=20)
    assert codes(point_of(content)) == {"censored"}


def test_runs_from_an_equilibrium_ensemble_stay_in_it():
    exact = point_of(lattice_study(FLAT, None, "exact", keep_conformations=10**4))
    drawn = exact.draw(WARM, 20_000)
    content = timed(conformations=drawn, stop_at_q="never", steps=500, runs=2500)
    table = point_of(content).tables["relaxation"]
    assert disagreements(table, {"q": exact.thermodynamics(WARM)["q"]}, 20_000) == {}
    assert {each.energy for each in exact.draw(WARM, 50, q=(0.5, 0.75))} == {-2, -3}


def test_a_sweep_of_both_starts_gives_the_chevron_and_the_phi_of_a_mutant():
    pairs = [[1, 6], [2, 5], [4, 9], [5, 8]]
    sweep = {
        "model.contacts": [pairs, [[*pairs[0], 0.25], *pairs[1:]]],
        "sampler.temperature": [0.4, 0.6],
        "sampler.start": ["unfolded", "native"],
    }
    table = gpu_fold.run(timed(runs=1500) | {"sweep": sweep}).table("chevron")
    rates, own = [], MasterEquation(NATIVE, 2)
    for contacts in sweep["model.contacts"]:
        own.pairs = -BruteForce(FLAT | {"contacts": [[*c, 1][:3] for c in contacts]}).energy
        for temperature in sweep["sampler.temperature"]:
            step, ones = own.step(temperature), np.ones(len(own.pairs))
            folding = before_stopping(step, own.native, ones).mean()
            unfolding = before_stopping(step, equation().pairs <= 1, ones)[native_state()]
            rates.append([1 / folding, 1 / unfolding])
    folding, unfolding = np.transpose(rates)
    exact = {"folding_rate": folding, "unfolding_rate": unfolding}
    exact |= {"relaxation_rate": folding + unfolding}
    assert disagreements(table, exact, GROUPS) == {}
    phi = np.log(folding[2:] / folding[:2]) / np.log(
        (folding / unfolding)[2:] / (folding / unfolding)[:2]
    )
    assert disagreements({k: v[2:] for k, v in table.items()}, {"phi": phi}, GROUPS) == {}
    assert table["phi_supported"].tolist() == [0, 0, 1, 1]


def test_a_growing_chain_follows_its_master_equation():
    model = {"kind": "go", "native": "RULLDD", "dimension": 2}
    point = point_of(timed(model, EXIT, growth=12, runs=8000, stop_at_q="never", steps=1))
    table = point.tables["growth"]
    assert table["beads"].tolist() == [4, 5, 6, 7]
    assert disagreements(table, {"pairs": grown_contacts("RULLDD", WARM, 12)}, 64_000) == {}
    assert disagreements(table, {"pairs": grown_contacts("RULLDD", WARM, 10)}, 64_000)


@pytest.mark.parametrize("release", [True, False])
def test_a_grown_chain_leaves_the_surface_only_if_released(release):
    keys = {"growth": 5, "release": release, "stop_at_q": "never", "saved_trajectories": 3}
    films = point_of(timed(FLAT, EXIT, steps=5000, runs=2, **keys)).trajectories
    assert [film[0, :, 1].tolist() for film in films] == [[*range(3, -6, -1)]] * 3
    assert (max(film[:, -1, 1].max() for film in films) > 0) == release


def test_films_play_from_the_start_to_the_goal(tmp_path):
    content = timed(
        {"kind": "go", "native": "RULFDRUFLDR"}, runs=3, saved_trajectories=4, frames=50
    )
    (point,) = gpu_fold.run(content, tmp_path).points
    frames, times = point.tables["frames"], point.tables["runs"]["folding_time"]
    for run, film in enumerate(point.trajectories):
        steps = frames["step"][frames["run"] == run]
        assert (steps[0], steps[-1], frames["q"][frames["run"] == run][-1]) == (0, times[run], 1)
        assert 25 <= len(steps) <= 52
        assert len({*np.diff(steps[:-1])}) == 1
        assert (np.abs(np.diff(film, axis=1)).sum(axis=2) == 1).all()
        name = tmp_path / f"conformations/point-0-trajectory-{run}"
        movie = mdtraj.load(name.with_suffix(".pdb"))
        assert movie.xyz == pytest.approx(0.38 * film, abs=1e-3)
        # OVITO looks for an atom among the first lines.
        assert name.with_suffix(".pdb").read_text().splitlines()[3].startswith("ATOM")
        assert name.with_suffix(".xyz").read_text().count("Properties=") == len(film)
    assert run == 3


FILMED = {"runs": 5, "repeats": 3, "saved_trajectories": 7, "frames": 6, "steps": 900}
RESUMED = {
    "growth": timed(FLAT | {"force": -0.25}, EXIT | {"pattern": "H.P"}, growth=7, **FILMED),
    "given": timed(kind="p-fold", conformations=["RRULLLLL", "RRRULLUR"], **FILMED),
    "warm-up": timed(warm_up=150, **FILMED),
}


@pytest.mark.parametrize("case", RESUMED)
def test_a_run_is_the_same_wherever_it_is_stopped(case):
    straight, states = states_after(RESUMED[case], CpuBackend(1), 10**6), ()
    for step in 1, 28, 29, 100, 273, 700, 10**6:
        states = states_after(RESUMED[case], CpuBackend(2), step, states)
    assert differing_states(straight, states) == set()


def test_an_extended_run_equals_a_straight_one(tmp_path):
    content = RESUMED["growth"]
    gpu_fold.run(with_value(content, "sampler.steps", 100) | {"repeats": 1}, tmp_path / "extended")
    for name in "extended", "straight":
        gpu_fold.run(content, tmp_path / name)
    assert differing(tmp_path / "extended", tmp_path / "straight") == []


@pytest.mark.parametrize(
    "text",
    [
        "RRULLURR\nRRRRRRRR\n",
        "# starts\r\nrrullurr 0 0 0\r\n\r\nRRRRRRRR,5,-3\r\n",
        ">a\nRRULLURR\n>b\nRRRRRRRR",
        'energy;steps;x;y;z\n-4;"RRULLURR";0;0;0\n0;RRRRRRRR;0;0;0\n',
        ",steps\n0,RRULLURR\n1,RRRRRRRR\n",
    ],
)
def test_a_list_of_conformations_reads_however_it_was_written(text, tmp_path):
    (tmp_path / "starts.txt").write_text(text, newline="")
    given = job_of(timed(conformations=str(tmp_path / "starts.txt"))).given
    assert given.tolist() == [enumeration.coordinates_of(s).tolist() for s in (NATIVE, "R" * 8)]


def test_a_missing_coordinate_is_not_filled_by_the_next(tmp_path):
    (tmp_path / "starts.csv").write_text("steps,x,y,z\nRRULLURR,,1,0\n")
    with pytest.raises(gpu_fold.InputError, match="line 2 should have"):
        job_of(timed(conformations=str(tmp_path / "starts.csv")))


def test_steps_without_a_site_are_lowered_onto_their_graft():
    room = walls("surface", 9) | {"graft": "first"}
    (given,) = job_of(timed(room=room, conformations=NATIVE)).given
    assert given.tolist() == enumeration.coordinates_of(NATIVE).tolist()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (timed(conformations=["RRULLURR", "RRULL"]), "item 2 should have the chain's 8 steps"),
        (timed(conformations=["RULDRRRR"]), "item 1 has two beads on one site"),
        (timed(conformations=["RRRRRRRF"]), "leaves the square lattice"),
        (timed(conformations=[[[0, 0], [2, 0]]]), "one step apart"),
        (timed(conformations="missing.txt"), "there is no file"),
        (timed(room=walls("box", 4), conformations="RRULLURR 2 0"), "this environment forbids"),
        (timed(start="native", warm_up=10), "`start` already says how the runs start"),
        (timed(start="native", stop_at_q=1), "stop at a Q below 1"),
        (timed(stop_at_q=0), "stop at a Q above 0"),
        (timed(stop_at_q=[1, 0.25]), "a lower and a higher one"),
        (timed(stop_at_q=0.5, stop_at_energy=-2), "either this or stop_at_energy"),
        (timed(growth=10), "a chain grows out of a surface"),
        (timed(release=False), "only for a chain with `growth`"),
        (timed(hp("HPHPPHHP"), start="native", stop_at_energy=-1), "Set model.native"),
        (timed(kind="p-fold", conformations=NATIVE, stop_at_q=0.5), "a lower and a higher Q"),
        (timed(hp("HPHPPHHPH"), kind="p-fold", conformations=NATIVE), "which takes a native"),
    ],
)
def test_a_wrong_start_or_stop_is_refused_by_its_key(content, cause):
    with pytest.raises(gpu_fold.InputError, match=cause):
        job_of(content)
