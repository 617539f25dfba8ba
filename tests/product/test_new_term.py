"""The manual's steps for a new term of the energy, followed to the letter in a copy."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

import gpu_fold
from tests.conftest import require
from tests.host_cuda.comparisons import differences_from_twin
from tests.host_cuda.stand_in import FAST, HostCupy
from tests.reference import enumeration
from tests.support.studies import disagreements, hp, lattice_study, point_of

ROOT = Path(__file__).parents[2]
SEQUENCE, TURNING, TEMPERATURES = "HPHHPPHH", 0.5, [0.6, 2.0]


@pytest.mark.thorough
def test_three_files_and_one_line_add_a_term(tmp_path, build_folder):
    require(shutil.which("g++"), "g++")
    for folder in ("gpu_fold", "kernels"):
        shutil.copytree(
            ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    manual = (ROOT / "docs/develop/extending.md").read_text(encoding="utf-8")
    steps = manual.split("## Add a term")[1].split("\n## ")[0]
    files = re.findall(r"in `((?:gpu_fold|kernels)/\S+)`.*?```\w+\n(.*?) *```", steps, re.DOTALL)
    assert len(files) == 3
    for name, text in files:
        (tmp_path / name).write_text(textwrap.dedent(text), encoding="utf-8")
    (line,) = re.findall(r"Add the line `(.*?)` to `TERM_COUNTS`", steps)
    samples = tmp_path / "gpu_fold/families/lattice/samples.py"
    listed = r"(?s)(\nTERM_COUNTS = \{.*?)\}"
    samples.write_text(re.sub(listed, rf"\1{line}}}", samples.read_text("utf-8"), count=1), "utf-8")
    # Python looks in the working folder first, and so finds the copy.
    for module in (["gpu_fold.tools.headers"], [__name__, build_folder]):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        subprocess.run([sys.executable, "-m", *module], cwd=tmp_path, env=environment, check=True)


def brute_force(turning):
    sites = enumeration.walks(len(SEQUENCE), 3)
    turns = enumeration.contact_sum(sites, lambda i, j: j - i == 3)
    bound = enumeration.contact_sum(sites, lambda i, j: SEQUENCE[i] + SEQUENCE[j] == "HH")
    energy = -bound - turning * turns
    weights = np.exp(-np.outer(np.reciprocal(TEMPERATURES), energy))
    weights /= weights.sum(axis=1, keepdims=True)
    return {"u_turns": weights @ turns, "energy": weights @ energy}


def check_the_copy(build):
    assert Path(gpu_fold.__file__).is_relative_to(Path.cwd())
    model = hp(SEQUENCE, turning=TURNING)
    exact = point_of(lattice_study(model, None, "exact"))
    tables = exact.thermodynamics(TEMPERATURES), exact.reweighted(TEMPERATURES, turning=1)
    for table, turning in zip(tables, (TURNING, 1), strict=True):
        for name, values in brute_force(turning).items():
            np.testing.assert_allclose(table[name], values)
    assert "turns_scan" in exact.tables
    keys = {"temperatures": TEMPERATURES, "repeats": 16, "swap_interval": 50}
    ladder = point_of(lattice_study(model, None, "replica-exchange", steps=2e5, **keys))
    assert disagreements(ladder.thermodynamics(TEMPERATURES), brute_force(TURNING), 16) == {}
    assert disagreements(ladder.thermodynamics(TEMPERATURES), brute_force(0.4), 16)
    sys.modules["cupy"] = HostCupy(build, flags=FAST)
    short = lattice_study(model, None, "replica-exchange", steps=2000, **keys)
    assert differences_from_twin(short) == []


if __name__ == "__main__":
    check_the_copy(Path(sys.argv[1]))
