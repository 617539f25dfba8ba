"""The benchmarks take too long for the tests, but a renamed module must not break them unseen."""

import runpy
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize("script", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_a_benchmark_can_be_imported(script, monkeypatch, request):
    if script.stem == "topoly_agreement":
        pytest.importorskip("topoly")
    if script.stem == "cuda_figures":
        request.getfixturevalue("nvrtc")
    monkeypatch.syspath_prepend(FOLDER)
    assert runpy.run_path(str(script))["__doc__"]
