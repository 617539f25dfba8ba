"""The notebooks run, and results show well in them."""

from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import gpu_fold
from tests.support.studies import lattice_study, study

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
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


@pytest.mark.thorough
def test_frames_hold_what_the_files_do(tmp_path):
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
