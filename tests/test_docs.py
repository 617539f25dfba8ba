"""The docs' examples run, and their reference tables are whole."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import gpu_fold
from gpu_fold.study import registry
from gpu_fold.study.document import read_document
from gpu_fold.study.points import expand
from tests.support import hp, lattice_study, point_of, study, walls

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def snippets(language):
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES)
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert found
    return found


def test_study_snippets_are_valid():
    for snippet in snippets("toml"):
        assert expand(read_document(tomllib.loads(snippet)))


def test_python_snippets_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for snippet in snippets("python"):
        exec(snippet, {})
        assert "±" in capsys.readouterr().out


def test_the_commands_of_the_manual_run(tmp_path):
    lines = re.findall(
        r"^gpu-fold (.*)$",
        page("running.md") + page("checkpoints.md") + page("knots.md"),
        re.MULTILINE,
    )
    for line in lines:
        subprocess.run(
            [sys.executable, "-m", "gpu_fold", *shlex.split(line)], cwd=tmp_path, check=True
        )
    assert len(list(tmp_path.glob("*/report.html"))) == 3


def test_every_key_is_documented():
    sections = {
        "model": registry.MODELS.values(),
        "environment": registry.ENVIRONMENTS.values(),
        "sampler": [sampler.section for sampler in registry.SAMPLERS.values()],
    }
    keys = {
        f"{name}.{key}" for name in sections for kind in sections[name] for key in kind.model_fields
    }
    keys |= set(gpu_fold.Study.model_fields) - set(sections)
    assert set(re.findall(r"^\| `([\w.]+)` \|", page("study-file.md"), re.MULTILINE)) == keys


def test_every_warning_and_column_is_documented():
    sources = "".join(path.read_text() for path in (ROOT / "gpu_fold" / "analysis").glob("*.py"))
    names = set(re.findall(r'Caveat\(\s*"(\w+)"', sources))
    system = hp("HPHHPHH"), walls("surface", None, 1, 1)
    timed = {"temperature": 1, "stop_at_energy": -3}
    for content in (
        study(),
        lattice_study(*system, steps=1e6, windows=2),
        lattice_study(*system, "exact"),
        lattice_study({"kind": "matrix", "sequence": "MKVLWE"}, steps=1e5),
        study("k31", box=(6, 0, 0), knot_interval=100, sweep={"environment.attract_h": [0, 1]}),
        lattice_study(*system, "kinetics", **timed, steps=99, knots=True),
        lattice_study(*system, "cycle", **timed, cycle_length=96),
    ):
        point = point_of(content)
        names |= {*point.estimates, *point.diagnostics, *(f"{name}.csv" for name in point.tables)}
        columns = {column for table in point.tables.values() for column in table}
        names |= {column for column in columns if not column.endswith("_err")}
    pages = page("results.md") + page("diagnostics.md") + page("kinetics.md")
    documented = set(re.findall(r"`([\w.]+)`", pages))
    assert names - documented == set()


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    links = re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8"))
    assert [link for link in links if not (path.parent / link).exists()] == []
