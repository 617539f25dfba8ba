"""Sweeps over the entries of a file, and keys that vary together."""

import csv
import json
import re
from pathlib import Path

import pytest

import gpu_fold
from gpu_fold.readers.sequence_lists import parse_entries
from gpu_fold.runner.extension import continued_record
from gpu_fold.study.document import override, read_document
from gpu_fold.study.points import expand
from tests.support.studies import GO12, lattice_study, study

A, B, C = "HPPHPHHPHHPH", "HHPHPHHPHHPP", "PPHHPHHPHHPH"
SEQUENCE, JOINT = "model.sequence", "model.sequence, sampler.stop_at_energy"
GOALS = f"name,sequence,stop_at_energy\nwt,{A},-3\nm2,{B},-4\nm3,{C},-4\n"
# Each test runs in a folder of its own.
FOLDER = Path()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def screen(text, key=SEQUENCE, model=None, **others):
    (FOLDER / "list").write_text(text, encoding="utf-8")
    content = lattice_study(model or {"kind": "hp"}, steps=1000)
    return content | {"sweep": {key: {"file": "list"}, **others}}


def points_of(content, *settings):
    return expand(override(read_document(content), settings))


def rows_of(content, *settings):
    return [tuple(point.parameters.values()) for point in points_of(content, *settings)]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (f"; two\n>wild type #1\n{A[:5]}\n{A[5:]}\n\n>\n{B}", ["wild type #1", "6"]),
        (f">a\n1 {A[:6]}\n7 {A[6:]}\n>a\n{B}", ["a", "a"]),
        (f"{A}\n# none\n{B} # the last", ["1", "3"]),
        (f"My first screen\n{A}\n{B}", ["2", "3"]),
        (f"Sequences\n{A}\n{B}", ["2", "3"]),
        (f"a1 {A}\nb2  {B}", ["a1", "b2"]),
        (f"{A}\tmy first\n{B}\tL5P", ["my first", "L5P"]),
        (f'Mutants\nID;Sequence;note\n"A3G; L5P";{A};x\nno #2;{B};', ["A3G; L5P", "no #2"]),
        (f'name,sequence\n"#1",{A}\n"two\nlines",{B}  # a comment', ["#1", "two lines"]),
        (f"mutant,model.sequence\nmutant,{A}\n,{B}", ["mutant", "3"]),
        (f"| name | sequence |\n|---|---|\n| a b | {A} |\n| é | {B} |", ["a b", "é"]),
        (f"name sequence\nwild {A}\nother {B}", ["wild", "other"]),
    ],
)
def test_each_form_of_list_gives_its_chains_and_names(text, names):
    assert rows_of(screen(text)) == list(zip(names, (A, B), strict=True))


def test_residue_names_over_several_lines_stay_apart():
    (entry,) = parse_entries(">a\nALA GLY\nLYS VAL", [SEQUENCE], of_chains=True)
    assert entry.cells == ("ALA GLY LYS VAL",)


@pytest.mark.parametrize(
    ("text", "key", "message"),
    [
        (f">a\n{A}\n>b\nHPPXHH", SEQUENCE, "at line 3 of list ('b'), model.sequence = HPPXHH"),
        (f">a\n>b\n{A}", SEQUENCE, "in list, line 1 ('a') has no sequence"),
        (f"{A}\n>b\n{B}", SEQUENCE, "line 1 comes before the first header"),
        ("# nothing", SEQUENCE, "there are no entries"),
        (f"{A} {B}", SEQUENCE, "line 1 has several cells that could be the sequence"),
        (f"Peptides\n{A}", SEQUENCE, "line 1 could be a title or a sequence"),
        (f"wild type {A}\nm2 {B}", SEQUENCE, "lines 1 and 2 differ in their number of cells"),
        (f"name,sequence\nA3G,LMAP,{A}", SEQUENCE, "line 2: 'A3G,LMAP,HPPHPHHPHHPH' has more"),
        (f"name,sequence\n#1,{A}\nb,{B}", SEQUENCE, "line 2 could be a comment or a name"),
        (f">a\n{A}", JOINT, "no line heads a column for each of: sequence, stop_at_energy"),
        (GOALS.replace("-3", ""), JOINT, "line 2 ('wt') has no stop_at_energy"),
        (GOALS.replace("-3", "low"), JOINT, "not 'low'. (In the sweep, at line 2 of list ('wt')"),
        ("size\n1", "model.size, environment.size", "head their columns with the whole keys"),
    ],
)
def test_a_bad_entry_is_refused_with_its_place(text, key, message):
    with pytest.raises(gpu_fold.InputError, match=re.escape(message)):
        points_of(screen(text, key))


@pytest.mark.parametrize(
    ("model", "key", "entry", "other"),
    [
        ({"kind": "hp"}, SEQUENCE, A, B),
        ({"kind": "matrix"}, SEQUENCE, "mkvlagw", "ACDEFGH"),
        ({"kind": "go"}, "model.native", GO12, "RULLDDRR"),
        ({"kind": "backbone"}, SEQUENCE, "hpphpphh", "pphhpphh"),
    ],
)
def test_an_entry_is_never_a_path_and_its_name_is_no_setting(model, key, entry, other):
    sampler = {"sampler": {"kind": "replica-exchange", "steps": 1000, "temperatures": [0.5, 1]}}
    content = screen(f">a\n{entry}", key, model) | sampler
    (listed,) = points_of(content | {"sweep": {key: [entry.upper()]}})
    (FOLDER / entry).write_text(other)
    (point,) = points_of(content)
    assert (point.job.identity, point.job.settings) == (listed.job.identity, listed.job.settings)
    assert points_of(content, f"{key}={entry}")[0].job.identity != point.job.identity
    with pytest.raises(gpu_fold.InputError, match="line 1 of list"):
        points_of(screen("./list", key, model) | sampler)


def test_crossed_files_join_their_names_and_blame_the_entry_that_does_not_fit():
    (FOLDER / "natives").write_text(f"name,native\ncube,{GO12}\n")
    content = screen(f">a\n{A}\n>b\n{B}", model={"kind": "go"})
    content["sweep"]["model"] = {"native": {"file": "natives"}}
    assert rows_of(content) == [("a / cube", A, GO12), ("b / cube", B, GO12)]
    boxed = screen(f"{GO12}\nk31", "model.native", {"kind": "go"})
    with pytest.raises(gpu_fold.InputError, match=r"environment.*at line 2 of list"):
        points_of(boxed | {"environment": {"kind": "box", "size": 4}})


@pytest.mark.parametrize("typed", [False, True])
def test_joined_keys_vary_together_and_set_takes_one_out(typed):
    content, rows = screen(GOALS, JOINT), [("wt", A, -3), ("m2", B, -4), ("m3", C, -4)]
    if typed:
        content["sweep"] = {f"name,{JOINT}": rows}
    assert rows_of(content, "sweep.seed=[1, 2]") == [(*r, seed) for r in rows for seed in (1, 2)]
    goals = [point.job.settings for point in points_of(content)]
    assert goals[0] == points_of(content, "sampler.stop_at_energy=-3")[0].job.settings
    assert goals[1] != points_of(content, "sampler.stop_at_energy=-3")[1].job.settings
    assert rows_of(content, "sampler.stop_at_energy=-2") == [row[:2] for row in rows]
    assert rows_of(content, "sweep.sampler.stop_at_energy=[-1]") == [(*r[:2], -1) for r in rows]
    assert rows_of(content, f"model.sequence={A}") == [(-3,), (-4,)]


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({JOINT: [[A, -1], [B]]}, "item 2 should be a list with a value for each of the 2 keys"),
        ({JOINT: [[A, -1], ["HP", -1]]}, "(In the sweep, at item 2, model.sequence = HP.)"),
        ({JOINT: [[A, -1]], SEQUENCE: [A]}, "model.sequence is swept twice"),
        ({SEQUENCE: {"file": "lost.fasta"}}, "sweep.model.sequence: there is no file lost.fasta"),
        ({SEQUENCE: {"file": "hp-24mers"}}, "Did you mean 'hp-24-mers'?"),
        ({SEQUENCE: {"file": "list", "count": 2}}, "sweep.model.sequence.count: unknown key"),
    ],
)
def test_a_bad_axis_is_refused(sweep, message):
    with pytest.raises(gpu_fold.InputError, match=re.escape(message)):
        points_of(screen(A) | {"sweep": sweep})


def test_a_file_is_found_beside_its_study_and_set_can_replace_a_missing_one():
    (folder := FOLDER / "deep").mkdir()
    (folder / "goals.csv").write_text(GOALS)
    (path := folder / "study.toml").write_text(
        'model.kind = "hp"\nsampler = { kind = "wang-landau", steps = 1000 }\n'
        '[sweep]\n"model.sequence,sampler.stop_at_energy" = { file = "lost.csv" }\n'
    )
    with pytest.raises(gpu_fold.InputError, match=r"lost\.csv.*See line 4 of the study"):
        points_of(path)
    assert len(points_of(path, f"sweep.{JOINT}.file=goals.csv")) == 3


def test_a_table_of_settings_alone_is_an_ordinary_sweep():
    text = 'seed;model.contact;temperatures\n18446744073709551615;0,5;"[1, 2]"'
    content = screen(text, "seed, model.contact, sampler.temperatures", {"kind": "hp"})
    assert rows_of(content, f"model.sequence={A}") == [(2**64 - 1, 0.5, [1, 2])]


def test_the_study_holds_its_entries_so_ranks_compare_them_and_it_needs_no_file():
    first = read_document(screen(GOALS, JOINT)).content
    assert read_document(screen(GOALS.replace(B, C), JOINT)).content != first
    (FOLDER / "list").unlink()
    assert rows_of(json.loads(json.dumps(first)))[1] == ("m2", B, -4)


def test_a_changed_entry_of_a_long_list_is_named():
    def record(text, old=None):
        document = read_document(screen(text))
        return continued_record(FOLDER, old, document, expand(document))

    text = "".join(f">s{n}\n{A}{'P' * n}\n" for n in range(12))
    with pytest.raises(gpu_fold.InputError) as refusal:
        record(text.replace(f">s11\n{A}", f">s11\n{B}"), record(text))
    assert f"study: sweep.model.sequence no longer has {A}{'P' * 11}. Its" in str(refusal.value)
    assert "name = s11" in str(refusal.value)


def test_a_run_keeps_its_names_and_goes_on_with_added_and_renamed_entries(monkeypatch):
    monkeypatch.setattr("gpu_fold.report.page.LARGE_SCREEN", 0)  # a brief page is quick to draw

    def run(text):
        (FOLDER / "list").write_text(text, encoding="utf-8")
        return gpu_fold.run(study(box=(5, 0.5, 0), sweep={SEQUENCE: {"file": "list"}}), "out")

    names = ["=1+1", "<script>变体\x1b[2J $x^$", "long" * 5000]
    first = run(f">a\n{A}\n>b\n{B}")
    saved = set(FOLDER.glob("out/checkpoints/batch-*"))
    renamed = run(f">{names[0]}\n{B}\n>{names[1]}\n{A}")
    assert set(FOLDER.glob("out/checkpoints/batch-*")) == saved
    assert [point.parameters["name"] for point in renamed.points] == names[:2]
    run(f">{names[0]}\n{B}\n>{names[1]}\n{A}\n>{names[2]}\n{C}")
    with pytest.raises(gpu_fold.InputError, match="holds a different study"):
        run(f">{names[0]}\n{B}\n>{names[2]}\n{C}")
    (FOLDER / "list").unlink()
    loaded = gpu_fold.load("out")
    assert [point.parameters["name"] for point in loaded.points] == names
    assert loaded.study["sweep"][SEQUENCE]["values"] == [B, A, C]
    energies = [p.tables["thermodynamics"]["energy"][0] for p in (*first.points, *loaded.points)]
    assert energies[0] == energies[3] != energies[1] == energies[2]
    rows = csv.DictReader((FOLDER / "out/points.csv").read_text(encoding="utf-8").splitlines())
    assert [row["name"] for row in rows] == ["'=1+1", *names[1:]]
    summary = json.loads((FOLDER / "out/summary.json").read_text(encoding="utf-8"))
    assert [point["parameters"]["name"] for point in summary["points"]] == names
    page = (FOLDER / "out/report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;变体" in page
    assert not re.search("<script|\x1b", page)
