"""The package works when installed, away from the checkout. It fetches its dependencies."""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
pytestmark = pytest.mark.install


def build_wheel(folder):
    """By way of the source archive, so that it too is whole."""
    subprocess.run([sys.executable, "-m", "build", "--outdir", folder, CHECKOUT], check=True)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.split("/")[0] for name in archive.namelist()}
    assert {top for top in tops if not top.endswith(".dist-info")} == {"gpu_fold"}
    return wheel


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_command_runs_and_finds_its_cuda_sources(origin, tmp_path):
    target = build_wheel(tmp_path / "dist") if origin == "wheel" else f"git+{CHECKOUT.as_uri()}"
    programs = tmp_path / "env" / "bin"
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    subprocess.run([programs / "pip", "install", "--quiet", target], check=True)

    def gpu_fold(*arguments):
        return subprocess.check_output([programs / "gpu-fold", *arguments], cwd=tmp_path, text=True)

    gpu_fold("run", "chaperonin", "--set", "sampler.steps=1e5")
    output = tmp_path / "results" / "chaperonin"
    assert len(json.loads((output / "summary.json").read_text())["points"]) == 3
    assert (output / "report.html").stat().st_size > 10_000
    assert f"lines found in {programs.parent.resolve()}" in gpu_fold("doctor")
