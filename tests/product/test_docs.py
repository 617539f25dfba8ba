"""The docs' examples run, and their reference tables are whole."""

import json
import os
import re
import subprocess
import sys
import textwrap
import tomllib
from pathlib import Path

import pytest

import gpu_fold
from gpu_fold.keys.fields import kind_of
from gpu_fold.study import registry
from gpu_fold.study.builtin import example_text
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.lattice import test_moves
from tests.reference.peptide import peptide_study
from tests.support.runs import environment, launcher
from tests.support.studies import (
    backbone_study,
    bead_study,
    binding_study,
    hp,
    lattice_study,
    point_of,
    study,
    walls,
)

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*/*.md"))]
SECTIONS = {part: registry.sections(part).values() for part in ("model", "environment", "sampler")}
BRIEF = (
    "--set sampler='{kind=\"rest2\", steps=20, swap_interval=10, equilibration=0}' --set repeats=1"
)
FOLDING = {"kind": "go", "native": "RULFDRU"}


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def snippets(language):
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES)
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert found
    return list(map(textwrap.dedent, found))


def test_every_page_is_found_and_listed_in_the_readme():
    assert set(PAGES[1:]) == set(ROOT.glob("docs/**/*.md"))
    listed = re.findall(r"\]\((docs/[^)#]+\.md)", PAGES[0].read_text(encoding="utf-8"))
    assert {ROOT / name for name in listed} == set(PAGES[1:])


def test_study_snippets_are_valid():
    for snippet in snippets("toml"):
        assert expand(read_document(tomllib.loads(snippet)))


def test_python_snippets_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for snippet in snippets("python"):
        exec(snippet, {})
        assert ("±" in capsys.readouterr().out) == ("print(" in snippet)


@pytest.mark.thorough
@pytest.mark.parametrize("room", ["square", "box"])
def test_the_move_of_the_walkthrough_is_symmetric(room):
    scope = dict(vars(test_moves))
    exec(next(snippet for snippet in snippets("python") if "propose_slither" in snippet), scope)
    space = test_moves.Space(*test_moves.SPACES[room])
    apply = test_moves.with_pull(scope["propose_slither"])
    choices = range(2 * space.directions)
    matrix = space.matrix(space.destinations(test_moves.PULL, k, apply=apply) for k in choices)
    assert test_moves.is_symmetric(matrix)
    assert matrix.sum() > matrix.diagonal().sum()


def test_the_files_that_the_manual_names_exist():
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES)
    named = set(re.findall(r"\b(?:gpu_fold|kernels|tests|benchmarks)/[\w/]+\.\w+", text))
    examples = {
        "kernels/lattice/moves/slither.cuh",
        "gpu_fold/families/lattice/twins/moves/slither.py",
        "kernels/lattice/terms/turns.cuh",
        "gpu_fold/families/lattice/twins/terms/turns.py",
        "gpu_fold/families/lattice/model/terms/turns.py",
        "kernels/FAMILY/x.cu",
        "kernels/FAMILY/x.cuh",
        "gpu_fold/families/FAMILY/twins/x.py",
    }
    assert {name for name in named if not (ROOT / name).exists()} == examples


@pytest.mark.parametrize("name", ["architecture", "extending"])
def test_the_modules_that_developers_are_sent_to_exist(name):
    named = set(re.findall(r"`(\w+/[\w/]+\.py)`", page(f"develop/{name}.md")))
    homes = ROOT, ROOT / "gpu_fold", ROOT / "gpu_fold" / "families"
    lost = {each for each in named if not any((home / each).exists() for home in homes)}
    assert len(named) > 10
    assert {
        each for each in lost if not each.endswith(("/x.py", "/slither.py", "/turns.py"))
    } == set()


def test_defaults_that_are_plain_values_are_those_of_the_schema():
    rows = re.findall(
        r"^\| `([\w.]+)` \|(.*)\|.*\|$", page("reference/study-file.md"), re.MULTILINE
    )
    stated = {key: cells.split("|")[-1].strip(" `") for key, cells in rows}
    checked = 0
    for name, kinds in {"": [gpu_fold.Study], **SECTIONS}.items():
        for key, field in (item for kind in kinds for item in kind.model_fields.items()):
            if key != "kind" and isinstance(field.default, int | float | str):
                plain = f"{field.default:g}" if type(field.default) is float else None
                text = plain or json.dumps(field.default)
                said = stated[f"{name}.{key}".lstrip(".")]
                assert re.search(
                    rf"(^|for P_fold[a-z ]*, |for a search ){re.escape(text)}(?![\d.])", said
                ), key
                checked += 1
    assert checked > 20


@pytest.mark.thorough
def test_the_commands_of_the_manual_run(tmp_path):
    """CI runs those of make and pip by themselves. Long studies are cut short."""
    launcher(2)
    (tmp_path / "study.toml").write_text(example_text("quick").replace("0.0005", "0.005"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for line in "".join(snippets("sh")).splitlines():
        if not line.startswith(("make ", "pip install ")):
            line = line.replace("run quick -o first", "run quick -o first --set sampler.steps=1e5")
            line = line.replace("run adsorption", "run adsorption --set sampler.steps=1e5")
            line = line.replace("run fold-switch", "run fold-switch --set sampler.steps=2000")
            line = line.replace("run lasso", "run lasso --set sampler.steps=2000")
            line = line.replace("run crowding", "run crowding --set sampler.steps=2000")
            line = line.replace("run alanine-dipeptide", f"run alanine-dipeptide {BRIEF}")
            line += " --rounds 0" * line.startswith("gpu-fold net")
            subprocess.run(line, shell=True, cwd=tmp_path, env=environment(PATH=path), check=True)
    assert len(list(tmp_path.rglob("report.html"))) == 14


def test_every_key_is_documented():
    keys = {
        f"{name}.{key}" for name in SECTIONS for kind in SECTIONS[name] for key in kind.model_fields
    }
    keys |= set(gpu_fold.Study.model_fields) - set(SECTIONS)
    assert (
        set(re.findall(r"^\| `([\w.]+)` \|", page("reference/study-file.md"), re.MULTILINE)) == keys
    )


def test_the_table_of_models_has_each_with_its_samplers_and_environments():
    rows, above = {}, None
    for line in re.findall(r"^\| \[?`.*", page("models/index.md"), re.MULTILINE):
        cells = [set(re.findall(r"`([\w-]+)`", cell)) for cell in line.split("|")]
        rows[cells[1].pop()] = above = cells[3:5] if cells[3] else above
    assert rows.keys() == registry.sections("model").keys()
    assert (
        set().union(*(rooms for _, rooms in rows.values()))
        == registry.sections("environment").keys()
    )
    for family in registry.FAMILIES:
        samplers = {kind_of(method.section) for method in family.methods.values()}
        for kind in map(kind_of, family.models):
            assert rows[kind] == [samplers, set(map(kind_of, family.environments))], kind


@pytest.mark.thorough
def test_every_warning_and_column_is_documented():
    sources = "".join(path.read_text() for path in ROOT.glob("gpu_fold/**/analysis/**/*.py"))
    names = set(re.findall(r'(?:Caveat|Shortfall)\(\s*"(\w+)"', sources))
    names |= set(re.findall(r'yield _warning\([^"]*(?:"\w+"})?[^"]*"(\w+_\w+)"', sources))
    assert {"overlap_gap", "half_of_states", "few_events", "left_tube"} < names
    system = hp("HPHHPHH"), walls("surface", None, 1, 1)
    timed = {"temperature": 1, "stop_at_energy": -3}
    filmed = {"temperature": 0.5, "steps": 9999, "saved_trajectories": 1}
    grafted = walls("surface") | {"graft": "last"}
    for content in (
        study(),
        {"model": hp("2D20"), "sampler": {"precision": {"melting_temperature": 1}, "steps": 1}},
        lattice_study(*system, steps=1e6, windows=2),
        lattice_study(*system, "exact"),
        lattice_study(*system, "search", stop_at_energy=-3),
        lattice_study(*system, "population", chains=8, steps=1e4),
        lattice_study({"kind": "matrix", "sequence": "MKVLWE"}, steps=1e5),
        study("k31", box=(6, 0, 0), knot_interval=100, sweep={"environment.attract_h": [0, 1]}),
        lattice_study(*system, "kinetics", **timed, steps=99, knots=True),
        lattice_study(*system, "cycle", **timed, cycle_length=96),
        lattice_study(FOLDING | {"force": 1}, grafted, "exact", keep_conformations=99),
        lattice_study(FOLDING, grafted, "kinetics", **filmed, growth=2),
        lattice_study(FOLDING, None, "kinetics", **filmed, start="native"),
        lattice_study(FOLDING, None, "p-fold", **filmed, conformations=["RULFFFF", "RULFDRR"]),
        backbone_study("hpt", "simulated-tempering", steps=2000),
        bead_study(steps=200),
        bead_study(kind="replica-exchange", temperatures=[0.1, 0.2], steps=2000),
        bead_study(kind="optimisation", steps=100, runs=1, mutations=1, cycles=1, repeats=1),
        binding_study(crowd={"radius": 9, "fraction": 0.1}, steps=2000),
        binding_study("karanicolas-brooks", steps=2000),
        peptide_study("A6", {"kind": "nanotube", "index": 10, "length": 12}, steps=10),
    ):
        point = point_of(content)
        names |= {*point.estimates, *point.diagnostics, *(f"{name}.csv" for name in point.tables)}
        columns = {column for table in point.tables.values() for column in table}
        names |= {column for column in columns if not column.endswith("_err")}
    of_models = (
        f"models/{name}"
        for name in ("kinetics", "search", "calpha", "lassos", "binding", "peptides")
    )
    pages = "".join(page(f"{n}.md") for n in ("reference/results", "guide/diagnostics", *of_models))
    documented = set(re.findall(r"`([\w.]+)`", pages))
    assert names - documented == set()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for link, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", path.read_text(encoding="utf-8")):
        target = path.parent / link if link else path
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
