"""Neutral nets, against those of an enumeration."""

import itertools
import json
from functools import cache

import numpy as np
import pytest

import gpu_fold
from gpu_fold.runner import launches as launching
from gpu_fold.runner.progress import LogProgress
from gpu_fold.tools.mutations.net_request import NetWish, read_request
from gpu_fold.tools.mutations.reweighting import Reweighter
from tests.reference.enumeration import hp_averages
from tests.support.advice import settings_in
from tests.support.runs import command, contents
from tests.support.studies import codes, hp, lattice_study, study

START, OPEN_CHAIN, TEMPERATURE = "HPPHPPHPPH", "PPPPPPPPPP", 0.3
NETS = [f"{START}:energy<=-3.3", f"{OPEN_CHAIN}:energy>=-3.3"]
LADDER = {"temperatures": [0.3, 0.5, 1], "steps": 1e5, "swap_interval": 100}
SAMPLED = lattice_study(hp(START, 2), None, "replica-exchange", keep_conformations=600, **LADDER)
COUNTED = lattice_study(hp(START, 2), None, "exact", keep_conformations=1e4)


def flips(sequence):
    return {f"{sequence[:n]}{'PH'[c == 'P']}{sequence[n + 1 :]}" for n, c in enumerate(sequence)}


@cache
def exact_nets():
    every = ["".join(letters) for letters in itertools.product("HP", repeat=10)]
    stable = dict(zip(every, hp_averages(every, TEMPERATURE)["energy"] <= -3.3, strict=True))
    nets = []
    for start, side in (START, True), (OPEN_CHAIN, False):
        net, new = set(), {start}
        while new := {sequence for sequence in new - net if stable[sequence] == side}:
            net, new = net | new, set().union(*map(flips, new))
        nets.append(net)
    return nets


def members(found, number):
    return set(found.members["sequence"][found.members["net"] == number].tolist())


def test_nets_from_all_conformations_have_the_exact_figures():
    found = gpu_fold.neutral_nets(COUNTED, NETS, temperature=TEMPERATURE, check=3)
    stable, loose = exact_nets()
    assert [members(found, 0), members(found, 1)] == [stable, loose]
    assert 30 < len(stable) < len(loose)
    pairs = set(zip(found.touching["sequence"], found.touching["other_sequence"], strict=True))
    assert pairs == {(a, b) for a in stable for b in flips(a) & loose}
    net, most = found.nets[0], max(len(flips(member) & stable) for member in stable)
    assert len(flips(net["prototype"]) & stable) == net["prototype_neighbours"] == most
    assert net["composition"]["H"] == pytest.approx(np.mean([s.count("H") for s in stable]))
    assert (net["complete"], net["confirmed"], found.sources, found.warnings) == (True, 3, 1, [])


@pytest.mark.thorough
def test_a_sampled_net_repairs_itself_into_the_exact_one():
    asked = {"temperature": TEMPERATURE, "check": 10}
    with pytest.warns(gpu_fold.ConvergenceWarning, match="size is not known"):
        unrepaired = gpu_fold.neutral_nets(SAMPLED, NETS[0], rounds=0, **asked)
    assert members(unrepaired, 0) != exact_nets()[0]
    found = gpu_fold.neutral_nets(SAMPLED, NETS[0], rounds=30, batch=8, **asked)
    assert members(found, 0) == exact_nets()[0]
    assert (found.nets[0]["open"], found.nets[0]["confirmed"]) == (0, 10)
    assert found.members["simulated"].mean() < 0.5


def test_the_check_exposes_wrong_predictions(monkeypatch):
    right = Reweighter.predict

    def hopeful(*arguments):
        table = right(*arguments)
        return {**table, "energy": table["energy"] - 1}

    monkeypatch.setattr(Reweighter, "predict", hopeful)
    found = gpu_fold.neutral_nets(COUNTED, NETS[0], temperature=TEMPERATURE, check=10)
    assert "net_not_confirmed" in codes(found)


def test_a_chain_of_amino_acids_has_the_net_of_its_h_and_p():
    content = {**COUNTED, "model": hp("LKKLKKLKKL", 2, hydrophobic="L")}
    found = gpu_fold.neutral_nets(content, NETS[0], temperature=TEMPERATURE, check=2)
    assert (members(found, 0), found.nets[0]["confirmed"]) == (exact_nets()[0], 2)


def test_the_log_follows_each_of_several_runs(capsys):
    progress = LogProgress()
    for seconds in 500, 2:
        progress.update(1, 2, 1, seconds)
        progress.close()
    assert capsys.readouterr().err.count("50%") == 2


@pytest.mark.parametrize(
    ("sampler", "deeper"),
    [
        ({"kind": "replica-exchange", "temperatures": [1], "steps": 500}, {"steps": 2000}),
        (
            {"temperatures": [1], "swap_interval": 9, "precision": {"q": "2%"}},
            {"precision": {"q": "1%"}},
        ),
    ],
)
def test_a_deeper_net_is_asked_for_as_its_study_asks(sampler, deeper):
    wish = NetWish(nets=["energy<=0"], temperature=1, rounds=1, batch=1, check=0, max_size=9)
    content = {**COUNTED, "sampler": sampler}
    settings = settings_in(read_request(wish, content).deeper)
    assert (
        deeper.items() <= read_request(wish, content, settings).document.content["sampler"].items()
    )


def test_empty_and_endless_nets_say_so(tmp_path):
    nets = ["energy<=-9", "energy<=0"]
    found = gpu_fold.neutral_nets(COUNTED, nets, tmp_path, temperature=1, check=0, max_size=20)
    assert codes(found) == {"net_empty", "net_truncated"}
    assert "Try --max-size 200." in dict(found.warnings)["net_truncated"]
    assert json.loads((tmp_path / "nets.json").read_text())["nets"][0]["prototype"] is None
    looser = dict(found.warnings)["net_empty"].split("'")[1]
    assert gpu_fold.neutral_nets(COUNTED, [looser], temperature=1, check=0).nets[0]["size"] > 0
    assert "energy &lt;= -9" in found._repr_html_()


@pytest.mark.thorough
def test_a_stopped_search_goes_on_to_the_same_net(tmp_path, monkeypatch, attempts):
    asked = {"temperature": TEMPERATURE, "rounds": 2, "batch": 3, "check": 2}
    gpu_fold.neutral_nets(SAMPLED, NETS, tmp_path / "straight", **asked)
    whole, new_batch = sum(attempts), launching.new_batch

    def failing(*arguments):
        if (tmp_path / "stopped" / "round-2.txt").exists():
            raise KeyboardInterrupt
        return new_batch(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(launching, "new_batch", failing)
        with pytest.raises(KeyboardInterrupt):
            gpu_fold.neutral_nets(SAMPLED, NETS, tmp_path / "stopped", **asked)
    gpu_fold.neutral_nets(SAMPLED, NETS, tmp_path / "stopped", **asked)
    assert sum(attempts) == 2 * whole
    one, other = (contents(tmp_path / name) for name in ("straight", "stopped"))
    for name in "members.csv", "touching.csv", "checks.csv", "nets.json", "report.html":
        assert one[name] == other[name]


@pytest.mark.thorough
def test_the_command_starts_from_a_run_and_stops_in_time(tmp_path, attempts):
    gpu_fold.run(SAMPLED, tmp_path / "run")
    asked = "net", "run", "--net", NETS[0], "--temperature", 0.3, "--rounds", 1, "--check", 1
    assert command(*asked, "--max-time", 0.01, cwd=tmp_path, drawn=False).returncode == 3
    done = command(*asked, "--batch", 2, cwd=tmp_path, drawn=False)
    assert (done.returncode, "1 of 1" in done.stdout) == (0, True)
    changed = command(*asked, "--set", "model.contact=2", cwd=tmp_path)
    assert (changed.returncode, "another energy" in changed.stderr) == (2, True)
    refused = command(*asked, "-o", "run", cwd=tmp_path)
    assert (refused.returncode, "holds a run" in refused.stderr) == (2, True)


@pytest.mark.parametrize(
    ("content", "net", "keys", "message"),
    [
        (COUNTED, "energy", {}, "should read like"),
        (COUNTED, "energy<=low", {}, "should read like"),
        (COUNTED, "enrgy<=1", {}, "Did you mean 'energy'"),
        (COUNTED, "HPX:energy<=1", {}, "the start 'HPX': character 3"),
        (COUNTED, "HPH:energy<=1", {}, "it has 3 letters"),
        (COUNTED, "energy<=1", {"batch": 0}, "batch: should be greater"),
        (SAMPLED, "energy<=1", {"temperature": 2}, "outside the study's ladder"),
        (SAMPLED, "energy<=1", {"temperature": None}, "temperature: give one"),
        (
            lattice_study(study()["model"], None, "kinetics", temperature=1, steps=9),
            "q>=1",
            {},
            "sampler of equilibrium",
        ),
        (study(sweep={"model.contact": [1, 2]}), "q>=1", {}, "can vary only model.sequence"),
    ],
)
def test_bad_requests_name_their_cause(content, net, keys, message, attempts):
    with pytest.raises(gpu_fold.InputError, match=message):
        gpu_fold.neutral_nets(content, net, **{"temperature": 1, **keys})
    assert not attempts
