"""The package works when installed, away from the checkout. It fetches its dependencies."""

import json
import os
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


def installed_files(target, folder):
    """The files of the package, and those that list its requirements and its commands."""
    options = "--quiet", "--no-deps", "--no-compile", "--target", folder
    subprocess.run([sys.executable, "-m", "pip", "install", *options, target], check=True)
    (about,) = folder.glob("*.dist-info")
    paths = [*(folder / "gpu_fold").rglob("*"), about / "METADATA", about / "entry_points.txt"]
    return {path.relative_to(folder): path.read_bytes() for path in paths if path.is_file()}


def install_and_run(target, folder):
    """Only the modules that the command imports get bytecode."""
    programs, variables = folder / "env" / "bin", os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    subprocess.run([sys.executable, "-m", "venv", programs.parent], check=True)
    subprocess.run([programs / "pip", "install", "--quiet", "--no-compile", target], check=True)

    def gpu_fold(*arguments):
        line = programs / "gpu-fold", *arguments
        return subprocess.check_output(line, cwd=folder, env=variables, text=True)

    gpu_fold("run", "chaperonin", "--set", "sampler.steps=1e5")
    output = folder / "results" / "chaperonin"
    assert len(json.loads((output / "summary.json").read_text())["points"]) == 3
    assert (output / "report.html").stat().st_size > 10_000
    assert f"lines found in {programs.parent.resolve()}" in gpu_fold("doctor")


def test_the_installed_command_runs_and_finds_its_cuda_sources(tmp_path):
    """From a wheel, and from the last commit unless that installs the very same bytes."""
    wheel, commit = build_wheel(tmp_path / "dist"), f"git+{CHECKOUT.as_uri()}"
    install_and_run(wheel, tmp_path / "wheel")
    if installed_files(commit, tmp_path / "old") != installed_files(wheel, tmp_path / "new"):
        install_and_run(commit, tmp_path / "commit")
