"""The notebooks run, and results show well in them."""

import json
import re
import subprocess
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import gpu_fold
from gpu_fold.tools import bench
from tests.support.runs import ROOT
from tests.support.studies import lattice_study, study

TIMING = ROOT / "notebooks" / "time-your-gpu.ipynb"
NOTEBOOKS = sorted(set(ROOT.glob("notebooks/*.ipynb")) - {TIMING})
SWEEP = {"model.contact": [1, 1.2]}


@pytest.mark.thorough
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_at_a_small_size(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    (sizes,) = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    sizes.source += "\nSTEPS /= 100"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert {"text/html", "image/png"} <= {kind for data in shown for kind in data}


def run_timing(changes=""):
    scope = {}
    for cell in nbformat.read(TIMING, as_version=4).cells:
        if cell.cell_type == "code":
            exec(
                f"{cell.source}\n{changes * ('parameters' in cell.metadata.get('tags', []))}", scope
            )


def rows_of(screen):
    return [re.split(r" +\| +", row) for row in re.findall(r"(?m)^\| +(.*) \|$", screen)][2:]


@pytest.mark.thorough
def test_without_a_gpu_the_timing_says_so_and_times_the_cpu(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))  # which hides any nvidia-smi
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    run_timing("INSTALL, SECONDS = False, 0.001")
    screen = capsys.readouterr().out.partition("Timing cpu.")[2]
    assert "No NVIDIA GPU was found" in screen
    assert "cuda sources" in screen
    assert len(rows := rows_of(screen)) == 4 * len(bench.CHAINS + bench.BEADS)
    assert all(float(cpu.replace(",", "")) > 0 and gpu == ["-", "-"] for _, _, cpu, *gpu in rows)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("gpu", "extra", "fails"),
    [
        ("Tesla T4, 550.54.15, 7.5", "cuda12", False),
        ("Tesla T4, 580.82.07, 7.5", "cuda13", False),
        ("Tesla P100-PCIE-16GB, 580.82.07, 6.0", "cuda12", True),
    ],
)
def test_with_a_gpu_the_timing_takes_its_extra_and_compares(gpu, extra, fails, monkeypatch, capsys):
    """No program runs. Each gives a planted answer."""
    lines = []

    def answer(line, **_):
        lines.append(line)
        speed = 50 if "cuda" in line else 2
        tables = {
            "million_attempts_per_second": [{"chains": 2048, "kinks": speed}],
            "nanoseconds_per_attempt": [{"beads": 16, "pulls": 100 / speed}],
        }
        said = json.dumps(tables) if "bench" in line else f"{gpu}\n{gpu}\n"
        return subprocess.CompletedProcess(line, fails and "cuda" in line, said, "planted")

    monkeypatch.chdir(TIMING.parent)
    monkeypatch.setattr(subprocess, "run", answer)
    run_timing()
    (install,) = (line for line in lines if "install" in line)
    assert install[-1] == f"{ROOT}[{extra}]"
    assert {line[0] for line in lines if "gpu_fold" in line} == {install[-3]}
    screen = capsys.readouterr().out
    assert ("cuda failed:\nplanted" in screen) == fails
    assert rows_of(screen) == [
        ["kinks", "2,048 in a batch", "2", *(["-", "-"] if fails else ["50", "25"])],
        ["pulls", "16 beads", "20", *(["-", "-"] if fails else ["500", "25"])],
    ]


@pytest.mark.thorough
def test_frames_hold_what_the_files_do(tmp_path, attempts):
    results = gpu_fold.run(study(sweep=SWEEP), tmp_path)
    points, stored = results.to_pandas(), pd.read_csv(tmp_path / "points.csv")
    pd.testing.assert_frame_equal(points, stored.fillna({"warnings": ""}), check_dtype=False)
    curves = results.to_pandas("curves")
    assert np.array_equal(curves.pop("model.contact"), np.array([1, 1.2])[curves["point"]])
    pd.testing.assert_frame_equal(curves, pd.read_csv(tmp_path / "curves.csv"), check_dtype=False)
    with pytest.raises(KeyError, match=r"no table 'curve'.*curves"):
        results.to_pandas("curve")


def test_the_display_puts_warnings_first_and_keeps_text_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("<b>.txt").write_text("RULFDRUFLDR")
    results = gpu_fold.run(study(steps=300, sweep={"model.native": ["<b>.txt", "k31"]}))
    page = results._repr_html_()
    assert page.index("Warning") < page.index("<table>") < page.index('alt="Heat capacity"')
    assert "&lt;b&gt;.txt" in page
    assert "<b>.txt" not in page
    assert "<th>point</th>" not in results.points[1]._repr_html_()


def test_kinetics_shows_its_survival_curve():
    model = {"kind": "go", "native": "RULFDRU"}
    results = gpu_fold.run(lattice_study(model, None, "kinetics", temperature=0.5, steps=1e4))
    assert 'alt="Folding"' in results._repr_html_()
